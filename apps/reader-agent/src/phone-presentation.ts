import { type AgentSession, type LinkFailure, PhoneError, type PhoneRelay, type SessionOutcome } from '#messaging';
import { Aborted, type MdocConnection, SESSION_TERMINATION } from '#protocols/transport';
import { pauseBefore } from './limits.js';
import type { PresentationHost } from './presentation.js';

const OUT_OF_SERVICE = 'The service does not answer. Ask the holder to start again, or tell the operator.';

export interface PhoneHost extends PresentationHost {
  /** A radio's driver threw. The gateway is told only that the phone was not reached. */
  readonly onDriverFault: (error: unknown) => void;
}

/** One phone's presentation, from its engagement to its outcome. */
export class PhonePresentation {
  private session?: AgentSession;
  private timer?: NodeJS.Timeout;
  private restarts = 0;
  private endedAt?: number;
  /** A phone takes one SessionEstablishment, so after that no other gateway can take over. */
  private established = false;
  private engaged: boolean;
  /** When it was last at the scanner or in the NFC field; `undefined` while it is in the field. */
  private leftAt?: number;

  constructor(
    private readonly connection: MdocConnection,
    private readonly host: PhoneHost,
    private readonly qr?: string,
  ) {
    this.engaged = qr !== undefined;
    this.leftAt = qr === undefined ? undefined : Date.now();
    connection.engagement().then(
      () => (this.engaged = true),
      () => undefined,
    );
    this.open();
  }

  get state(): 'idle' | 'reading' {
    return this.endedAt === undefined ? 'reading' : 'idle';
  }

  get busy(): boolean {
    return this.state === 'reading';
  }

  /** A scanner goes on reading a code for as long as it is held there. */
  repeats(qr: string): boolean {
    return qr === this.qr && (this.endedAt === undefined || Date.now() - this.endedAt < this.host.limits.rescanMs);
  }

  /**
   * Whether what has come into the NFC field is taken for this phone. Only time can tell: a phone has a new UID each
   * time, and a wallet that is asked for engagement again may drop the one that it gave. Over NFC, a lost connection
   * ends the transaction (ISO 18013-5 §8.3.3.1.2).
   */
  cameBack(): boolean {
    const soon = this.leftAt === undefined || Date.now() - this.leftAt < this.host.limits.retapMs;
    const back = soon && this.engaged && this.state === 'reading' && this.connection.transport !== 'nfc';
    if (back) {
      this.leftAt = undefined;
    }
    return back;
  }

  leftField(): void {
    this.leftAt ??= Date.now();
  }

  end(reason: LinkFailure): void {
    this.session?.end(reason);
    this.release();
  }

  private open(): void {
    const { connection } = this;
    const relay: PhoneRelay = {
      engagement: () => {
        this.host.onProgress({ step: 'device-engagement' });
        return this.relayed(connection.engagement());
      },
      exchange: async (message) => {
        this.established = true;
        this.host.onProgress({ step: 'device-request' });
        return { message: await this.relayed(connection.exchange(message)), transport: connection.transport };
      },
      concluded: (lastMessage) => {
        if (lastMessage && this.established) {
          connection.close(lastMessage.length > 0 ? lastMessage : undefined);
        }
      },
    };
    const session = (this.session = this.host.open(relay));
    void session.outcome.then((outcome) => {
      this.session = undefined;
      this.conclude(session, outcome);
      this.host.onChange();
    });
  }

  private async relayed<T>(work: Promise<T>): Promise<T> {
    try {
      return await work;
    } catch (error) {
      if (error instanceof Aborted && error.cause !== undefined) {
        this.host.onDriverFault(error.cause);
      }
      throw error instanceof Aborted ? new PhoneError(error.reason, error.detail) : error;
    }
  }

  private conclude(session: AgentSession, outcome: SessionOutcome | undefined): void {
    const { limits, onRestart, onOutcome } = this.host;
    if (outcome && outcome.reason !== 'gateway-lost') {
      this.release();
      onOutcome(outcome);
    } else if (this.state === 'reading' && !this.established && this.restarts < limits.restarts) {
      onRestart(++this.restarts);
      this.timer = setTimeout(this.open.bind(this), pauseBefore(this.restarts, limits));
    } else {
      this.release();
      onOutcome({
        resultId: outcome?.resultId ?? session.id,
        verdict: 'aborted',
        reason: 'gateway-lost',
        message: OUT_OF_SERVICE,
      });
    }
  }

  private release(): void {
    this.endedAt ??= Date.now();
    clearTimeout(this.timer);
    this.connection.close(SESSION_TERMINATION);
  }
}
