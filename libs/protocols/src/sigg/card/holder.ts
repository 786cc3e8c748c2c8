// Authentication of the card holder, §13. An answer of the holder goes alone in its round trip, and costs one try at most.
import { FormatError, attempt } from '#pki';
import { type Command, Status, isAuthenticationFailure } from '../../iso7816/apdu.js';
import { Aborted, type AskSecret, type SecretName, type SecretPrompt } from '../../result/index.js';
import type { Descriptor, Descriptors } from '../files/descriptors.js';
import { type HolderReference, Ins, holderReference, namedReference } from '../files/services.js';
import { decodeBase64 } from '../operation.js';
import type { PinState } from '../types.js';
import { adapt, preparation, translate } from './commands.js';
import { type SignatureCard, expectOk, refusal } from './signature-card.js';
import { triesLeftIn } from './status-words.js';

/** Malformed answers cost no try, so this is all that ends a caller who keeps giving them. */
const MAX_MALFORMED = 5;
/** The most tries that 63CX can count. */
const MAX_TRIES = 15;
/** What a short command holds under secure messaging. */
const MAX_BIOMETRIC_BYTES = 224;
/** Tab. 11. A space at either end is far likelier to be a slip than part of a password. */
const ASCII_PIN = /^[!-~][ -~]{4,6}[!-~]$/;
/** P1 of CHANGE REFERENCE DATA and RESET RETRY COUNTER: whether the data has two parts or one. */
const Parts = { Two: 0x00, One: 0x01 } as const;

const FAULTS = {
  pin: { wrong: 'wrong-pin', blocked: 'pin-blocked' },
  'resetting-code': { wrong: 'wrong-resetting-code', blocked: 'resetting-code-blocked' },
} as const;

/** ISO 9564-1 format 2: the digit 2, the count, the digits, and F up to eight bytes. */
const format2Block = (digits: string): Buffer =>
  Buffer.from(`2${digits.length.toString(16)}${digits}`.padEnd(16, 'f'), 'hex');

/** The bytes for the card, or `undefined` if the answer cannot be right. */
function encodeSecret(format: HolderReference['format'], secret: SecretName, answer: string): Buffer | undefined {
  if (format === 'biometric' && secret !== 'resetting-code') {
    const data = attempt(() => decodeBase64(answer, secret, MAX_BIOMETRIC_BYTES));
    return data instanceof FormatError || data.length === 0 ? undefined : data;
  }
  const form = secret === 'resetting-code' ? /^\d{8}$/ : format === 'format-2' ? /^\d{6,12}$/ : ASCII_PIN;
  if (!form.test(answer)) {
    return undefined;
  }
  return format === 'format-2' ? format2Block(answer) : Buffer.from(answer, 'ascii');
}

interface Presentation {
  readonly descriptor: Descriptor;
  readonly ins: number;
  readonly p1: number;
  /** Asked for in this order, and sent one after the other. The card counts tries for the first. */
  readonly secrets: readonly [SecretName, ...SecretName[]];
  readonly triesLeft?: number;
}

export interface HolderContext {
  readonly card: SignatureCard;
  readonly descriptors: Descriptors;
  readonly askSecret?: AskSecret;
  readonly displayMessage?: string;
}

/** The holder's PIN or biometric reference on one card. */
export class Holder {
  readonly #reference: HolderReference;

  constructor(
    private readonly context: HolderContext,
    private readonly kind: 'pin' | 'biometric' = 'pin',
  ) {
    const reference = holderReference(context.descriptors, kind);
    if (reference === undefined) {
      throw new Aborted('service-not-offered', `it has no ${kind === 'pin' ? 'PIN' : 'biometric reference'}`);
    }
    this.#reference = reference;
  }

  /**
   * VERIFY without data asks for the tries that are left (ISO 7816-4 §11.5.6). A command of the maker's own might count
   * that as a try, so such a card is not asked.
   */
  async state(): Promise<PinState> {
    const { verify } = this.#reference;
    const command = this.#command(verify, Ins.Verify, 0x00);
    if (command.cla !== 0x00 || command.ins !== Ins.Verify || command.p1 !== 0x00) {
      return { state: 'unknown' };
    }
    const { status } = translate(verify, await this.context.card.run(...preparation(verify), command));
    const triesLeft = status === Status.Blocked ? 0 : triesLeftIn(status);
    return triesLeft === undefined ? { state: 'unknown' } : { state: triesLeft > 0 ? 'ready' : 'blocked', triesLeft };
  }

  /** §13.2. The holder is asked even if the card says that it is verified already. */
  async verify(): Promise<void> {
    await this.#verify();
  }

