// A card as the signature application speaks to it: on one logical channel, and once secured, never plain again.
import { type Command, type Response, Status } from '../../iso7816/apdu.js';
import { Card, type QueueOptions, type Reply } from '../../iso7816/card.js';
import { type Dialect, SecureMessaging, type SessionKeys } from '../../iso7816/secure-messaging.js';
import { type AbortReason, Aborted } from '../../result/index.js';
import { describeStatus } from './status-words.js';

/**
 * Annex D §5. "At least the 4 most significant bits" of the checksum is read as bytes. A header alone is padded once,
 * as one block.
 */
const DIALECT: Dialect = { plainAnswers: true, minMacLength: 4, needsStatus: true, padsBareHeader: false };

export class SignatureCard extends Card {
  logicalChannel = 0;
  /** Whether the card holds something that must not outlast the session: a verified PIN, or session keys. */
  isUnlocked = false;
  #state: 'plain' | 'secured' | 'lost' = 'plain';

  get isSecured(): boolean {
    return this.#state === 'secured';
  }

  /** Whether the card or the link to it has gone. */
  get isLost(): boolean {
    return this.#state === 'lost';
  }

  secure(keys: SessionKeys, ssc: bigint): void {
    this.useSecureMessaging(new SecureMessaging(keys, ssc, DIALECT));
    this.#state = 'secured';
    this.isUnlocked = true;
  }

  /** For the commands that close the card. */
  endSecureMessaging(): void {
    this.useSecureMessaging(undefined);
    this.#state = 'plain';
  }

  /** Annex D §5.2: only secrets are encrypted, and their commands say `plainValue: false`. */
  override queue(command: Command, onReply?: (reply: Reply) => void, options?: QueueOptions): void {
    super.queue({ plainValue: true, ...command, cla: command.cla | this.logicalChannel }, onReply, options);
  }

  /** Annex D §5.3: an answer that is not authentic ends the session. */
  override async flush(): Promise<void> {
    try {
      await super.flush();
    } catch (error) {
      this.#state = 'lost';
      throw error;
    }
    if (this.isSecured && this.interrupted) {
      this.#state = 'plain';
      throw new Aborted('secure-messaging-broken');
    }
  }

  /**
   * Sends the commands in one round trip with all that is queued. The answers end at the first that is not 9000, but
   * under secure messaging the reader cannot see that, and the card gets the rest all the same.
   */
  async runAll(commands: readonly Command[]): Promise<Response[]> {
    const answers: Response[] = [];
    for (const command of commands) {
      this.queue(command, (reply) => answers.push({ data: Buffer.alloc(0), ...reply }), { required: true });
    }
    await this.flush();
    const refused = answers.findIndex(({ status }) => status !== Status.Ok);
    if (refused < 0 && answers.length < commands.length) {
      throw new Aborted('reader-lost', 'the reader left commands unanswered');
    }
    return refused < 0 ? answers : answers.slice(0, refused + 1);
  }

  /** The first answer that is not 9000, or else the last. */
  async run(...commands: readonly Command[]): Promise<Response> {
    const answers = commands.length > 0 ? await this.runAll(commands) : [];
    return answers.at(-1) ?? { data: Buffer.alloc(0), status: Status.Ok };
  }
}

export function refusal(what: string, status: number, reason: AbortReason = 'card-refused'): Aborted {
  return new Aborted(reason, `${what}, ${describeStatus(status)}`);
}

/** The data of an answer that must be 9000. */
export function expectOk({ data, status }: Response, what: string, reason?: AbortReason): Buffer {
  if (status !== Status.Ok) {
    throw refusal(what, status, reason);
  }
  return data;
}
