// A private key in a user's file.
import { type KeyObject, createPrivateKey } from 'node:crypto';
import { attempt } from '../attempt.js';
import { cborBytes, decodeCbor } from '../cbor/index.js';
import { FormatError } from '../errors.js';
import { decodeText, unwrapInput } from '../input/index.js';
import { COSE_CURVES, type CoseCurveName } from './key-curves.js';
import { type CoseKeyPair, keyPairFromSecret, keyPairOf } from './key-pair.js';
import { CoseKeyLabel, coseKeyCurve } from './key.js';

/** Room for a key with its chain of certificates, as hex in UTF-16. */
const MAX_KEY_FILE_BYTES = 256 * 1024;

function fromJwk(text: string): CoseKeyPair {
  let jwk: { crv?: unknown; d?: unknown };
  try {
    jwk = JSON.parse(text) as typeof jwk;
  } catch {
    // The parser's own message would quote the key.
    throw new FormatError('malformed', 'the key starts like a JWK, but is not JSON');
  }
  if (typeof jwk.crv !== 'string' || !Object.hasOwn(COSE_CURVES, jwk.crv)) {
    throw new FormatError('unsupported', 'the JWK names no curve of ISO 18013-5 Table 22');
  }
  if (typeof jwk.d !== 'string') {
    throw new FormatError('malformed', 'the JWK is a public key: the private key is needed');
  }
  const curve = jwk.crv as CoseCurveName;
  // Worked examples write it in hex, which is too long to be the same key size in base64url.
  const isHex = jwk.d.length === 2 * COSE_CURVES[curve].size && /^[0-9a-f]+$/i.test(jwk.d);
  return keyPairFromSecret(curve, Buffer.from(jwk.d, isHex ? 'hex' : 'base64url'));
}

function importDer(key: Buffer, type: 'pkcs8' | 'sec1'): KeyObject | undefined {
  try {
    return createPrivateKey({ key, format: 'der', type });
  } catch {
    return undefined;
  }
}

/** Worked examples give a P-256 key as its bare number in hex. Any other file of that length is no key. */
function fromBinary(bytes: Buffer, isUnwrapped: boolean): CoseKeyPair | undefined {
  const imported = importDer(bytes, 'pkcs8') ?? importDer(bytes, 'sec1');
  if (imported) {
    return keyPairOf(imported);
  }
  const item = attempt(() => decodeCbor(bytes));
  if (!(item instanceof FormatError) && item.type === 'map') {
    const d = cborBytes(item.map.get(CoseKeyLabel.D), "the COSE_Key's private part");
    return keyPairFromSecret(coseKeyCurve(item.map), d);
  }
  return bytes.length === COSE_CURVES['P-256'].size && isUnwrapped ? keyPairFromSecret('P-256', bytes) : undefined;
}

/** Reads PKCS #8, SEC 1 or a COSE_Key, as binary, PEM, hex or base64; or a JWK. */
export function parseKeyPair(file: Buffer): CoseKeyPair {
  if (file.length > MAX_KEY_FILE_BYTES) {
    throw new FormatError('too-large', `a key file has at most ${MAX_KEY_FILE_BYTES} bytes`);
  }
  const text = attempt(() => decodeText(file).trim());
  if (typeof text === 'string' && text.startsWith('{')) {
    return fromJwk(text);
  }
  if (typeof text === 'string' && /BEGIN ENCRYPTED|Proc-Type: *4, *ENCRYPTED/i.test(text)) {
    throw new FormatError('unsupported', 'the key is encrypted: decrypt it with "openssl pkey"');
  }
  for (const object of unwrapInput(file)) {
    const pair = fromBinary(object, object !== file);
    if (pair) {
      return pair;
    }
  }
  throw new FormatError('malformed', 'there is no private key in PKCS #8, SEC 1, JWK or COSE_Key form');
}
