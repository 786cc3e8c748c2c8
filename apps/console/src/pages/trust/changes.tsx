import { Equal } from 'lucide-react';
import type { ReactNode } from 'react';
import { useApi } from '../../api/queries.js';
import { type Column, DataTable } from '../../ui/data-table.js';
import { commonName, count, dateTime, day, label } from '../../ui/format.js';
import { Panel } from '../../ui/layout.js';
import { Empty, Loaded } from '../../ui/states.js';
import type { Change, TrustChanges } from './types.js';

interface Row {
  readonly change: string;
  readonly what: string;
}

const WAYS = ['removed', 'added', 'changed'] as const;

const each = <T,>(kind: string, change: Change<T[]>, describe: (item: T) => string): Row[] =>
  WAYS.flatMap((way) => (change[way] ?? []).map((item) => ({ change: label(`${kind} ${way}`), what: describe(item) })));

const tally = (kind: string, change: Change<number>): Row[] =>
  WAYS.filter((way) => change[way]).map((way) => ({ change: `${kind} ${way}`, what: count(change[way] ?? 0) }));

const rowsOf = (changes: TrustChanges): Row[] => [
  ...each('Distrusted key', changes.distrusted, String),
  ...each('Source', changes.sources, String),
  ...each(
    'Anchor',
    changes.anchors,
    ({ country, subject, notAfter }) => `${commonName(subject)} (${country}), to ${day(notAfter)}`,
  ),
  ...each(
    'CRL',
    changes.crls,
    ({ issuer, newlyRevoked }) => commonName(issuer) + (newlyRevoked ? `: ${count(newlyRevoked)} newly revoked` : ''),
  ),
  ...each(
    'Block list',
    changes.blockLists,
    ({ source, newlyListed }) => `${source}: ${count(newlyListed)} newly listed`,
  ),
  ...tally('Document signers', changes.signers),
  ...tally('Declared faults', changes.declaredFaults),
];

const COLUMNS: readonly Column<Row & { key: string }>[] = [
  { name: 'Change', cell: ({ change }) => <b>{change}</b> },
  { name: 'What', cell: ({ what }) => what },
];

export function Changes({ snapshot }: { snapshot: number }): ReactNode {
  const query = useApi<TrustChanges>('v1/trust/changes', { to: snapshot });
  return (
    <Panel title="What the last sync changed" about={dateTime(snapshot)} flush>
      <Loaded query={query}>
        {(changes) => (
          <DataTable
            name="Changes"
            rows={rowsOf(changes).map((row, i) => ({ ...row, key: String(i) }))}
            columns={COLUMNS}
            keyOf={({ key }) => key}
            pageSize={6}
            empty={<Empty icon={Equal} title="Nothing that affects a verdict" />}
          />
        )}
      </Loaded>
    </Panel>
  );
}