  /**
   * §13.3. Nothing marks where the old PIN ends, so a card would take an old PIN with one character too many, and make
   * that the start of the new one. Hence the old PIN is verified first. New biometric data goes alone, after the PIN.
   */
  async change(): Promise<void> {
    const { card, descriptors } = this.context;
    const { change: descriptor } = this.#reference;
    const isPin = this.kind === 'pin';
    const old = await new Holder(this.context, holderReference(descriptors, 'pin') ? 'pin' : 'biometric').#verify();
    const fresh = await this.#ask({ secret: isPin ? 'new-pin' : 'new-biometric', cause: 'required' });
    const [p1, data] = isPin ? [Parts.Two, Buffer.concat([old, fresh])] : [Parts.One, fresh];
    expectOk(await card.run(...preparation(descriptor)), 'preparing for the change');
    const answer = await card.run(this.#command(descriptor, Ins.ChangeReference, p1, data));
    expectOk(translate(descriptor, answer), 'changing the reference data');
  }

  /** §13.4. */
  async reset(keep: boolean): Promise<void> {
    const { reset: descriptor } = this.#reference;
    if (descriptor === undefined) {
      throw new Aborted('service-not-offered', 'it cannot reset its retry counter');
    }
    const alone = keep || this.kind === 'biometric';
    const secrets = alone ? (['resetting-code'] as const) : (['resetting-code', 'new-pin'] as const);
    await this.#present({ descriptor, ins: Ins.ResetCounter, p1: alone ? Parts.One : Parts.Two, secrets });
  }

  /** Gives what the card has accepted. */
  async #verify(): Promise<Buffer> {
    const { state, triesLeft } = await this.state();
    if (state === 'blocked') {
      throw new Aborted('pin-blocked');
    }
    return this.#present({
      descriptor: this.#reference.verify,
      ins: Ins.Verify,
      p1: 0,
      secrets: [this.kind],
      triesLeft,
    });
  }

  #command(descriptor: Descriptor, ins: number, p1: number, data?: Buffer): Command {
    const p2 = namedReference(descriptor) ?? this.#reference.p2;
    return adapt(descriptor, { cla: 0x00, ins, p1, p2, data, plainValue: false });
  }

  async #present({ descriptor, ins, p1, secrets: [first, ...others], triesLeft }: Presentation): Promise<Buffer> {
    const { card } = this.context;
    const faults = FAULTS[first === 'resetting-code' ? first : 'pin'];
    const leftOver = (): string | undefined => (triesLeft === undefined ? undefined : `tries left: ${triesLeft}`);
    expectOk(await card.run(...preparation(descriptor)), 'preparing for the PIN');
    for (let tries = 0; tries < MAX_TRIES; tries++) {
      const parts: Buffer[] = [];
      try {
        parts.push(await this.#ask({ secret: first, cause: tries > 0 ? 'wrong' : 'required', triesLeft }));
      } catch (error) {
        const gaveUp = tries > 0 && error instanceof Aborted && error.reason === 'secret-required';
        throw gaveUp ? new Aborted(faults.wrong, leftOver()) : error;
      }
      for (const secret of others) {
        parts.push(await this.#ask({ secret, cause: 'required' }));
      }
      card.isUnlocked = true;
      const data = Buffer.concat(parts);
      const { status } = translate(descriptor, await card.run(this.#command(descriptor, ins, p1, data)));
      triesLeft = triesLeftIn(status);
      if (status === Status.Ok) {
        return data;
      }
      if (status === Status.Blocked || triesLeft === 0) {
        throw new Aborted(faults.blocked);
      }
      if (!isAuthenticationFailure(status)) {
        throw refusal('authenticating the holder', status);
      }
    }
    throw new Aborted(faults.wrong, leftOver());
  }

  async #ask({ triesLeft, ...prompt }: SecretPrompt): Promise<Buffer> {
    const { askSecret, displayMessage } = this.context;
    const facts = {
      ...(triesLeft !== undefined && { triesLeft }),
      ...(displayMessage !== undefined && { displayMessage }),
    };
    for (let asked = 0; askSecret && asked < MAX_MALFORMED; asked++) {
      const answer = await askSecret({ ...prompt, ...facts, ...(asked > 0 && { cause: 'malformed' }) });
      const bytes = encodeSecret(this.#reference.format, prompt.secret, answer);
      if (bytes) {
        return bytes;
      }
    }
    throw new Aborted('secret-required', askSecret && `${MAX_MALFORMED} answers were malformed`);
  }
}
