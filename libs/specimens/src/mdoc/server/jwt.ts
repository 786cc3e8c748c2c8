// A specimen's elements as JSON, and the JWS around them (ISO 18013-5 §9.2.2). It does without the verifier's library.
import { sign } from 'node:crypto';
import { type CborItem, decodeCbor, encodeCbor } from '#pki';
import type { SpecimenSigner } from '../../pki/certificate.js';
import type { SpecimenItem } from '../issuer-mso.js';

export type Claims = Record<string, unknown>;

const BITS: Record<string, number> = { prime256v1: 256, secp384r1: 384, secp521r1: 512 };

function jsonOf(item: CborItem): unknown {
  switch (item.type) {
    case 'bytes':
      return item.value.toString('base64url');
    case 'tag':
      return jsonOf(item.content);
    case 'array':
      return item.items.map(jsonOf);
    case 'map':
      return Object.fromEntries(Array.from(item.map, ([key, value]) => [String(key), jsonOf(value)]));
    default:
      return 'value' in item ? item.value : null;
  }
}

export const jsonValueOf = ({ value }: SpecimenItem): unknown => jsonOf(decodeCbor(encodeCbor(value)));

/** @param header Replaces parameters; `undefined` leaves one out. */
export function signJwt({ key, certificate }: SpecimenSigner, claims: Claims, header: Claims = {}): string {
  const bits = BITS[key.privateKey.asymmetricKeyDetails?.namedCurve ?? ''] ?? 256;
  const input = [{ typ: 'JWT', alg: `ES${bits}`, x5c: [certificate.toString('base64')], ...header }, claims]
    .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
    .join('.');
  const signature = sign(`sha${bits}`, Buffer.from(input), { key: key.privateKey, dsaEncoding: 'ieee-p1363' });
  return `${input}.${signature.toString('base64url')}`;
}
