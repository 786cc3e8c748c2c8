import { randomBytes } from 'node:crypto';
import type { RandomBytes } from '#pki/encoding';
import { type AbortReason, Aborted } from '../../result/aborted.js';
import type { Engagement } from '../engagement/engagement.js';
import type { FrameChannel, Transport, TransportName } from './channel.js';
import { connect, handoverRequestFor } from './choose.js';
import type { MdocRadios, NfcTag } from './drivers.js';
import { findHandover } from './nfc-handover.js';
import { untilAborted } from './tag.js';
import { MDOC_TIMEOUTS, type MdocTimeouts, deferred, within } from './waiting.js';

export interface ConnectionOptions {
  readonly timeouts?: Partial<MdocTimeouts>;
  /** For the UUID that a Handover Request proposes. */
  readonly random?: RandomBytes;
  /** The `released` of the connection that had the radios before. A handover does not wait for it. */
  readonly after?: Promise<void>;
}

const ignore = (): undefined => undefined;

/** A channel to an mdoc over this process's radios. It starts to connect at once, while its caller makes the request. */
export class MdocConnection implements FrameChannel {
  /** Resolves after `close`, when the radios are free for the next mdoc. */
  readonly released: Promise<void>;
  readonly #life: AbortController;
  readonly #timeouts: MdocTimeouts;
  readonly #engagement: Promise<Engagement>;
  readonly #connecting: Promise<Transport>;
  readonly #released = deferred();
  #connected?: Transport;
  #closing = false;

  private constructor(
    engagement: Promise<Engagement>,
    radios: MdocRadios,
    life: AbortController,
    options: ConnectionOptions,
  ) {
    const timeouts = { ...MDOC_TIMEOUTS, ...options.timeouts };
    this.#life = life;
    this.#timeouts = timeouts;
    this.released = Promise.all([options.after, this.#released.promise]).then(ignore);
    this.#engagement = this.#bounded(timeouts.handoverMs, engagement, 'device-timeout', 'device-lost');
    this.#connecting = this.#engagement.then(async (engaged) => {
      await options.after;
      life.signal.throwIfAborted();
      const connecting = connect(engaged, radios, life.signal);
      return (this.#connected = await this.#bounded(timeouts.connectMs, connecting, 'device-not-found'));
    });
    // A failure is reported to whoever exchanges a message, if anyone does.
    this.#connecting.catch(ignore);
  }

  /** For an mdoc whose QR code was scanned. */
  static fromQr(text: string, radios: MdocRadios, options: ConnectionOptions = {}): MdocConnection {
    const engagement = Promise.resolve({ kind: 'qr', text } as const);
    return new MdocConnection(engagement, radios, new AbortController(), options);
  }

  /**
   * For whatever was put on an NFC reader. `undefined` when that offers no device engagement. Throws `Aborted` when it
   * leaves, or misbehaves, before that is known.
   */
  static async fromTap(
    tag: NfcTag,
    radios: MdocRadios,
    options: ConnectionOptions = {},
  ): Promise<MdocConnection | undefined> {
    const { tapMs } = { ...MDOC_TIMEOUTS, ...options.timeouts };
    const life = new AbortController();
    const finding = findHandover(untilAborted(tag, life.signal));
    const expired = (): Aborted => {
      life.abort(new Aborted('device-timeout'));
      return life.signal.reason as Aborted;
    };
    const handover = await within(tapMs, life.signal, expired, finding);
    const request = (): Buffer => handoverRequestFor(radios, tag, options.random ?? randomBytes);
    const withTag = { ...radios, nfc: { awaitTap: () => Promise.resolve(tag) } };
    return handover && new MdocConnection(handover(request, life.signal), withTag, life, options);
  }

  get transport(): TransportName | undefined {
    return this.#connected?.name;
  }

  engagement(): Promise<Engagement> {
    return this.#engagement;
  }

  async exchange(message: Buffer): Promise<Buffer> {
    const transport = await this.#connecting;
    if (this.#closing) {
      throw new Aborted('cancelled');
    }
    return this.#bounded(this.#timeouts.responseMs, transport.exchange(message), 'device-timeout', 'device-lost');
  }

  close(lastMessage?: Buffer): void {
    if (this.#closing) {
      return;
    }
    this.#closing = true;
    const finishing = this.#connected?.finish(lastMessage) ?? Promise.resolve();
    // Wallets may drop the link straight after responding, so a failure here means nothing.
    void this.#bounded(this.#timeouts.closeMs, finishing, 'cancelled')
      .catch(ignore)
      .then(() => {
        this.#life.abort(new Aborted('cancelled'));
        this.#released.resolve();
      });
  }

  /**
   * The radios stay connected after a time-out, so that `close` can still tell the mdoc.
   * @param onFault The reason for a driver's own error.
   */
  async #bounded<T>(ms: number, work: Promise<T>, onTimeout: AbortReason, onFault = onTimeout): Promise<T> {
    try {
      return await within(ms, this.#life.signal, () => new Aborted(onTimeout), work);
    } catch (cause) {
      throw cause instanceof Aborted ? cause : new Aborted(onFault, undefined, { cause });
    }
  }
}
