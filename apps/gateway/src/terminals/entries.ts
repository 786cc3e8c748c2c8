// What a file of the terminal folder can hold: the PKI's own objects, and two small records of ours.
import { type KeyObject, createPrivateKey } from 'node:crypto';
import { z } from 'zod';
import {
  type CvObject,
  FormatError,
  type PublicKey,
  type TerminalKey,
  decodeText,
  hash,
  keyFingerprint,
  parsePublicKey,
  readCvFile,
  softwareTerminalKey,
} from '#pki';
import type { TokenKeyReference } from './token/token.js';

export type Entry =
  | Exclude<CvObject, { kind: 'private-key' }>
  | { readonly kind: 'private-key'; readonly der: Buffer; readonly publicKey: PublicKey; readonly key: TerminalKey }
  | ({ readonly kind: 'token-key'; readonly publicKey: PublicKey } & TokenKeyReference)
  | { readonly kind: 'sector-id'; readonly sectorKey: Buffer; readonly id: Buffer };

export type EntryOf<K extends Entry['kind']> = Extract<Entry, { kind: K }>;

export function entriesOf<K extends Entry['kind']>(kind: K, entries: readonly Entry[]): EntryOf<K>[] {
  return entries.filter((entry): entry is EntryOf<K> => entry.kind === kind);
}

const RECORD_VERSION = 1;
const hex = z
  .string()
  .regex(/^([0-9a-f]{2})*$/i)
  .transform((text) => Buffer.from(text, 'hex'));
const record = z.discriminatedUnion('format', [
  z.object({ format: z.literal('idgate-token-key'), version: z.literal(RECORD_VERSION), id: hex, spki: hex }),
  z.object({ format: z.literal('idgate-sector-id'), version: z.literal(RECORD_VERSION), id: hex, sectorKey: hex }),
]);

/** Its own message would quote the file, which may be a key. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new FormatError('malformed', 'it starts like JSON, but is not');
  }
}

function readRecord(text: string): Entry {
  const json = parseJson(text) as { version?: unknown };
  if (typeof json.version === 'number' && json.version > RECORD_VERSION) {
    throw new FormatError('unsupported', `it has format version ${json.version}, which needs a newer idgate`);
  }
  const { data } = record.safeParse(json);
  if (!data) {
    throw new FormatError('malformed', "it is JSON, but neither a token key's reference nor a sector's id");
  }
  return data.format === 'idgate-token-key'
    ? tokenKeyEntry(data)
    : { kind: 'sector-id', id: data.id, sectorKey: data.sectorKey };
}

export function tokenKeyEntry({ id, spki }: TokenKeyReference): EntryOf<'token-key'> {
  return { kind: 'token-key', id, spki, publicKey: parsePublicKey(spki) };
}

export function privateKeyEntry(privateKey: KeyObject): EntryOf<'private-key'> {
  const der = privateKey.export({ type: 'pkcs8', format: 'der' });
  // A copy: Node can deadlock when a freshly generated key is inspected while its generator is collected.
  const copy = createPrivateKey({ key: der, type: 'pkcs8', format: 'der' });
  if (copy.asymmetricKeyType !== 'ec' && copy.asymmetricKeyType !== 'rsa') {
    throw new FormatError('unsupported', "a terminal's key is an EC or RSA key");
  }
  const key = softwareTerminalKey(copy);
  return { kind: 'private-key', der, key, publicKey: key.publicKey };
}

const fromObject = (object: CvObject): Entry =>
  object.kind === 'private-key' ? privateKeyEntry(object.privateKey) : object;

export function readEntries(file: Buffer): Entry[] {
  const isJson = /^\s*\{/.test(decodeText(file.subarray(0, 256)));
  return isJson ? [readRecord(decodeText(file))] : readCvFile(file).map(fromObject);
}

export function encodeEntry(entry: Entry): Buffer {
  const json = (format: string, fields: Record<string, Buffer>): Buffer => {
    const texts = Object.entries(fields).map(([name, bytes]) => [name, bytes.toString('hex')] as const);
    return Buffer.from(
      `${JSON.stringify({ format, version: RECORD_VERSION, ...Object.fromEntries(texts) }, null, 2)}\n`,
    );
  };
  switch (entry.kind) {
    case 'token-key':
      return json('idgate-token-key', { id: entry.id, spki: entry.spki });
    case 'sector-id':
      return json('idgate-sector-id', { id: entry.id, sectorKey: entry.sectorKey });
    default:
      return entry.der;
  }
}

/** The same for equal entries, and safe to show: a private key goes by its public key. */
export function entryId(entry: Entry): string {
  return entry.kind === 'private-key' && 'keyObject' in entry.publicKey
    ? keyFingerprint(entry.publicKey.keyObject.export({ type: 'spki', format: 'der' })).toLowerCase()
    : hash('sha256', encodeEntry(entry)).toString('hex');
}

export const EXTENSIONS: Readonly<Record<Entry['kind'], string>> = {
  certificate: 'cvcert',
  request: 'cvreq',
  description: 'desc',
  'sector-key': 'sector',
  'private-key': 'pkcs8',
  'token-key': 'token.json',
  'sector-id': 'sector-id.json',
};
