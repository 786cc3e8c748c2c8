import { randomUUID } from 'node:crypto';
import { type Span, endWithVerdict, startSpan } from '#runtime';
import type { TypeOn } from '../events/envelope.js';
import {
  COMMAND,
  type Command,
  type Message,
  type Response,
  decodeMessage,
  encodeMessage,
} from '../events/messages.js';
import type { EventData } from '../events/schemas.js';
import type { Frame } from '../seal/frame-cipher.js';
import { type Binding, type KeyOffer, type SessionKeys, offerKey } from '../seal/handshake.js';
import {
  type ApduStep,
  LinkError,
  type LinkFailure,
  type Progress,
  type Scan,
  type SessionOutcome,
} from './gateway-port.js';
import type { LinkLimits } from './limits.js';
import { type PhoneRelay, answerForPhone } from './phone.js';

/** The card of a session, as the link needs it. */
export interface Relay {
  readonly extendedLength: boolean;
  readonly atr?: Buffer;
  /** Asked for once, when the first answers are sent. */
  scan(): Scan | undefined;
  /** Sends nothing more to the card once `signal` is aborted. Rejects with a `LinkError`. */
  run(batch: readonly ApduStep[], signal: AbortSignal): Promise<Buffer[]>;
  /** Before each batch that says how far the session is. The same may be said many times. */
  onProgress?(progress: Progress): void;
}

/** The agent's end of one session. */
export interface AgentSession {
  readonly id: string;
  /** `undefined` when the gateway fell silent. Never rejects. */
  readonly outcome: Promise<SessionOutcome | undefined>;
  /** Stops the commands at once and tells the gateway, whose outcome may still come. */
  end(reason: LinkFailure): void;
}

export interface AgentSessionHost {
  /** `gatewayPublicKey` is the newest that the agent knew when the session began. */
  readonly parties: Omit<Binding, 'sessionId'>;
  readonly limits: LinkLimits;
  /** The session ends it. */
  readonly span: Span;
  /** Never rejects: a message that is lost shows as silence. */
  readonly send: <Type extends TypeOn<'uplink'>>(type: Type, data: EventData<Type>, traceparent: string) => void;
}

export class RelaySession implements AgentSession {
  readonly id = randomUUID();
  readonly outcome: Promise<SessionOutcome | undefined>;
  private readonly ended = new AbortController();
  private resolve?: (outcome: SessionOutcome | undefined) => void;
  private offer?: KeyOffer;
  private keys?: SessionKeys;
  /** The key exchange is asynchronous, and what follows it must wait its turn. */
  private turn: Promise<void> = Promise.resolve();
  private silence?: NodeJS.Timeout;
  private running = false;
  private scanSent = false;

  constructor(
    private readonly relay: Relay | PhoneRelay,
    private readonly host: AgentSessionHost,
  ) {
    this.outcome = new Promise((resolve) => (this.resolve = resolve));
    this.awaitGateway();
    this.inTurn(() => this.open());
  }

  get readerId(): string {
    return this.host.parties.readerId;
  }

  get gatewayPublicKey(): string {
    return this.host.parties.gatewayPublicKey;
  }

  end(reason: LinkFailure): void {
    if (!this.ended.signal.aborted) {
      this.ended.abort(new LinkError(reason));
      this.awaitGateway();
      this.inTurn(() => {
        this.host.send('idgate.session.ended', { sessionId: this.id, reason }, this.host.span.traceparent);
      });
    }
  }

  /** Ends the session without waiting for its outcome. Resolves when the gateway's notice is on its way. */
  abandon(reason: LinkFailure): Promise<void> {
    this.end(reason);
    this.finish(undefined);
    return this.turn;
  }

  /** For an authentic event. Only the first counts: the key of the offer is then forgotten. */
  accept(
    { encapsulatedKey, ...frame }: EventData<'idgate.session.accepted'>,
    gatewayPublicKey: string,
    traceparent?: string,
  ): void {
    this.inTurn(async () => {
      const { offer } = this;
      this.offer = undefined;
      if (offer) {
        const binding = { ...this.host.parties, gatewayPublicKey, sessionId: this.id };
        this.keys = await offer.complete(Buffer.from(encapsulatedKey, 'base64'), binding);
        this.take(frame, traceparent);
      }
    });
  }

  receive(frame: Frame, traceparent?: string): void {
    this.inTurn(() => {
      this.take(frame, traceparent);
    });
  }

