import { setTimeout as sleep } from 'node:timers/promises';
import { type BusMessage, MAX_MESSAGE_BYTES, checkedSize } from '../bus.js';

export interface TopicBatch {
  readonly topic: string;
  readonly messages: BusMessage[];
}

export interface Sender {
  send(batches: TopicBatch[]): Promise<void>;
  /** Told of each failure. Says whether to try again. */
  recover(error: unknown): Promise<boolean>;
}

interface Letter {
  readonly message: BusMessage;
  readonly size: number;
  readonly deadline: number;
  readonly resolve: () => void;
  readonly reject: (error: unknown) => void;
}

interface Parcel {
  readonly topic: string;
  readonly letters: readonly Letter[];
}

/** Longer than a broker takes to restart. */
const RETRY_FOR_MS = 30_000;
const RETRY_PAUSE_MS = 250;
/** What may wait for a broker that is away. Past it, `publish` rejects at once. */
const MAX_WAITING_BYTES = 64 * 1024 * 1024;
/** Well under a broker's limit for one request, and quick to send. */
const MAX_REQUEST_BYTES = 4 * 1024 * 1024;

/**
 * Keeps one send in flight, and gives the next all that has queued meanwhile, which halves the CPU of a busy client.
 * After a failure each topic is retried by itself, in order, so that a bad one holds up no other.
 */
export class Outbox {
  private readonly queues = new Map<string, Letter[]>();
  private readonly retrying = new Set<string>();
  private waitingBytes = 0;
  private sending = false;
  private closed = false;
  private onEmpty?: () => void;

  constructor(private readonly sender: Sender) {}

  async publish(topic: string, message: BusMessage): Promise<void> {
    const size = checkedSize(message);
    if (this.closed || this.waitingBytes + size > MAX_WAITING_BYTES) {
      throw new Error(this.closed ? 'The bus is closed' : 'Too many messages wait for Kafka');
    }
    this.waitingBytes += size;
    try {
      await new Promise<void>((resolve, reject) => {
        const queue = this.queues.get(topic) ?? [];
        queue.push({ message, size, deadline: Date.now() + RETRY_FOR_MS, resolve, reject });
        this.queues.set(topic, queue);
        void this.drain();
      });
    } finally {
      this.waitingBytes -= size;
      if (this.waitingBytes === 0) {
        this.onEmpty?.();
      }
    }
  }

  /** Gives what waits its last try. */
  async close(): Promise<void> {
    this.closed = true;
    if (this.waitingBytes > 0) {
      await new Promise<void>((resolve) => (this.onEmpty = resolve));
    }
  }

  private async drain(): Promise<void> {
    if (this.sending) {
      return;
    }
    this.sending = true;
    // What is published in the same turn travels together.
    await new Promise((resolve) => setImmediate(resolve));
    for (let parcels = this.take(); parcels.length > 0; parcels = this.take()) {
      await this.send(parcels).catch((error: unknown) => {
        parcels.forEach((parcel) => void this.retry(parcel, error, parcels.length > 1));
      });
    }
    this.sending = false;
  }

  /** The broker's size limit holds for a partition's whole batch, so a topic's share stays under it. */
  private take(): Parcel[] {
    const parcels: Parcel[] = [];
    let total = 0;
    for (const [topic, queue] of [...this.queues]) {
      if (this.retrying.has(topic) || total > MAX_REQUEST_BYTES) {
        continue;
      }
      let size = 0;
      const overflow = queue.findIndex((letter) => (size += letter.size) > MAX_MESSAGE_BYTES);
      parcels.push({ topic, letters: queue.splice(0, overflow < 0 ? queue.length : overflow) });
      total += size;
      this.queues.delete(topic);
      if (queue.length > 0) {
        this.queues.set(topic, queue);
      }
    }
    return parcels;
  }

  private async send(parcels: readonly Parcel[]): Promise<void> {
    await this.sender.send(parcels.map(({ topic, letters }) => ({ topic, messages: letters.map((l) => l.message) })));
    for (const letter of parcels.flatMap(({ letters }) => letters)) {
      letter.resolve();
    }
  }

  /** @param inCompany The failure may have been another topic's, so this one is owed a try of its own. */
  private async retry({ topic, letters }: Parcel, error: unknown, inCompany: boolean): Promise<void> {
    this.retrying.add(topic);
    for (let owed = inCompany, left = letters; left.length > 0; owed = false) {
      const again = owed || (!this.closed && (await this.sender.recover(error)));
      const now = Date.now();
      for (const letter of left.filter(({ deadline }) => !again || deadline <= now)) {
        letter.reject(error);
      }
      left = left.filter(({ deadline }) => again && deadline > now);
      try {
        if (left.length > 0) {
          await sleep(owed ? 0 : RETRY_PAUSE_MS);
          await this.send([{ topic, letters: left }]);
        }
        break;
      } catch (next) {
        error = next;
      }
    }
    this.retrying.delete(topic);
    void this.drain();
  }
}
