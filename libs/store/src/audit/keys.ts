import { type KeyObject, createHmac, createPrivateKey, createPublicKey, sign, verify } from 'node:crypto';
import { FormatError, decodeText, unwrapInput } from '#pki';
import { type Checkpoint, MARK_BYTES, canonical } from './entries.js';

/** What precedes the 32 bytes of an Ed25519 key in PKCS #8 and in a SubjectPublicKeyInfo (RFC 8410). */
const PKCS8 = Buffer.from('302e020100300506032b657004220420', 'hex');
const SPKI = Buffer.from('302a300506032b6570032100', 'hex');
const KEY_BYTES = 32;
const MAX_KEYS = 16;
const PSEUDONYM_BYTES = 16;

/** The keys for a purpose from every secret in use, the current one first. */
export type DeriveKeys = (purpose: 'audit-signing' | 'audit-pseudonym') => readonly Buffer[];

const signedText = (checkpoint: object): Buffer =>
  Buffer.from(`idgate/1/checkpoint\n${canonical(checkpoint, ['signatures'])}`);

/** A key is named by its 32 bytes in base64url, as in a JWK. */
const publicKeyOf = (x: string): KeyObject =>
  createPublicKey({ format: 'jwk', key: { kty: 'OKP', crv: 'Ed25519', x } });

export const auditKeyPem = (key: string): string => publicKeyOf(key).export({ format: 'pem', type: 'spki' }) as string;

/** Whether each key that the checkpoint names has signed it. Whose keys they are is another question. */
export function isSigned(checkpoint: Checkpoint): boolean {
  const { keys, signatures, from, seq, marks } = checkpoint;
  const hasEveryMark = Buffer.byteLength(marks, 'base64') === (seq - from + 1) * MARK_BYTES;
  if (!hasEveryMark || keys.length !== signatures.length || keys.length > MAX_KEYS) {
    return false;
  }
  const text = signedText(checkpoint);
  try {
    return keys.every((key, i) => {
      const signature = Buffer.from(signatures[i] ?? '', 'base64');
      return signature.toString('base64') === signatures[i] && verify(null, text, publicKeyOf(key), signature);
    });
  } catch {
    return false;
  }
}

/** The public keys in a user's file: PEM, DER, hex or base64, or JSON as `audit key --json` and the API give it. */
export function parseAuditKeys(bytes: Buffer): string[] {
  const text = bytes.length === SPKI.length + KEY_BYTES && bytes[1] === SPKI[1] ? '' : decodeText(bytes).trim();
  const named = /^[{[]/.test(text) ? text.match(/(?<=")[\w-]{43}(?=")/g) : /^[\w-]{43}$/.exec(text);
  const keys =
    named ??
    unwrapInput(bytes).flatMap((der) =>
      der.length === SPKI.length + KEY_BYTES && der.subarray(0, SPKI.length).equals(SPKI)
        ? [der.toString('base64url', SPKI.length)]
        : [],
    );
  if (keys.length === 0) {
    throw new FormatError('malformed', 'there is no Ed25519 public key in it');
  }
  return [...keys];
}

/** Letters and digits alone, in upper case, so that `c01x 00t-47` finds what the MRZ has as `C01X00T47<`. */
export function normalDocumentNumber(text: string): string {
  return text
    .normalize('NFKC')
    .toUpperCase()
    .replace(/[^\p{L}\p{N}]/gu, '');
}

/** The keys that sign checkpoints and make pseudonyms. */
export class AuditKeys {
  readonly #pairs = new Map<string, { privateKey: KeyObject; publicKey: string }>();

  constructor(private readonly derive: DeriveKeys) {}

  /** The current one first. */
  get publicKeys(): string[] {
    return this.#signers().map(({ publicKey }) => publicKey);
  }

  /** With every key, so that whoever knows one of them can follow a rotation. */
  sign(body: Omit<Checkpoint, 'keys' | 'signatures'>): Checkpoint {
    const signers = this.#signers();
    const named = { ...body, keys: signers.map(({ publicKey }) => publicKey) };
    const text = signedText(named);
    return { ...named, signatures: signers.map(({ privateKey }) => sign(null, text, privateKey).toString('base64')) };
  }

  haveSigned(checkpoint: Checkpoint): boolean {
    return this.publicKeys.some((key) => checkpoint.keys.includes(key)) && isSigned(checkpoint);
  }

  /** One for each secret, the current one first; none for a number without a letter or a digit. */
  pseudonyms(documentNumber: string): string[] {
    const number = normalDocumentNumber(documentNumber);
    const keys = number === '' ? [] : this.derive('audit-pseudonym');
    return keys.map((key) => createHmac('sha256', key).update(number).digest().toString('hex', 0, PSEUDONYM_BYTES));
  }

  #signers(): { privateKey: KeyObject; publicKey: string }[] {
    return this.derive('audit-signing').map((seed) => {
      let pair = this.#pairs.get(seed.toString('hex'));
      if (!pair) {
        const privateKey = createPrivateKey({ key: Buffer.concat([PKCS8, seed]), format: 'der', type: 'pkcs8' });
        pair = { privateKey, publicKey: createPublicKey(privateKey).export({ format: 'jwk' }).x ?? '' };
        this.#pairs.set(seed.toString('hex'), pair);
      }
      return pair;
    });
  }
}
