import { type Span, endWithVerdict } from '#runtime';
import type { LinkEvent, TypeOn } from '../events/envelope.js';
import {
  type Command,
  type Message,
  RESPONSE,
  type Response,
  decodeMessage,
  encodeMessage,
} from '../events/messages.js';
import type { EventData } from '../events/schemas.js';
import type { Frame } from '../seal/frame-cipher.js';
import type { SessionKeys } from '../seal/handshake.js';
import {
  type ApduStep,
  type DroppedEvent,
  LinkError,
  type LinkFailure,
  type Progress,
  type ReaderSession,
  type Scan,
  type SessionOutcome,
} from './gateway-port.js';
import type { LinkLimits } from './limits.js';
import { type Phone, remotePhone } from './phone.js';

export interface GatewaySessionHost {
  readonly partition: number;
  readonly agentPublicKey: string;
  readonly limits: LinkLimits;
  readonly span: Span;
  readonly send: <Type extends TypeOn<'downlink'>>(
    type: Type,
    data: EventData<Type>,
    traceparent: string,
  ) => Promise<void>;
  /** Nothing more will be received. */
  readonly onEnded: () => void;
}

interface Exchange {
  readonly deadline: number;
  /** False for what is no answer to the command. */
  readonly settle: (answer: Message<Response>) => boolean;
  readonly reject: (error: LinkError) => void;
}

export class GatewaySession implements ReaderSession {
  readonly id: string;
  readonly agentId: string;
  readonly readerId: string;
  readonly openedAt: Date;
  readonly span: Span;
  readonly extendedLength: boolean;
  readonly atr?: Buffer;
  readonly phone?: Phone;
  private spoken = false;
  private scanned?: Scan;
  private pending?: Exchange;
  private failure?: LinkFailure;
  private timer?: NodeJS.Timeout;

  constructor(
    { agentId, readerId, time, data }: LinkEvent<'idgate.session.opened'>,
    private keys: (SessionKeys & { readonly encapsulatedKey: Buffer }) | undefined,
    private readonly host: GatewaySessionHost,
  ) {
    this.id = data.sessionId;
    this.agentId = agentId;
    this.readerId = readerId;
    this.openedAt = new Date(time);
    this.span = host.span;
    this.extendedLength = data.extendedLength;
    this.atr = data.atr === undefined ? undefined : Buffer.from(data.atr, 'base64');
    if (data.transport === 'mdoc') {
      this.phone = remotePhone((command, read) => this.call(host.limits.phoneMs, command, read));
    }
    this.failAfter(host.limits.unusedSessionMs, 'gateway-lost');
  }

  get partition(): number {
    return this.host.partition;
  }

  get agentPublicKey(): string {
    return this.host.agentPublicKey;
  }

  scan(): Scan | undefined {
    return this.scanned;
  }

  exchange(batch: readonly ApduStep[], progress?: Progress): Promise<Buffer[]> {
    const command: Command = { kind: 'apdus', stopOn: batch.map(({ stopOn }) => stopOn ?? null), ...progress };
    return this.call(
      this.host.limits.batchMs,
      { head: command, parts: batch.map(({ apdu }) => apdu) },
      ({ head, parts }) => {
        if (head.kind !== 'answers' || parts.length > batch.length) {
          return undefined;
        }
        this.scanned ??= head.scan;
        return [...parts];
      },
    );
  }

  async close({ resultId, verdict, reason, message }: SessionOutcome, lastMessage?: Buffer): Promise<void> {
    this.fail('gateway-lost');
    const outcome = { resultId, verdict, reason, message };
    const sent = this.send({ head: { kind: 'outcome', outcome }, parts: lastMessage ? [lastMessage] : [] }, this.span);
    this.keys = undefined;
    this.scanned = undefined;
    await sent.finally(() => {
      endWithVerdict(this.span, outcome);
    });
  }

  /** Ends the exchanges. The outcome can still be sent. */
  fail(reason: LinkFailure): void {
    if (!this.failure) {
      this.failure = reason;
      clearTimeout(this.timer);
      this.pending?.reject(new LinkError(reason));
      this.pending = undefined;
      this.host.onEnded();
    }
  }

  /** Returns why the frame was dropped, when that is worth an audit record. */
  receive(frame: Frame): DroppedEvent['cause'] | undefined {
    // After a failover the bus repeats an opening, and then answers under the keys of the gateway that had it first.
    const opened = this.spoken ? this.keys?.receiving.open(frame) : undefined;
    switch (opened?.status) {
      case 'complete':
        return this.take(opened.message);
      case 'partial':
        this.keepWaiting();
        return undefined;
      case 'forged':
        return 'bad-signature';
      case 'too-large':
        return this.refuse();
      default:
        return undefined;
    }
  }

  /** One round trip. `read` gives `undefined` for what is no answer to the command. */
  private async call<T>(
    limitMs: number,
    command: Message<Command>,
    read: (answer: Message<Response>) => T | undefined,
  ): Promise<T> {
    if (this.failure) {
      throw new LinkError(this.failure);
    }
    if (this.pending) {
      throw new Error('A session runs one batch at a time');
    }
    const span = this.span.child('round trip', { kind: 'producer' });
    const sent = this.send(command, span);
    const { readerSilenceMs } = this.host.limits;
    return new Promise<T>((resolve, reject) => {
      const settle = (answer: Message<Response>): boolean => {
        const value = read(answer);
        if (value !== undefined) {
          resolve(value);
        }
        return value !== undefined;
      };
      this.pending = { deadline: Date.now() + limitMs + readerSilenceMs, settle, reject };
      this.failAfter(readerSilenceMs, 'reader-lost');
      sent.catch(() => {
        this.fail('gateway-lost');
      });
    }).finally(() => {
      span.end(this.failure);
    });
  }

  private take(bytes: Buffer): 'malformed' | undefined {
    const message = decodeMessage(RESPONSE, bytes);
    if (message?.head.kind === 'working' && this.pending) {
      this.keepWaiting();
      return undefined;
    }
    if (!message || !this.pending?.settle(message)) {
      return this.refuse();
    }
    this.pending = undefined;
    this.failAfter(this.host.limits.unusedSessionMs, 'gateway-lost');
    return undefined;
  }

  /** The agent itself has broken the protocol. */
  private refuse(): 'malformed' {
    this.fail('reader-lost');
    return 'malformed';
  }

  private keepWaiting(): void {
    if (this.pending) {
      this.failAfter(Math.min(this.host.limits.readerSilenceMs, this.pending.deadline - Date.now()), 'reader-lost');
    }
  }

  private failAfter(ms: number, reason: LinkFailure): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(this.fail.bind(this, reason), Math.max(0, ms));
  }

  /** Throws at once when the message is too large; rejects when the bus fails. */
  private send(message: Message<Command>, { traceparent }: Span): Promise<unknown> {
    const { keys, id: sessionId } = this;
    if (!keys) {
      return Promise.resolve();
    }
    this.spoken = true;
    const encapsulatedKey = keys.encapsulatedKey.toString('base64');
    const sent = keys.sending
      .seal(encodeMessage(message))
      .map((frame) =>
        frame.seq === 0
          ? this.host.send('idgate.session.accepted', { sessionId, ...frame, encapsulatedKey }, traceparent)
          : this.host.send('idgate.session.command', { sessionId, ...frame }, traceparent),
      );
    return Promise.all(sent);
  }
}
