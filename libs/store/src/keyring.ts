import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from 'node:crypto';
import { decode, encode } from './format.js';

const NONCE_BYTES = 12;
const TAG_BYTES = 16;

type Purpose = 'check' | 'personal-data' | 'gateway-identity' | 'audit-signing' | 'audit-pseudonym' | 'audit-mac';

/** The keys that derive from one secret. */
export class SecretKeys {
  /** Tells one secret from another, and says nothing else about it. */
  readonly id: string;
  readonly #secret: string;
  readonly #derived = new Map<Purpose, Buffer>();

  constructor(secret: string) {
    this.#secret = secret;
    this.id = this.derive('check').toString('hex', 0, 8);
  }

  /** 32 bytes for one purpose, by HKDF-SHA-256. */
  derive(purpose: Purpose): Buffer {
    const key =
      this.#derived.get(purpose) ?? Buffer.from(hkdfSync('sha256', this.#secret, '', `idgate/1/${purpose}`, 32));
    this.#derived.set(purpose, key);
    return key;
  }
}

/** The secrets that this process holds. One is in use; the others open what was sealed before or after its time. */
export class Keyring {
  /** The one that was given as the secret. It is in use unless a rotation to it is still to come. */
  readonly newest: SecretKeys;
  readonly #held: readonly SecretKeys[];
  #current: SecretKeys;

  constructor(secret: string, former: readonly string[] = []) {
    this.newest = this.#current = new SecretKeys(secret);
    this.#held = [
      this.newest,
      ...[...new Set(former)].filter((each) => each !== secret).map((each) => new SecretKeys(each)),
    ];
  }

  /** It changes while a gateway runs. */
  get current(): SecretKeys {
    return this.#current;
  }

  /** The current one first. */
  get all(): readonly SecretKeys[] {
    return [this.#current, ...this.#held.filter((keys) => keys !== this.#current)];
  }

  get id(): string {
    return this.#current.id;
  }

  derive(purpose: Purpose): Buffer {
    return this.#current.derive(purpose);
  }

  find(id: string): SecretKeys | undefined {
    return this.#held.find((keys) => keys.id === id);
  }

  /** False when that secret is not held. */
  use(id: string): boolean {
    this.#current = this.find(id) ?? this.#current;
    return this.#current.id === id;
  }

  /** AES-256-GCM. `place` is authenticated, so that one traveller's data cannot be moved to another's session. */
  seal(place: string, value: unknown): string {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv('aes-256-gcm', this.derive('personal-data'), nonce).setAAD(Buffer.from(place));
    const sealed = Buffer.concat([nonce, cipher.update(JSON.stringify(value)), cipher.final(), cipher.getAuthTag()]);
    return encode({ secretId: this.id, sealed: sealed.toString('base64') });
  }

  /** `undefined` when its secret is no longer held: the data is then as good as expired. */
  open(place: string, text: string): unknown {
    const { secretId, sealed } = decode(text, `The record ${place}`) as { secretId: string; sealed: string };
    const key = this.find(secretId)?.derive('personal-data');
    if (!key) {
      return undefined;
    }
    const bytes = Buffer.from(sealed, 'base64');
    const decipher = createDecipheriv('aes-256-gcm', key, bytes.subarray(0, NONCE_BYTES), { authTagLength: TAG_BYTES });
    decipher.setAAD(Buffer.from(place)).setAuthTag(bytes.subarray(-TAG_BYTES));
    const plain = Buffer.concat([decipher.update(bytes.subarray(NONCE_BYTES, -TAG_BYTES)), decipher.final()]);
    return JSON.parse(plain.toString());
  }
}
