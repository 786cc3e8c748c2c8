import { type ReaderState, emit } from './events.js';
import { encode } from './format.js';
import { type Table, type Write, readAll } from './table/table.js';

export interface StoredStatus {
  readonly readerId: string;
  readonly agentId: string;
  readonly group?: string;
  readonly state: ReaderState;
  readonly seenAt: string;
  /** As the agent gave them. */
  readonly capabilities?: object;
  readonly parts?: readonly object[];
}

/** How long "last seen" is remembered. */
const KEPT_MS = 30 * 86_400_000;
const keyOf = (readerId: string): string => `reader-status:${readerId}`;
const HEARD = 'readers-heard';

/** What each reader last reported. */
export class ReaderStatusStore {
  constructor(private readonly table: Table) {}

  /** A report that changes nothing makes no event. */
  async report(status: Omit<StoredStatus, 'seenAt'>): Promise<void> {
    const now = Date.now();
    const [earlier] = await this.get([status.readerId]);
    await this.table.commit(this.#writes({ ...status, seenAt: new Date(now).toISOString() }, earlier?.state, now));
  }

  /** Marks as offline the readers that have not reported since `since`. */
  async expire(since: number): Promise<void> {
    for (const readerId of await this.table.members(HEARD, { upTo: since, limit: 1000 })) {
      const [text] = await this.table.get(keyOf(readerId));
      const [status] = await this.get([readerId]);
      if (!status) {
        await this.table.commit([{ op: 'unindex', index: HEARD, member: readerId }], [[keyOf(readerId), undefined]]);
      } else if (Date.parse(status.seenAt) <= since) {
        const writes = this.#writes({ ...status, state: 'offline' }, status.state, Date.now());
        await this.table.commit(writes, [[keyOf(readerId), text]]);
      }
    }
  }

  /** Leaves out the readers that have never reported. */
  get(readerIds: readonly string[]): Promise<StoredStatus[]> {
    return readAll<StoredStatus>(this.table, readerIds.map(keyOf));
  }

  #writes(status: StoredStatus, earlier: ReaderState | undefined, now: number): Write[] {
    const { readerId, group, state } = status;
    return [
      { op: 'set', key: keyOf(readerId), value: encode(status), expiresAt: now + KEPT_MS, volatile: true },
      state === 'offline'
        ? { op: 'unindex', index: HEARD, member: readerId }
        : { op: 'index', index: HEARD, member: readerId, score: now },
      ...(state === earlier ? [] : [emit({ type: 'reader.status', readerId, group, state })]),
    ];
  }
}
