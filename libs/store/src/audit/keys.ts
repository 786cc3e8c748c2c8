import {
  type KeyObject,
  createHmac,
  createPrivateKey,
  createPublicKey,
  sign,
  timingSafeEqual,
  verify,
} from 'node:crypto';
import { FormatError, decodeText, unwrapInput } from '#pki';
import { type ChainedRecord, type Checkpoint, type Link, MARK_BYTES, canonical, digestOf } from './entries.js';

/** What precedes the 32 bytes of an Ed25519 key in PKCS #8 and in a SubjectPublicKeyInfo (RFC 8410). */
const PKCS8 = Buffer.from('302e020100300506032b657004220420', 'hex');
const SPKI = Buffer.from('302a300506032b6570032100', 'hex');
const KEY_BYTES = 32;
const MAX_KEYS = 16;
const PSEUDONYM_BYTES = 16;
/** A `mac` is the start of the previous hash, and then a tag of the same length. */
const MAC_HALF = 16;

/** The keys for a purpose from every secret in use, the current one first. */
export type DeriveKeys = (purpose: 'audit-signing' | 'audit-pseudonym' | 'audit-mac') => readonly Buffer[];

export interface Signed {
  readonly type: string;
  readonly keys: readonly string[];
  readonly signatures: readonly string[];
}

const signedText = (line: { readonly type: string }): Buffer =>
  Buffer.from(`idgate/1/${line.type}\n${canonical(line, ['signatures'])}`);

const startOf = (hash: string): Buffer => Buffer.from(hash, 'hex').subarray(0, MAC_HALF);

function macOf(key: Buffer, digest: Buffer, seq: number, previous: Buffer): Buffer {
  const tag = createHmac('sha256', key).update(previous).update(digest).update(String(seq)).digest();
  return Buffer.concat([previous, tag.subarray(0, MAC_HALF)]);
}

/** A key is named by its 32 bytes in base64url, as in a JWK. */
const publicKeyOf = (x: string): KeyObject =>
  createPublicKey({ format: 'jwk', key: { kty: 'OKP', crv: 'Ed25519', x } });

export const auditKeyPem = (key: string): string => publicKeyOf(key).export({ format: 'pem', type: 'spki' }) as string;

/** Whether each key that the line names has signed it. Whose keys they are is another question. */
export function hasSignatures(line: Signed): boolean {
  const { keys, signatures } = line;
  if (keys.length !== signatures.length || keys.length > MAX_KEYS) {
    return false;
  }
  const text = signedText(line);
  try {
    return keys.every((key, i) => {
      const signature = Buffer.from(signatures[i] ?? '', 'base64');
      return signature.toString('base64') === signatures[i] && verify(null, text, publicKeyOf(key), signature);
    });
  } catch {
    return false;
  }
}

export function isSigned(checkpoint: Checkpoint): boolean {
  const { from, seq, marks } = checkpoint;
  return Buffer.byteLength(marks, 'base64') === (seq - from + 1) * MARK_BYTES && hasSignatures(checkpoint);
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
function normalDocumentNumber(text: string): string {
  return text
    .normalize('NFKC')
    .toUpperCase()
    .replace(/[^\p{L}\p{N}]/gu, '');
}

/** The keys that sign checkpoints, authenticate records and make pseudonyms. */
export class AuditKeys {
  readonly #pairs = new Map<string, { privateKey: KeyObject; publicKey: string }>();

  constructor(private readonly derive: DeriveKeys) {}

  /** The current one first. */
  get publicKeys(): string[] {
    return this.#signers().map(({ publicKey }) => publicKey);
  }

  /** With every key, so that whoever knows one of them can follow a rotation. */
  sign<const Body extends { readonly type: string }>(body: Body): Body & Omit<Signed, 'type'> {
    const signers = this.#signers();
    const named = { ...body, keys: signers.map(({ publicKey }) => publicKey) };
    const text = signedText(named);
    return { ...named, signatures: signers.map(({ privateKey }) => sign(null, text, privateKey).toString('base64')) };
  }

  haveSigned(checkpoint: Checkpoint): boolean {
    return this.publicKeys.some((key) => checkpoint.keys.includes(key)) && isSigned(checkpoint);
  }

  /** It carries a part of the previous hash, so that a record can be checked both alone and in its place. */
  mac(digest: Buffer, after: Link): string {
    const [key] = this.derive('audit-mac') as [Buffer];
    return macOf(key, digest, after.seq + 1, startOf(after.hash)).toString('base64url');
  }

  /** Whether a holder of one of these secrets wrote the record, and with `previous`, wrote it after that hash. */
  haveWritten(record: ChainedRecord, previous?: string, digest = digestOf(record)): boolean {
    const mac = Buffer.from(record.mac ?? '', 'base64url');
    const start = previous === undefined ? mac.subarray(0, MAC_HALF) : startOf(previous);
    return this.derive('audit-mac').some((key) => {
      const expected = macOf(key, digest, record.seq, start);
      return mac.length === expected.length && timingSafeEqual(mac, expected);
    });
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
