import { type Call, api, piecesOf, request } from '../../api/client.js';
import type { Check, Verdict } from '../../api/types.js';

export const MAX_SHOWN = 1000;

export interface AuditRecord {
  readonly seq: number;
  readonly time: string;
  readonly type: string;
  readonly readerId?: string;
  readonly agentId?: string;
  readonly keyId?: string;
  readonly by?: string;
  readonly verdict?: Verdict;
  readonly reason?: string;
  readonly cause?: string;
  readonly checks?: readonly Pick<Check, 'status' | 'reason'>[];
}

export type Filter = NonNullable<Call['query']>;

export interface Found {
  readonly filter: Filter;
  readonly total: number;
  /** The newest, first. */
  readonly records: readonly AuditRecord[];
}

/** The document number goes in a body, and only its pseudonyms in an address. */
export async function filterOf(form: FormData): Promise<Filter> {
  const { from, to, readerId, verdict, documentNumber } = Object.fromEntries(form) as Record<
    string,
    string | undefined
  >;
  const instant = (local?: string): string | undefined => local && new Date(local).toISOString();
  if (from && to && from >= to) {
    throw new Error('“From” must be before “To”.');
  }
  const found = documentNumber?.trim()
    ? await api<{ pseudonyms: string[] }>('v1/audit/pseudonyms', { body: { documentNumber } })
    : undefined;
  return {
    from: instant(from),
    to: instant(to),
    readerId: readerId?.trim(),
    verdict,
    pseudonym: found?.pseudonyms.join(),
  };
}

/** Reads the export as it comes, and holds no more than it will show. */
export async function search(filter: Filter, signal: AbortSignal): Promise<Found> {
  let [records, total, rest] = [[] as AuditRecord[], 0, ''];
  for await (const piece of piecesOf(await request('v1/audit', { query: filter, signal }))) {
    const lines = (rest + piece).split('\n');
    rest = lines.pop() ?? '';
    const entries = lines.map((line) => JSON.parse(line) as AuditRecord);
    const fresh = entries.filter(
      ({ type }) => !['checkpoint', 'export.filter', 'export.end', 'damaged'].includes(type),
    );
    total += fresh.length;
    records = records.concat(fresh).slice(-MAX_SHOWN);
  }
  return { filter, total, records: records.reverse() };
}
