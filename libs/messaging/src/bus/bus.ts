export interface BusMessage {
  /** Messages with one key keep their order, and go to one member of a group. */
  readonly key: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly value: Buffer;
}

export interface Delivery extends BusMessage {
  readonly partition: number;
}

/** A topic, and how it is created when it is missing. One that exists is left as it is. */
export interface TopicSpec {
  readonly name: string;
  readonly partitions: number;
  readonly retentionMs: number;
}

/**
 * Says that a message is not done with until the returned function is called. If its partition moves before that,
 * the next member of the group is given it again. It holds up no later message.
 */
export type Keep = () => () => void;

export interface Subscriber {
  readonly topic: string;
  /**
   * Subscribers of one group share the partitions, and may be given messages from before they subscribed. Without a
   * group, a subscriber gets every message from now on.
   */
  readonly group?: string;
  /** Must hand the message off and return: the next one waits for it. If it throws, the message is skipped. */
  onMessage(message: Delivery, keep: Keep): void;
  /** The messages of these partitions now go to another member of the group, or may do so. */
  onPartitionsLost?(partitions: readonly number[]): void;
}

export interface Subscription {
  /** False while messages cannot arrive. The subscription mends itself. */
  readonly connected: boolean;
  close(): Promise<void>;
}

/** Delivers at least once, in order for each key. */
export interface Bus {
  ensureTopics(topics: readonly TopicSpec[]): Promise<void>;
  /** Topics that do not exist are passed over. */
  deleteTopics(names: readonly string[]): Promise<void>;
  /** To a topic that has been ensured. Resolves when the bus has accepted the message. */
  publish(topic: string, message: BusMessage): Promise<void>;
  /** No message that is published after this resolves is missed. */
  subscribe(subscriber: Subscriber): Promise<Subscription>;
  close(): Promise<void>;
}

/** Leaves room, under a Kafka broker's default limit of 1 MiB, for the framing of a record batch. */
export const MAX_MESSAGE_BYTES = 900_000;
/** More than Kafka adds to a record for its lengths, offset and time. */
const RECORD_OVERHEAD = 64;

/** Throws when the message is past the limit. */
export function checkedSize({ key, headers, value }: BusMessage): number {
  const size = [key, ...Object.entries(headers).flat()].reduce(
    (sum, text) => sum + Buffer.byteLength(text),
    value.length + RECORD_OVERHEAD,
  );
  if (size > MAX_MESSAGE_BYTES) {
    throw new RangeError(`A message of ${size} bytes is past the limit of ${MAX_MESSAGE_BYTES}`);
  }
  return size;
}
