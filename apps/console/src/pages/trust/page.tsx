import { CalendarCheck, ShieldQuestion } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { useApi } from '../../api/queries.js';
import { type Column, DataTable, SearchBox, matches } from '../../ui/data-table.js';
import { commonName, count, countryName, dateTime, day, label, relative } from '../../ui/format.js';
import { Figure, Page, Panel, Tag } from '../../ui/layout.js';
import { Empty, Loaded } from '../../ui/states.js';
import type { Tone } from '../../ui/tone.js';
import { purposeName } from '../../ui/words.js';
import { Changes } from './changes.js';
import type { Anchor, BlockList, Source, State, TrustStatus } from './types.js';

const EXPIRY_DAYS = 90;
const TONES: Readonly<Record<string, Tone>> = {
  ok: 'valid',
  current: 'valid',
  none: 'aborted',
  refused: 'invalid',
  down: 'invalid',
};

const freshness = (state: string): ReactNode => (
  <Tag tone={TONES[state] ?? 'indeterminate'}>{state === 'ok' ? 'Fresh' : label(state)}</Tag>
);

const SOURCES: readonly Column<Source>[] = [
  {
    name: 'Source',
    cell: ({ name, location, problems }) => (
      <>
        <b>{name}</b>
        <small>{location}</small>
        {problems
          .filter(({ serious }) => serious)
          .slice(0, 3)
          .map(({ message }, i) => (
            <small key={i} className="problem">
              {message}
            </small>
          ))}
      </>
    ),
    sortBy: ({ name }) => name,
  },
  { name: 'State', cell: ({ state }) => freshness(state), sortBy: ({ state }) => state },
  { name: 'Last read', cell: ({ succeededAt }) => relative(succeededAt), sortBy: ({ succeededAt }) => succeededAt },
  { name: 'Issued', cell: ({ issuedAt }) => day(issuedAt), sortBy: ({ issuedAt }) => issuedAt },
  { name: 'Next update', cell: ({ nextUpdate }) => relative(nextUpdate), sortBy: ({ nextUpdate }) => nextUpdate },
  { name: 'Anchors', numeric: true, cell: ({ anchors }) => count(anchors), sortBy: ({ anchors }) => anchors },
  { name: 'CRLs', numeric: true, cell: ({ crls }) => count(crls), sortBy: ({ crls }) => crls },
];

const STATES: readonly Column<State>[] = [
  {
    name: 'State',
    cell: ({ country }) => (
      <span className="together">
        <code className="chip">{country || '?'}</code> <b>{countryName(country)}</b>
      </span>
    ),
    sortBy: ({ country }) => countryName(country),
  },
  { name: 'For', cell: ({ purpose }) => purposeName(purpose), sortBy: ({ purpose }) => purpose },
  { name: 'Covered until', cell: ({ coveredUntil }) => day(coveredUntil), sortBy: ({ coveredUntil }) => coveredUntil },
  { name: 'Revocation list', cell: ({ crl }) => freshness(crl), sortBy: ({ crl }) => crl },
  { name: 'Sources', cell: ({ sources }) => sources.join(', ') },
  { name: 'Anchors', numeric: true, cell: ({ anchors }) => count(anchors), sortBy: ({ anchors }) => anchors },
];

const EXPIRING: readonly Column<Anchor>[] = [
  { name: 'State', cell: ({ country }) => <b>{countryName(country)}</b> },
  { name: 'Anchor', cell: ({ subject }) => commonName(subject) },
  {
    name: 'Expires',
    numeric: true,
    cell: ({ notAfter }) => (
      <span className="together" title={dateTime(notAfter)}>
        {relative(notAfter)}
      </span>
    ),
  },
];

const BLOCK_LISTS: readonly Column<BlockList>[] = [
  { name: 'Source', cell: ({ source }) => <b>{source}</b> },
  { name: 'Sector', cell: ({ sectorId }) => <code>{sectorId}</code> },
  { name: 'State', cell: ({ status }) => freshness(status) },
  { name: 'Goes stale', cell: ({ staleAt }) => relative(staleAt) },
  { name: 'Cards', numeric: true, cell: ({ entries }) => count(entries) },
];

