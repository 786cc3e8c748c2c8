import { Pagination, Table, TextInput, UnstyledButton } from '@mantine/core';
import { ArrowDown, ArrowUp, Search, SearchX } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { count, naturally } from './format.js';
import { Empty } from './states.js';

export interface Column<Row> {
  readonly name: string;
  readonly cell: (row: Row) => ReactNode;
  readonly sortBy?: (row: Row) => string | number | undefined;
  /** Left out on a narrow screen. */
  readonly minor?: boolean;
  readonly numeric?: boolean;
}

interface Props<Row> {
  readonly name: string;
  readonly rows: readonly Row[];
  readonly columns: readonly Column<Row>[];
  readonly keyOf: (row: Row) => string;
  /** The name of a column. Without it, the rows start in the order given. */
  readonly sortedBy?: string;
  readonly pageSize?: number;
  readonly empty?: ReactNode;
}

interface Order {
  readonly name: string;
  readonly descending: boolean;
}

function sorted<Row>(rows: readonly Row[], by: Column<Row>['sortBy'], descending = false): readonly Row[] {
  if (!by) {
    return rows;
  }
  return rows.toSorted((first, second) => {
    const [a, b] = [by(first), by(second)];
    if (a === undefined || b === undefined) {
      return Number(a === undefined) - Number(b === undefined);
    }
    const order = typeof a === 'number' && typeof b === 'number' ? a - b : naturally(String(a), String(b));
    return descending ? -order : order;
  });
}

/** Draws one page of its rows, so that it is as quick with thousands. */
export function DataTable<Row>({ name, rows, columns, keyOf, sortedBy, pageSize = 15, empty }: Props<Row>): ReactNode {
  const [wantedPage, setPage] = useState(1);
  const [order, setOrder] = useState<Order | undefined>(sortedBy ? { name: sortedBy, descending: false } : undefined);
  if (rows.length === 0) {
    return empty ?? <Empty icon={SearchX} title="Nothing matches" />;
  }
  const pages = Math.ceil(rows.length / pageSize);
  const page = Math.min(wantedPage, pages);
  const start = (page - 1) * pageSize;
  const by = columns.find((column) => column.name === order?.name)?.sortBy;
  const shown = sorted(rows, by, order?.descending).slice(start, start + pageSize);

  const heading = ({ name, sortBy, numeric = false, minor }: Column<Row>): ReactNode => {
    const descending = order?.name === name ? order.descending : undefined;
    const direction = descending === undefined ? undefined : descending ? 'descending' : 'ascending';
    const sort = (): void => {
      setOrder({ name, descending: descending === undefined ? numeric : !descending });
      setPage(1);
    };
    return (
      <Table.Th key={name} data-minor={minor} ta={numeric ? 'right' : undefined} aria-sort={direction}>
        {sortBy ? (
          <UnstyledButton className="sort" onClick={sort}>
            {name} {direction && (descending ? <ArrowDown /> : <ArrowUp />)}
          </UnstyledButton>
        ) : (
          name
        )}
      </Table.Th>
    );
  };

  return (
    <>
      <div className="table" role="group" aria-label={name} tabIndex={0}>
        <Table highlightOnHover aria-label={name}>
          <Table.Thead>
            <Table.Tr>{columns.map(heading)}</Table.Tr>
          </Table.Thead>
          <Table.Tbody>
            {shown.map((row) => (
              <Table.Tr key={keyOf(row)}>
                {columns.map(({ name, cell, numeric, minor }) => (
                  <Table.Td key={name} data-minor={minor} data-numeric={numeric} ta={numeric ? 'right' : undefined}>
                    {cell(row)}
                  </Table.Td>
                ))}
              </Table.Tr>
            ))}
          </Table.Tbody>
        </Table>
      </div>
      {pages > 1 && (
        <div className="table-foot">
          <span>
            {count(start + 1)} to {count(start + shown.length)} of {count(rows.length)}
          </span>
          <Pagination
            size="sm"
            total={pages}
            value={page}
            onChange={setPage}
            getControlProps={(control) => ({ 'aria-label': `${name}: ${control} page` })}
          />
        </div>
      )}
    </>
  );
}

export function SearchBox(props: { name: string; value: string; onChange: (value: string) => void }): ReactNode {
  return (
    <TextInput
      type="search"
      aria-label={props.name}
      placeholder={props.name}
      leftSection={<Search size={16} />}
      autoComplete="off"
      value={props.value}
      onChange={(event) => {
        props.onChange(event.currentTarget.value);
      }}
    />
  );
}

/** Whether each word of the search is in one of the texts. */
export function matches(search: string, ...texts: readonly (string | undefined)[]): boolean {
  const all = texts.join(' ').toLowerCase();
  return search
    .toLowerCase()
    .split(/\s+/)
    .every((word) => all.includes(word));
}
