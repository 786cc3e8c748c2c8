// Commands are queued, and `flush` sends all that is queued in one round trip. So steps of different protocols
// share a batch without knowing of each other: each one only says what to do with its answer.
import { FormatError } from '#pki';
import { Aborted } from '../result/index.js';
import { type Command, MAX_SHORT_LC, MAX_SHORT_LE, type Response, decodeResponse, encodeCommand } from './apdu.js';
import type { SecureMessaging } from './secure-messaging.js';
import { type BatchStep, type CardChannel, stopsBatch } from './transport.js';

/** Twice what the largest document that is accepted takes in reads of 223 bytes. */
export const MAX_SESSION_APDUS = 10_000;
/** A reading takes under ten batches, and four more each time that access is established again. */
export const MAX_SESSION_BATCHES = 200;

export type Reply =
  | ({ readonly kind: 'answer' } & Response)
  /** Secure messaging ended at this command. The status is the chip's word alone, and the data is dropped. */
  | { readonly kind: 'broken'; readonly status: number };

export interface QueueOptions {
  /** For a plain command: the rest of the batch is dropped unless its status is 9000. */
  readonly required?: boolean;
}

interface Queued extends BatchStep {
  readonly unprotect?: (response: Response) => Response;
  readonly onReply?: (reply: Reply) => void;
}

export class Card {
  /** When false, each APDU takes a round trip of its own. */
  batching: boolean;
  /** Whether a protected answer has come whose status was not under its MAC. */
  sawBareStatus = false;
  /** Whether such an answer counts as a break in secure messaging. */
  readonly #needsStatus: boolean;
  #roundTrips = 0;
  #apdus = 0;
  #batches = 0;
  #queue: Queued[] = [];
  #secureMessaging: SecureMessaging | undefined;
  #interrupted = false;

  constructor(
    readonly channel: CardChannel,
    { batching = true, needsStatus = false } = {},
  ) {
    this.batching = batching;
    this.#needsStatus = needsStatus;
  }

  get stats(): { roundTrips: number; apdus: number } {
    return { roundTrips: this.#roundTrips, apdus: this.#apdus };
  }

  /** Whether a batch has broken off since `useSecureMessaging` was last called. */
  get interrupted(): boolean {
    return this.#interrupted;
  }

  /** Protects the commands that are queued from now on, or with `undefined` sends them plain. */
  useSecureMessaging(secureMessaging: SecureMessaging | undefined): void {
    this.#secureMessaging = secureMessaging;
    this.#interrupted = false;
  }

  /** The most data bytes that an answer of `limit` bytes can carry. */
  responseCapacity(limit: number = MAX_SHORT_LE): number {
    return this.#secureMessaging?.capacity(limit) ?? limit;
  }

  /** The most data bytes that a short command can carry. */
  commandCapacity(): number {
    return this.#secureMessaging?.capacity(MAX_SHORT_LC) ?? MAX_SHORT_LC;
  }

  /** `onReply` runs during `flush`, in order; not at all if the batch broke off before this command. */
  queue(command: Command, onReply?: (reply: Reply) => void, { required = false }: QueueOptions = {}): void {
    const secured = this.#secureMessaging?.protect(command);
    if (secured === undefined) {
      this.#queue.push({ apdu: encodeCommand(command), stopOn: required ? 'error' : undefined, onReply });
      return;
    }
    const unprotect = (response: Response): Response => {
      const { data, status, hasBareStatus = false } = secured.unprotect(response);
      if (hasBareStatus && this.#needsStatus) {
        throw new FormatError('malformed', 'the status is not protected');
      }
      this.sawBareStatus ||= hasBareStatus;
      return { data, status };
    };
    this.#queue.push({ apdu: encodeCommand(secured.command), stopOn: 'bare-status', unprotect, onReply });
  }

  /** Sends the command with all that is queued, and returns its reply, or `undefined` if it was not reached. */
  async send(command: Command): Promise<Reply | undefined> {
    let received: Reply | undefined;
    this.queue(command, (reply) => (received = reply));
    await this.flush();
    return received;
  }

  async flush(): Promise<void> {
    const batch = this.#queue;
    this.#queue = [];
    if (++this.#batches > MAX_SESSION_BATCHES || this.#apdus + batch.length > MAX_SESSION_APDUS) {
      throw new Aborted('chip-error', 'the chip needs more commands than any document does');
    }

    let complete = false;
    try {
      complete = deliver(batch, await this.#exchange(batch));
    } finally {
      // Counter values were spent on commands that the chip did not accept, so the keys are of no more use.
      if (!complete) {
        this.#secureMessaging = undefined;
        this.#interrupted = true;
      }
    }
  }

  async #exchange(batch: readonly BatchStep[]): Promise<Buffer[]> {
    if (this.batching) {
      return batch.length === 0 ? [] : this.#roundTrip(batch);
    }
    const responses: Buffer[] = [];
    for (const step of batch) {
      const answered = await this.#roundTrip([step]);
      responses.push(...answered);
      if (answered.every((response) => stopsBatch(step, response))) {
        break;
      }
    }
    return responses;
  }

  async #roundTrip(batch: readonly BatchStep[]): Promise<Buffer[]> {
    this.#roundTrips++;
    const responses = await this.channel.exchange(batch.map(({ apdu, stopOn }) => ({ apdu, stopOn })));
    if (responses.length === 0 || responses.length > batch.length) {
      throw new Aborted('reader-lost', `the reader gave ${responses.length} answers to ${batch.length} commands`);
    }
    this.#apdus += responses.length;
    return responses;
  }
}

/** Hands each step its reply, and says whether all of them got an answer. */
function deliver(batch: readonly Queued[], responses: readonly Buffer[]): boolean {
  return batch.every(({ unprotect, onReply }, index) => {
    const bytes = responses[index];
    if (bytes === undefined) {
      return false;
    }
    const reply = replyOf(decodeResponse(bytes), unprotect);
    onReply?.(reply);
    return reply.kind === 'answer';
  });
}

function replyOf(response: Response, unprotect: Queued['unprotect']): Reply {
  try {
    const { data, status } = unprotect?.(response) ?? response;
    return { kind: 'answer', data, status };
  } catch (error) {
    if (error instanceof FormatError) {
      return { kind: 'broken', status: response.status };
    }
    throw error;
  }
}

/** The data of an authentic answer with status 9000. */
export function successData(reply: Reply | undefined): Buffer | undefined {
  return reply?.kind === 'answer' && reply.status === 0x9000 ? reply.data : undefined;
}