const DISTRUSTED: readonly Column<TrustStatus['distrusted'][number]>[] = [
  { name: 'Key', cell: ({ subject, keyFingerprint }) => subject ?? <code>{keyFingerprint}</code> },
  { name: 'Reason', cell: ({ reason }) => reason ?? '–' },
  { name: 'Since', cell: ({ since }) => dateTime(since) },
];

function Report({ status }: { status: TrustStatus }): ReactNode {
  const { totals, sources, states, expiring, blockLists, distrusted } = status;
  const [search, setSearch] = useState('');
  const troubled = sources.filter(({ state }) => state !== 'ok').length;
  const withCrl = new Set(states.filter(({ crl }) => crl === 'current').map(({ country }) => country)).size;
  return (
    <>
      <div className="figures">
        <Figure name="States covered" value={count(totals.states)} note={`${count(withCrl)} with a current CRL`} />
        <Figure name="Trust anchors" value={count(totals.anchors)} note={`${count(distrusted.length)} distrusted`} />
        <Figure
          name="Sources"
          value={count(sources.length)}
          note={troubled ? `${count(troubled)} not fresh` : 'all fresh'}
        />
        <Figure name="Anchors expiring" value={count(expiring.length)} note={`within ${EXPIRY_DAYS} days`} />
      </div>
      <Panel title="Sources" flush>
        <DataTable
          name="Sources"
          rows={sources.toSorted((a, b) => Number(a.state === 'ok') - Number(b.state === 'ok'))}
          columns={SOURCES}
          keyOf={({ name }) => name}
          pageSize={8}
        />
      </Panel>
      <div className="halves">
        <Panel title="Expiring soon" about={`Anchors, within ${EXPIRY_DAYS} days`} flush>
          <DataTable
            name="Expiring anchors"
            rows={expiring}
            columns={EXPIRING}
            keyOf={({ fingerprint, purpose }) => fingerprint + purpose}
            pageSize={6}
            empty={<Empty icon={CalendarCheck} title="No anchor expires soon" />}
          />
        </Panel>
        <Changes snapshot={status.snapshot} />
      </div>
      <Panel
        title="States covered"
        actions={<SearchBox name="Find a state" value={search} onChange={setSearch} />}
        flush
      >
        <DataTable
          name="States"
          sortedBy="State"
          rows={states.filter(({ country }) => matches(search, country, countryName(country)))}
          columns={STATES}
          keyOf={({ country, purpose }) => country + purpose}
          pageSize={10}
        />
      </Panel>
      {blockLists.length > 0 && (
        <Panel title="Lists of revoked eID cards" flush>
          <DataTable
            name="Block lists"
            rows={blockLists}
            columns={BLOCK_LISTS}
            keyOf={({ source, sectorId }) => source + sectorId}
          />
        </Panel>
      )}
      {distrusted.length > 0 && (
        <Panel title="Distrusted keys" flush>
          <DataTable
            name="Distrusted keys"
            rows={distrusted}
            columns={DISTRUSTED}
            keyOf={({ keyFingerprint }) => keyFingerprint}
          />
        </Panel>
      )}
    </>
  );
}

export default function TrustPage(): ReactNode {
  const query = useApi<TrustStatus>('v1/trust', { days: EXPIRY_DAYS }, 30_000);
  return (
    <Page title="Trust" about="Whose documents can be verified, and how fresh that knowledge is.">
      <Loaded query={query}>
        {(status) =>
          status.sources.length === 0 ? (
            <div className="panel">
              <Empty icon={ShieldQuestion} title="The store has no trust data">
                Add a master list or a certificate with <code>idgate trust add FILE</code>. Files that were given with{' '}
                <code>--trust</code> count, but are not listed here.
              </Empty>
            </div>
          ) : (
            <Report status={status} />
          )
        }
      </Loaded>
    </Page>
  );
}
