// Key pairs, made when they are needed, and the signatures that they give.
import { type KeyObject, constants, createPrivateKey, generateKeyPairSync, sign } from 'node:crypto';
import { CURVES, type CurveName, HASH_OIDS, type HashName, der, encodeTlv, hash, parseTlv, readBits } from '#pki';

export type KeySpec =
  | { readonly type: 'rsa' | 'dsa'; readonly bits?: number }
  /** Explicit curve parameters, as ICAO 9303-12 requires, unless `named`. */
  | { readonly type: 'ec'; readonly curve?: CurveName; readonly named?: boolean };

export interface SpecimenKey {
  readonly type: KeySpec['type'];
  readonly privateKey: KeyObject;
  /** The SubjectPublicKeyInfo. */
  readonly spki: Buffer;
}

/** How a key signs. The key's type decides the scheme, and `pss` chooses between RSA's two. */
export interface Signing {
  /** SHA-256 by default. */
  readonly hash?: HashName;
  readonly pss?: boolean;
  /** For PSS; the hash's length by default. */
  readonly saltLength?: number;
  /** For ECDSA: r ‖ s, under the identifiers of BSI TR-03111. */
  readonly plain?: boolean;
}

const SIGNATURE_OIDS: Record<KeySpec['type'], Partial<Record<HashName, string>>> = {
  rsa: {
    sha1: '1.2.840.113549.1.1.5',
    sha224: '1.2.840.113549.1.1.14',
    sha256: '1.2.840.113549.1.1.11',
    sha384: '1.2.840.113549.1.1.12',
    sha512: '1.2.840.113549.1.1.13',
    ripemd160: '1.3.36.3.3.1.2',
  },
  dsa: {
    sha1: '1.2.840.10040.4.3',
    sha224: '2.16.840.1.101.3.4.3.1',
    sha256: '2.16.840.1.101.3.4.3.2',
    sha384: '2.16.840.1.101.3.4.3.3',
    sha512: '2.16.840.1.101.3.4.3.4',
  },
  ec: {
    sha1: '1.2.840.10045.4.1',
    sha224: '1.2.840.10045.4.3.1',
    sha256: '1.2.840.10045.4.3.2',
    sha384: '1.2.840.10045.4.3.3',
    sha512: '1.2.840.10045.4.3.4',
  },
};

/** BSI TR-03111 §5.2.1.1. */
export const PLAIN_ECDSA = new Map<HashName, string>(
  (['sha1', 'sha224', 'sha256', 'sha384', 'sha512', 'ripemd160'] as const).map((name, index) => [
    name,
    `0.4.0.127.0.7.1.1.4.1.${index + 1}`,
  ]),
);

const RSASSA_PSS = '1.2.840.113549.1.1.10';
const MGF1 = '1.2.840.113549.1.1.8';

/** Node can deadlock when a freshly generated key is inspected while its generator is collected. A copy cannot. */
export function detached(privateKey: KeyObject): KeyObject {
  return createPrivateKey({ key: privateKey.export({ type: 'pkcs8', format: 'der' }), type: 'pkcs8', format: 'der' });
}

function generatePair(spec: KeySpec): { privateKey: KeyObject; publicKey: KeyObject } {
  switch (spec.type) {
    case 'rsa':
      return generateKeyPairSync('rsa', { modulusLength: spec.bits ?? 2048 });
    case 'dsa': {
      const modulusLength = spec.bits ?? 2048;
      return generateKeyPairSync('dsa', { modulusLength, divisorLength: modulusLength > 1024 ? 256 : 160 });
    }
    case 'ec':
      return generateKeyPairSync('ec', {
        namedCurve: CURVES[spec.curve ?? 'brainpoolP256r1'].opensslName,
        paramEncoding: spec.named ? 'named' : 'explicit',
      });
  }
}

/** A new key pair. RSA and DSA take a good part of a second: make one, and pass it wherever a `key` is asked for. */
export function generateSpecimenKey(spec: KeySpec = { type: 'ec' }): SpecimenKey {
  const { privateKey, publicKey } = generatePair(spec);
  return { type: spec.type, privateKey: detached(privateKey), spki: publicKey.export({ type: 'spki', format: 'der' }) };
}

export function keyFrom(key: KeySpec | SpecimenKey | undefined): SpecimenKey {
  return key !== undefined && 'privateKey' in key ? key : generateSpecimenKey(key);
}

/** RFC 5280 §4.2.1.2, method 1. */
export function keyIdentifier({ spki }: SpecimenKey): Buffer {
  return hash('sha1', readBits(parseTlv(spki).children()[1], 'the public key'));
}

export function hashAlgorithm(name: HashName, { nullParameters = false } = {}): Buffer {
  return der.sequence(der.oid(HASH_OIDS[name]), ...(nullParameters ? [der.null()] : []));
}

/** RFC 4055 §3.1. DER leaves out the fields that have their default, SHA-1 and a salt of 20 bytes. */
function pssParameters(name: HashName, saltLength: number): Buffer {
  const digest = hashAlgorithm(name, { nullParameters: true });
  return der.sequence(
    ...(name === 'sha1' ? [] : [encodeTlv(0xa0, digest), encodeTlv(0xa1, der.sequence(der.oid(MGF1), digest))]),
    ...(saltLength === 20 ? [] : [encodeTlv(0xa2, der.integer(saltLength))]),
  );
}

export interface SignatureScheme {
  /** The AlgorithmIdentifier. */
  readonly algorithm: Buffer;
  sign(data: Buffer): Buffer;
}

export function signatureScheme({ type, privateKey }: SpecimenKey, signing: Signing = {}): SignatureScheme {
  const name = signing.hash ?? 'sha256';
  if (signing.pss && type === 'rsa') {
    const saltLength = signing.saltLength ?? hash(name).length;
    return {
      algorithm: der.sequence(der.oid(RSASSA_PSS), pssParameters(name, saltLength)),
      sign: (data) => sign(name, data, { key: privateKey, padding: constants.RSA_PKCS1_PSS_PADDING, saltLength }),
    };
  }
  const isPlain = signing.plain && type === 'ec';
  const oid = isPlain ? PLAIN_ECDSA.get(name) : SIGNATURE_OIDS[type][name];
  if (oid === undefined || signing.pss) {
    throw new TypeError(`a key of type ${type} cannot sign with ${signing.pss ? 'PSS' : name}`);
  }
  return {
    algorithm: der.sequence(der.oid(oid), ...(type === 'rsa' ? [der.null()] : [])),
    sign: (data) => sign(name, data, { key: privateKey, dsaEncoding: isPlain ? 'ieee-p1363' : 'der' }),
  };
}

/** The SEQUENCE of content, algorithm and signature that certificates and CRLs share. */
export function signedObject(toBeSigned: Buffer, scheme: SignatureScheme): Buffer {
  return der.sequence(toBeSigned, scheme.algorithm, der.bits(scheme.sign(toBeSigned)));
}
