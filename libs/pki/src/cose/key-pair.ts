// Private keys on the curves of ISO 18013-5 Table 22: making them, agreeing a secret and signing.
import {
  type KeyObject,
  createPrivateKey,
  createPublicKey,
  diffieHellman,
  generateKeyPairSync,
  randomBytes,
  sign,
} from 'node:crypto';
import { der, parseTlv, readBits, readSequence } from '../asn1/index.js';
import { toBigInt } from '../bytes.js';
import { FormatError } from '../errors.js';
import { encodePoint, parsePublicKey } from '../keys/index.js';
import { COSE_CURVES, type CoseCurveName } from './key-curves.js';
import { type CoseKey, importCoseKey, keyAlgorithm, weierstrassCurve } from './key.js';
import { CoseAlgorithm, type CoseSigner } from './sign1.js';

export interface CoseKeyPair {
  readonly publicKey: CoseKey;
  readonly privateKey: KeyObject;
}

const SINGLE_COORDINATE = new Map<string | undefined, CoseCurveName>([
  ['x25519', 'X25519'],
  ['x448', 'X448'],
  ['ed25519', 'Ed25519'],
  ['ed448', 'Ed448'],
]);

const HASHES = {
  [CoseAlgorithm.ES256]: 'sha256',
  [CoseAlgorithm.ES384]: 'sha384',
  [CoseAlgorithm.ES512]: 'sha512',
  [CoseAlgorithm.EdDSA]: null,
} as const;

/** Works out the public key. Refuses a key of a kind that Table 22 does not have. */
export function keyPairOf(privateKey: KeyObject): CoseKeyPair {
  const spki = createPublicKey(privateKey).export({ format: 'der', type: 'spki' });
  const single = SINGLE_COORDINATE.get(privateKey.asymmetricKeyType);
  if (single !== undefined) {
    const x = readBits(readSequence(parseTlv(spki), 'the key')[1], 'the key');
    return { privateKey, publicKey: { curve: single, x } };
  }
  const key = parsePublicKey(spki);
  if (key.type !== 'ec' || !(key.curve.name in COSE_CURVES)) {
    const kind = key.type === 'ec' ? key.curve.name : key.type.toUpperCase();
    throw new FormatError('unsupported', `the key is ${kind}, which is not in ISO 18013-5 Table 22`);
  }
  const point = encodePoint(key.curve, key.point);
  const [x, y] = [point.subarray(1, 1 + key.curve.size), point.subarray(1 + key.curve.size)];
  return { privateKey, publicKey: { curve: key.curve.name as CoseCurveName, x, y } };
}

/** Node can deadlock when a generated KeyObject is used while its generator is collected, so the key is imported. */
export function generateKeyPair(name: CoseCurveName): CoseKeyPair {
  const curve = weierstrassCurve(name);
  if (curve === undefined) {
    return keyPairFromSecret(name, randomBytes(COSE_CURVES[name].size));
  }
  const generated = generateKeyPairSync('ec', {
    namedCurve: curve.opensslName,
    publicKeyEncoding: { format: 'der', type: 'spki' },
    privateKeyEncoding: { format: 'der', type: 'sec1' },
  });
  const point = generated.publicKey.subarray(-2 * curve.size);
  return {
    privateKey: createPrivateKey({ key: generated.privateKey, format: 'der', type: 'sec1' }),
    publicKey: { curve: name, x: point.subarray(0, curve.size), y: point.subarray(curve.size) },
  };
}

/** The pair whose private key is `d`, as COSE and JWK write it. */
export function keyPairFromSecret(name: CoseCurveName, d: Buffer): CoseKeyPair {
  const curve = weierstrassCurve(name);
  const inRange = curve ? toBigInt(d) > 0n && toBigInt(d) < curve.n : d.length === COSE_CURVES[name].size;
  if (!inRange) {
    throw new FormatError('malformed', `the private key is not one of ${name}`);
  }
  const secret = curve ? der.sequence(der.integer(1), der.octets(d)) : der.octets(d);
  const key = der.sequence(der.integer(0), keyAlgorithm(name), der.octets(secret));
  return keyPairOf(createPrivateKey({ key, format: 'der', type: 'pkcs8' }));
}

/** Z_AB of ECKA-DH (BSI TR-03111 §4.3.1), or the output of X25519 or X448. */
export function agreeSecret(own: CoseKeyPair, peer: CoseKey): Buffer {
  if (!COSE_CURVES[peer.curve].agrees) {
    throw new FormatError('unsupported', `an ${peer.curve} key cannot agree a secret`);
  }
  if (own.publicKey.curve !== peer.curve) {
    throw new FormatError('malformed', `one key is on ${own.publicKey.curve} and the other on ${peer.curve}`);
  }
  try {
    return diffieHellman({ privateKey: own.privateKey, publicKey: importCoseKey(peer) });
  } catch (cause) {
    // OpenSSL refuses a point of small order, which would give a secret that anyone knows (RFC 7748 §6.1).
    throw new FormatError('malformed', `the ${peer.curve} key gives no secret`, { cause });
  }
}

/** Signs with the algorithm that goes with the key's curve. */
export function coseSigner({ publicKey, privateKey }: CoseKeyPair, chain?: readonly Buffer[]): CoseSigner {
  const algorithm = COSE_CURVES[publicKey.curve].signs;
  if (algorithm === undefined) {
    throw new FormatError('unsupported', `an ${publicKey.curve} key cannot sign`);
  }
  return {
    algorithm,
    chain,
    sign: (data) => sign(HASHES[algorithm], data, { key: privateKey, dsaEncoding: 'ieee-p1363' }),
  };
}
