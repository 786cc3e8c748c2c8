import { decode, encode } from '../format.js';
import type { Table } from '../table/table.js';

/** An entry whose delivery has failed. */
export interface Retry {
  readonly position: number;
  readonly attempts: number;
  readonly dueAt: number;
}

export interface Progress {
  /** Every entry up to this position has been tried. */
  readonly position: number;
  readonly retries: readonly Retry[];
  /** Until then, one gateway is delivering and the others keep off. */
  readonly leasedUntil?: number;
}

/** How far the audit log has been delivered to each destination. */
export class DeliveryStore {
  constructor(private readonly table: Table) {}

  /** `replace` changes the progress unless another gateway has done so since, and returns how to change it again. */
  async get(destination: string): Promise<{ progress?: Progress; replace: Replace }> {
    const key = `delivery:${destination}`;
    const [text] = await this.table.get(key);
    const progress = text === undefined ? undefined : (decode(text, `The record ${key}`) as Progress);
    return { progress, replace: this.#replacing(key, text) };
  }

  #replacing(key: string, expected: string | undefined): Replace {
    return async (progress) => {
      const value = encode(progress);
      const committed = await this.table.commit([{ op: 'set', key, value }], [[key, expected]]);
      return committed ? this.#replacing(key, value) : undefined;
    };
  }
}

export type Replace = (progress: Progress) => Promise<Replace | undefined>;
