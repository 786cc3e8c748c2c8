// Authentication certificates as an authority writes them and a card reads them: DIN NI-17.4 Annex B.
import { encodeTlv, fromBigInt, fromHex, hash, toBigInt, toHex } from '#pki';
import type { SpecimenKey } from '../pki/keys.js';
import {
  type CardHash,
  digestInfoOf,
  isGroupSignature,
  isRsaSignature,
  pkcs1Input,
  recoverMessage,
  recoverableBytes,
  signRecoverably,
} from './formats.js';
import { type KeyNumbers, decodePoint, numbersOf, rsaPrivate, signDigest } from './keys.js';

export const SIGG_AID = fromHex('D27600006601');
/** L.F of every curve here. */
export const FIELD_BYTES = 32;

/** Table B.10. `cpi` is an authority's, and a card's or a terminal's is the next. */
export const AUTHENTICATION_KINDS = {
  'rsa-768': { cpi: 0x01, authority: '2B240304020201', device: '2B2407020101', key: { n: 96, e: 4 } },
  'rsa-1024': { cpi: 0x03, authority: '2B240304020201', device: '2B2407020101', key: { n: 128, e: 4 } },
  dsa: { cpi: 0x05, authority: '2B0E03021B', device: '2B240701020101', key: { p: 128, q: 20, g: 128, y: 128 } },
  'prime-curve': {
    cpi: 0x07,
    authority: '2B2403030201',
    device: '2B240701020201',
    key: { p: 32, a: 32, b: 32, PB: 64, q: 32, PP: 64 },
  },
  'binary-curve': {
    cpi: 0x09,
    authority: '2B2403030201',
    device: '2B240701020201',
    key: { a: 32, b: 32, PB: 64, q: 32, PP: 64, m: 1, k: 1 },
  },
  'root-curve': { cpi: 0x0b, authority: '2B2403030201', device: '2B240701020201', key: { PP: 64 } },
} as const;

export type AuthenticationKind = keyof typeof AUTHENTICATION_KINDS;

/** Table E.1: the OIDs of RSA with PKCS #1, and of RIPEMD-160. */
const PKCS1: readonly string[] = ['2A864886F70D010105', '2B2403030102'];
const RIPEMD: readonly string[] = ['2B2403030102', '2B240304020202', '2B2403030202'];
const hashOf = (oid: string): CardHash => (RIPEMD.includes(oid) ? 'ripemd160' : 'sha1');

/** A public key as a card keeps it (§18.3.1). */
export interface CertifiedKey {
  /** CHR, twelve bytes. */
  readonly holder: Buffer;
  /** CHA. */
  readonly authorisation: Buffer;
  /** Its encoded value, in hex. */
  readonly oid: string;
  readonly numbers: KeyNumbers;
  readonly isAuthority: boolean;
}

export interface Issuer {
  /** CAR. */
  readonly reference: Buffer;
  readonly oid: string;
  readonly key: SpecimenKey;
}

export const encodePoint = ({ x, y }: { x: bigint; y: bigint }): Buffer =>
  Buffer.concat([fromBigInt(x, FIELD_BYTES), fromBigInt(y, FIELD_BYTES)]);

/** §1.7, by the names that Table B.10 gives the parameters. */
function parametersOf(key: KeyNumbers): Readonly<Record<string, unknown>> {
  if (key.type !== 'ec') {
    return { ...key };
  }
  const { field, a, b, g, n } = key.curve;
  return { ...field, a, b, q: n, PB: toBigInt(encodePoint(g)), PP: toBigInt(encodePoint(key.point)) };
}

function keyFrom(
  kind: AuthenticationKind,
  value: (name: string) => Buffer,
  issuer: KeyNumbers,
): KeyNumbers | undefined {
  const number = (name: string): bigint => toBigInt(value(name));
  const point = decodePoint(value('PP'));
  switch (kind) {
    case 'rsa-768':
    case 'rsa-1024':
      return { type: 'rsa', n: number('n'), e: number('e') };
    case 'dsa':
      return { type: 'dsa', p: number('p'), q: number('q'), g: number('g'), y: number('y') };
    case 'root-curve':
      return issuer.type === 'ec' ? { ...issuer, point } : undefined;
    default: {
      const field = kind === 'prime-curve' ? { p: number('p') } : { m: Number(number('m')), k: Number(number('k')) };
      const curve = { field, a: number('a'), b: number('b'), g: decodePoint(value('PB')), n: number('q') };
      return { type: 'ec', curve, point };
    }
  }
}

