import { NativeSelect } from '@mantine/core';
import { Nfc } from 'lucide-react';
import { type ReactNode, useMemo, useState } from 'react';
import { Link } from 'wouter';
import { useReaders, useScope } from '../../api/queries.js';
import type { Reader } from '../../api/types.js';
import { type Column, DataTable, SearchBox, matches } from '../../ui/data-table.js';
import { clock, count, duration, minute, percent } from '../../ui/format.js';
import { Figure, Page, Panel, Tag, VerdictTag } from '../../ui/layout.js';
import { Empty, Loaded, Loading } from '../../ui/states.js';
import { Agents } from './agents.js';
import { Charts } from './charts.js';
import { STATE_NAMES, StateDot } from './state.js';
import { type Summary, byReader, summarize } from './statistics.js';
import { useActivity } from './use-activity.js';

type Row = Reader & Partial<Summary>;

const STATES = [
  { value: '', label: 'Any state' },
  ...Object.entries(STATE_NAMES).map(([value, label]) => ({ value, label })),
];

function condition({ state, parts = [] }: Row): ReactNode {
  return (
    <>
      <StateDot state={state} />
      {parts
        .filter(({ working }) => !working && state !== 'offline')
        .map(({ type, problem }, i) => (
          <div key={i} title={problem}>
            <Tag tone="indeterminate">{type} is down</Tag>
          </div>
        ))}
    </>
  );
}

const PLACE: readonly Column<Row>[] = [
  { name: 'State', cell: condition, sortBy: ({ state }) => state },
  { name: 'Agent', minor: true, cell: ({ agentId }) => agentId, sortBy: ({ agentId }) => agentId },
  { name: 'Group', minor: true, cell: ({ group }) => group ?? '–', sortBy: ({ group }) => group },
];

const NAMED: readonly Column<Row>[] = [
  { name: 'Reader', cell: ({ id }) => <b>{id}</b>, sortBy: ({ id }) => id },
  ...PLACE,
];

const MEASURED: readonly Column<Row>[] = [
  { name: 'Reader', cell: ({ id }) => <Link href={`/desk/${id}`}>{id}</Link>, sortBy: ({ id }) => id },
  ...PLACE,
  {
    name: 'Last verdict',
    cell: ({ last }) =>
      last ? (
        <span className="together">
          <VerdictTag verdict={last.verdict} /> <span className="muted">{clock(last.endedAt)}</span>
        </span>
      ) : (
        '–'
      ),
    sortBy: ({ last }) => last && -last.endedAt,
  },
  { name: 'Documents', numeric: true, cell: ({ total = 0 }) => count(total), sortBy: ({ total }) => total },
  {
    name: 'Error rate',
    numeric: true,
    cell: ({ errorRate }) => percent(errorRate),
    sortBy: ({ errorRate }) => errorRate,
  },
  { name: 'Read time', numeric: true, cell: ({ median }) => duration(median), sortBy: ({ median }) => median },
];

function Fleet({ summaries }: { summaries?: ReadonlyMap<string, Summary> }): ReactNode {
  const [search, setSearch] = useState('');
  const [state, setState] = useState('');
  const actions = (
    <>
      <SearchBox name="Find a reader" value={search} onChange={setSearch} />
      <NativeSelect
        aria-label="State"
        data={STATES}
        value={state}
        onChange={(event) => {
          setState(event.currentTarget.value);
        }}
      />
    </>
  );
  return (
    <Panel title="Fleet" actions={actions} flush>
      <Loaded query={useReaders()}>
        {({ readers }) => (
          <DataTable
            name="Readers"
            sortedBy="Reader"
            rows={readers
              .filter((each) => [each.state, ''].includes(state) && matches(search, each.id, each.agentId, each.group))
              .map((reader) => ({ ...reader, ...summaries?.get(reader.id) }))}
            columns={summaries ? MEASURED : NAMED}
            keyOf={({ id }) => id}
            empty={
              readers.length === 0 ? (
                <Empty icon={Nfc} title="No reader is enrolled yet">
                  Enrol an agent, and its readers appear here.
                </Empty>
              ) : undefined
            }
          />
        )}
      </Loaded>
    </Panel>
  );
}

function LiveFleet(): ReactNode {
  const activity = useActivity();
  const readers = useReaders().data?.readers ?? [];
  const [summary, summaries] = useMemo(
    () => [summarize(activity?.readings ?? []), byReader(activity?.readings ?? [])],
    [activity],
  );
  const offline = readers.filter(({ state }) => state === 'offline').length;
  const since = activity?.readings.reduce((least, { endedAt }) => Math.min(least, endedAt), activity.now);
  return (
    <>
      <div className="figures">
        <Figure name="Readers online" value={count(readers.length - offline)} note={`${count(offline)} offline`} />
        <Figure
          name="Documents"
          value={count(summary.total)}
          note={summary.total > 0 ? `since ${minute(since)}` : 'in the last hour'}
        />
        <Figure name="Error rate" value={percent(summary.errorRate)} note={`${count(summary.aborted)} not read`} />
        <Figure
          name="Median read time"
          value={duration(summary.median)}
          note={summary.p95 === undefined ? 'nothing read yet' : `95% within ${duration(summary.p95)}`}
        />
      </div>
      {activity ? <Charts activity={activity} summary={summary} /> : <Loading />}
      <Fleet summaries={summaries} />
    </>
  );
}

export default function ReadersPage(): ReactNode {
  const [seesSessions, isAdmin] = [useScope('sessions'), useScope('admin')];
  return (
    <Page title="Readers" about="The state of every reader, and how it has been doing.">
      {seesSessions ? <LiveFleet /> : <Fleet />}
      {isAdmin && <Agents />}
    </Page>
  );
}