  private inTurn(step: () => Promise<void> | void): void {
    this.turn = this.turn.then(step).catch(() => void this.abandon('gateway-lost'));
  }

  private async open(): Promise<void> {
    this.offer = await offerKey();
    const { relay } = this;
    const document =
      'run' in relay
        ? ({ transport: 'iso7816', extendedLength: relay.extendedLength, atr: relay.atr?.toString('base64') } as const)
        : ({ transport: 'mdoc', extendedLength: false } as const);
    const ephemeralKey = this.offer.ephemeralKey.toString('base64');
    this.host.send(
      'idgate.session.opened',
      { sessionId: this.id, ephemeralKey, ...document },
      this.host.span.traceparent,
    );
  }

  private take(frame: Frame, traceparent?: string): void {
    const opened = this.keys?.receiving.open(frame);
    if (opened?.status !== 'complete') {
      return;
    }
    const { head, parts = [] } = decodeMessage(COMMAND, opened.message) ?? {};
    if (head?.kind === 'outcome') {
      if ('concluded' in this.relay) {
        this.relay.concluded(parts[0]);
      }
      this.finish(head.outcome);
    } else if (!head || this.running) {
      this.end('reader-lost');
    } else if (!this.ended.signal.aborted) {
      const attributes = { 'idgate.command': head.kind, 'idgate.parts': parts.length };
      void this.run({ head, parts }, startSpan('relay', traceparent, { kind: 'consumer', attributes }));
    }
  }

  /** `undefined` for a command that is not for this kind of document. */
  private async answer({ head, parts }: Message<Command>): Promise<Message<Response> | undefined> {
    const { relay } = this;
    if (!('run' in relay)) {
      return answerForPhone(relay, { head, parts });
    }
    if (head.kind !== 'apdus') {
      return undefined;
    }
    if ((head.step ?? head.needs) !== undefined) {
      relay.onProgress?.({ step: head.step, needs: head.needs });
    }
    const batch = parts.map((apdu, index) => ({ apdu, stopOn: head.stopOn[index] ?? undefined }));
    const answers = await relay.run(batch, this.ended.signal);
    const scan = this.scanSent || this.ended.signal.aborted ? undefined : relay.scan();
    this.scanSent = true;
    return { head: { kind: 'answers', scan }, parts: answers };
  }

  private async run(command: Message<Command>, span: Span): Promise<void> {
    const { workingEveryMs, batchMs, phoneMs } = this.host.limits;
    clearTimeout(this.silence);
    this.running = true;
    const working = setInterval(this.send.bind(this, { head: { kind: 'working' }, parts: [] }, span), workingEveryMs);
    const limit = setTimeout(this.end.bind(this, 'card-timeout'), 'run' in this.relay ? batchMs : phoneMs);
    const stopTimers = (): void => {
      clearInterval(working);
      clearTimeout(limit);
    };
    this.ended.signal.addEventListener('abort', stopTimers);
    try {
      const answer = await this.answer(command);
      if (!answer) {
        this.end('reader-lost');
      } else if (!this.ended.signal.aborted) {
        this.send(answer, span);
        this.awaitGateway();
      }
    } catch (error) {
      this.end(error instanceof LinkError ? error.reason : 'reader-lost');
    } finally {
      stopTimers();
      this.ended.signal.removeEventListener('abort', stopTimers);
      this.running = false;
      span.end((this.ended.signal.reason as LinkError | undefined)?.reason);
    }
  }

  private send(message: Message<Response>, { traceparent }: Span): void {
    for (const frame of this.ended.signal.aborted ? [] : (this.keys?.sending.seal(encodeMessage(message)) ?? [])) {
      this.host.send('idgate.session.response', { sessionId: this.id, ...frame }, traceparent);
    }
  }

  private awaitGateway(): void {
    clearTimeout(this.silence);
    this.silence = setTimeout(() => void this.abandon('gateway-lost'), this.host.limits.gatewaySilenceMs);
  }

  private finish(outcome: SessionOutcome | undefined): void {
    this.ended.abort(new LinkError('gateway-lost'));
    clearTimeout(this.silence);
    this.offer = undefined;
    this.keys = undefined;
    if (outcome) {
      endWithVerdict(this.host.span, outcome);
    } else {
      this.host.span.end((this.ended.signal.reason as LinkError).reason);
    }
    this.resolve?.(outcome);
  }
}
