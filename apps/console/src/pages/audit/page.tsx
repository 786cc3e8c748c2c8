import { Anchor, Button, Modal, NativeSelect, TextInput } from '@mantine/core';
import { useMutation, useQuery } from '@tanstack/react-query';
import { Download, SearchX } from 'lucide-react';
import { type ReactNode, use, useState } from 'react';
import { request } from '../../api/client.js';
import { MeContext } from '../../api/queries.js';
import { type Column, DataTable } from '../../ui/data-table.js';
import { count, counted, dateTime, label } from '../../ui/format.js';
import { Page, Panel, VerdictTag } from '../../ui/layout.js';
import { saveFile } from '../../ui/save.js';
import { Empty, Failure, Loaded } from '../../ui/states.js';
import { Tree } from '../../ui/tree.js';
import { VERDICTS, verdictName } from '../../ui/words.js';
import { type AuditRecord, type Filter, MAX_SHOWN, filterOf, search } from './records.js';
import { Verification } from './verification.js';

const HOUR_MS = 3_600_000;
const ANY_VERDICT = [
  { value: '', label: 'Any record' },
  ...VERDICTS.map((value) => ({ value, label: verdictName(value) })),
];

/** As a datetime-local input wants it. */
const localTime = (time: Date): string =>
  new Date(time.getTime() - time.getTimezoneOffset() * 60_000).toISOString().slice(0, 16);

const causeOf = ({ reason, cause, checks, verdict }: AuditRecord): string =>
  label(
    reason ??
      cause ??
      checks?.find(({ status }) => status === (verdict === 'invalid' ? 'failed' : verdict))?.reason ??
      '',
  );

function Filters({ from, onFilter }: { from: Date; onFilter: (filter: Filter) => void }): ReactNode {
  const { mutate, error, isPending } = useMutation({
    mutationFn: filterOf,
    onSuccess: (filter) => {
      onFilter(filter);
    },
  });
  return (
    <>
      <form
        className="filters"
        onSubmit={(event) => {
          event.preventDefault();
          mutate(new FormData(event.currentTarget));
        }}
      >
        <TextInput type="datetime-local" name="from" label="From" defaultValue={localTime(from)} />
        <TextInput type="datetime-local" name="to" label="To" />
        <TextInput name="readerId" label="Reader" />
        <NativeSelect name="verdict" label="Verdict" data={ANY_VERDICT} />
        <TextInput name="documentNumber" label="Document number" autoComplete="off" spellCheck={false} />
        <Button type="submit" variant="default" loading={isPending}>
          Search
        </Button>
      </form>
      <Failure error={error} />
    </>
  );
}

function Exports({ filter }: { filter: Filter }): ReactNode {
  const { mutate, error, isPending, variables } = useMutation({
    mutationFn: async (format: string) => {
      saveFile(`audit.${format}`, await (await request('v1/audit', { query: { ...filter, format } })).blob());
    },
  });
  const button = (format: string, name: string): ReactNode => (
    <Button
      variant="default"
      leftSection={<Download size={16} />}
      loading={isPending && variables === format}
      onClick={() => {
        mutate(format);
      }}
    >
      {name}
    </Button>
  );
  return (
    <>
      <Failure error={error} />
      {button('csv', 'Export CSV')}
      {button('jsonl', 'Export signed JSON Lines')}
    </>
  );
}

export default function AuditPage(): ReactNode {
  const { groups } = use(MeContext);
  const [from] = useState(() => new Date(Date.now() - HOUR_MS));
  const [asked, setAsked] = useState<{ filter: Filter; turn: number }>({
    filter: { from: from.toISOString() },
    turn: 0,
  });
  const [opened, setOpened] = useState<AuditRecord>();
  // Each search is itself audited, so none is made unasked.
  const query = useQuery({
    queryKey: ['audit', asked],
    queryFn: ({ signal }) => search(asked.filter, signal),
    refetchOnWindowFocus: false,
    refetchInterval: false,
    gcTime: 0,
  });
  const total = query.data?.total;
  const about =
    total === undefined
      ? '…'
      : total > MAX_SHOWN
        ? `The newest ${count(MAX_SHOWN)} of ${count(total)}. An export has all`
        : counted(total, 'record');
  const columns: Column<AuditRecord>[] = [
    {
      name: 'Record',
      cell: (record) => (
        <Anchor
          component="button"
          size="sm"
          aria-label={`Record ${record.seq}`}
          onClick={() => {
            setOpened(record);
          }}
        >
          {record.seq}
        </Anchor>
      ),
    },
    { name: 'Time', cell: ({ time }) => dateTime(time) },
    { name: 'Event', cell: ({ type }) => label(type.replaceAll('.', '-')) },
    { name: 'Reader or agent', cell: ({ readerId, agentId }) => readerId ?? agentId },
    { name: 'Verdict', cell: ({ verdict }) => verdict && <VerdictTag verdict={verdict} /> },
    { name: 'Cause', cell: causeOf },
    { name: 'Credential', cell: ({ by, keyId }) => by ?? keyId },
  ];
  return (
    <Page title="Audit" about="Every outcome, and every change to what the gateway trusts or admits.">
      {!groups && <Verification />}
      <Panel title="Records" about={about} actions={<Exports filter={asked.filter} />} flush>
        <Filters
          from={from}
          onFilter={(filter) => {
            setAsked({ filter, turn: asked.turn + 1 });
          }}
        />
        <Loaded query={query}>
          {({ records, filter }) => (
            <DataTable
              name="Audit records"
              rows={records}
              columns={columns}
              keyOf={({ seq, time }) => `${seq} ${time}`}
              empty={
                <Empty icon={SearchX} title="No record matches">
                  {filter.pseudonym &&
                    'A document can be found only if its profile was in IDGATE_AUDIT_PSEUDONYM_PROFILES.'}
                </Empty>
              }
            />
          )}
        </Loaded>
      </Panel>
      {opened && (
        <Modal
          opened
          size="xl"
          title={`Record ${opened.seq}`}
          onClose={() => {
            setOpened(undefined);
          }}
        >
          <Tree value={opened} />
        </Modal>
      )}
    </Page>
  );
}
