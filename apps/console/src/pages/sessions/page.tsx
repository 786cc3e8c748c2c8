import { NativeSelect } from '@mantine/core';
import { useThrottledCallback } from '@mantine/hooks';
import { History } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { Link } from 'wouter';
import { useEvents } from '../../api/events.js';
import { refresh, useApi, useReaders } from '../../api/queries.js';
import type { Session } from '../../api/types.js';
import { type Column, DataTable, SearchBox, matches } from '../../ui/data-table.js';
import { dateTime, duration, label } from '../../ui/format.js';
import { Page, Panel, Tag, VerdictTag } from '../../ui/layout.js';
import { Empty, Loaded } from '../../ui/states.js';
import { kindName, verdictName } from '../../ui/words.js';
import { SessionDetail } from './detail.js';

const LIMIT = 200;

function causeOf({ result }: Session): string {
  const deciding = result?.checks.find(
    ({ status }) => status === (result.verdict === 'invalid' ? 'failed' : result.verdict),
  );
  return label(result?.reason ?? deciding?.reason ?? '');
}

const documentOf = ({ result, kind = result?.kind }: Session): string => (kind ? kindName(kind) : '–');

const COLUMNS: readonly Column<Session>[] = [
  { name: 'Started', cell: ({ id, createdAt }) => <Link href={`/sessions/${id}`}>{dateTime(createdAt)}</Link> },
  { name: 'Reader', cell: ({ readerId }) => readerId, sortBy: ({ readerId }) => readerId },
  { name: 'Document', cell: documentOf, sortBy: documentOf },
  {
    name: 'Verdict',
    cell: ({ result, state }) =>
      result ? <VerdictTag verdict={result.verdict} /> : <Tag tone="info">{label(state)}</Tag>,
    sortBy: ({ result }) => result?.verdict,
  },
  { name: 'Cause', cell: causeOf },
  {
    name: 'Took',
    numeric: true,
    cell: ({ result }) => duration(result?.stats.durationMs),
    sortBy: ({ result }) => result?.stats.durationMs,
  },
];

function SessionList(): ReactNode {
  const [search, setSearch] = useState('');
  const [readerId, setReaderId] = useState('');
  const query = useApi<{ sessions: Session[] }>('v1/sessions', { limit: LIMIT, readerId });
  const readers = useReaders().data?.readers.map(({ id }) => id) ?? [];
  const renew = useThrottledCallback(() => {
    refresh('v1/sessions');
  }, 3000);
  useEvents({
    onConnect: renew,
    onEvent: ({ type }) => {
      if (type !== 'reader.status') {
        renew();
      }
    },
  });
  const isWanted = (session: Session): boolean =>
    matches(
      search,
      session.id,
      session.readerId,
      documentOf(session),
      causeOf(session),
      verdictName(session.result?.verdict ?? session.state),
    );
  const actions = (
    <>
      <SearchBox name="Verdict, cause or id" value={search} onChange={setSearch} />
      <NativeSelect
        aria-label="Reader"
        data={[{ value: '', label: 'Every reader' }, ...readers]}
        value={readerId}
        onChange={(event) => {
          setReaderId(event.currentTarget.value);
        }}
      />
    </>
  );
  return (
    <Page title="Sessions" about="Open one for its timeline, checks and certificates. No personal data is shown here.">
      <Panel title="Recent sessions" about={`The newest ${LIMIT}`} actions={actions} flush>
        <Loaded query={query}>
          {({ sessions }) => (
            <DataTable
              name="Sessions"
              rows={sessions.filter(isWanted)}
              columns={COLUMNS}
              keyOf={({ id }) => id}
              empty={
                sessions.length === 0 ? (
                  <Empty icon={History} title="No session yet">
                    One starts when a document is presented.
                  </Empty>
                ) : undefined
              }
            />
          )}
        </Loaded>
      </Panel>
    </Page>
  );
}

export default function SessionsPage({ id }: { id?: string }): ReactNode {
  return id === undefined ? <SessionList /> : <SessionDetail id={id} />;
}