/** Table B.8. */
export function encodeContent(kind: AuthenticationKind, authority: Buffer, subject: CertifiedKey): Buffer {
  const { cpi, key } = AUTHENTICATION_KINDS[kind];
  const parameters = parametersOf(subject.numbers);
  return Buffer.concat([
    Buffer.of(subject.isAuthority ? cpi : cpi + 1),
    authority,
    subject.holder,
    subject.authorisation,
    fromHex(subject.oid),
    ...Object.entries(key).map(([name, bytes]) => fromBigInt(BigInt(parameters[name] as bigint | number), bytes)),
  ]);
}

function decodeContent(content: Buffer, issuer: CertifiedKey): CertifiedKey | undefined {
  const kind = (Object.keys(AUTHENTICATION_KINDS) as AuthenticationKind[]).find((one) =>
    [0, 1].includes((content[0] ?? 0) - AUTHENTICATION_KINDS[one].cpi),
  );
  if (kind === undefined) {
    return undefined;
  }
  const { cpi, authority, device, key } = AUTHENTICATION_KINDS[kind];
  const isAuthority = content[0] === cpi;
  const layout = { CPI: 1, CAR: 8, CHR: 12, CHA: 7, OID: (isAuthority ? authority : device).length / 2, ...key };
  let end = 0;
  const values = new Map(Object.entries(layout).map(([name, bytes]) => [name, content.subarray(end, (end += bytes))]));
  const value = (name: string): Buffer => values.get(name) ?? Buffer.alloc(0);
  const numbers = keyFrom(kind, value, issuer.numbers);
  return numbers && end === content.length && value('CAR').equals(issuer.holder.subarray(4))
    ? { holder: value('CHR'), authorisation: value('CHA'), oid: toHex(value('OID')), numbers, isAuthority }
    : undefined;
}

/** The file of Table B.11 or B.12. */
export function sealContent(content: Buffer, { key, oid, reference }: Issuer): Buffer {
  const [numbers, name] = [numbersOf(key), hashOf(oid)];
  if (numbers.type === 'rsa' && !PKCS1.includes(oid)) {
    const remainder = content.subarray(recoverableBytes(numbers));
    const signature = signRecoverably(key, name, content.subarray(0, recoverableBytes(numbers)), remainder);
    return encodeTlv(0x7f21, encodeTlv(0x5f37, signature), encodeTlv(0x5f38, remainder), encodeTlv(0x42, reference));
  }
  const digest = hash(name, content);
  const signature =
    numbers.type === 'rsa'
      ? rsaPrivate(key, pkcs1Input(numbers, digestInfoOf(name, digest)))
      : signDigest(key, numbers, digest);
  return encodeTlv(0x7f21, encodeTlv(0x5f4e, content), encodeTlv(0x5f37, signature));
}

/** The key in the objects of PSO: VERIFY CERTIFICATE, if the issuer signed them. */
export function unsealContent(objects: ReadonlyMap<number, Buffer>, issuer: CertifiedKey): CertifiedKey | undefined {
  const { numbers, oid } = issuer;
  const [signature, content, remainder] = [0x5f37, 0x5f4e, 0x5f38].map((tag) => objects.get(tag));
  if (signature && remainder && numbers.type === 'rsa') {
    const inside = recoverMessage(numbers, hashOf(oid), signature, remainder);
    return inside && decodeContent(Buffer.concat([inside, remainder]), issuer);
  }
  if (signature === undefined || content === undefined) {
    return undefined;
  }
  const isSigned =
    numbers.type === 'rsa'
      ? isRsaSignature(numbers, hash(hashOf(oid), content), signature)
      : isGroupSignature(numbers, hashOf(oid), content, signature);
  return isSigned ? decodeContent(content, issuer) : undefined;
}
