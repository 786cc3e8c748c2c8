// COSE_Sign1 (RFC 9052 §4.2) with x5chain (RFC 9360), as ISO 18013-5 uses it.
import {
  type CborInput,
  type CborItem,
  CborMap,
  CborTag,
  EncodedCbor,
  cborArray,
  cborBytes,
  cborMap,
  cborTagged,
  decodeCbor,
  encodeCbor,
} from '../cbor/index.js';
import { FormatError } from '../errors.js';
import { type PublicKey, type SignatureAlgorithm, verifySignature } from '../keys/index.js';

export const CoseHeader = { Algorithm: 1, Critical: 2, KeyId: 4, Type: 16, X5Chain: 33 } as const;
export const CoseAlgorithm = { ES256: -7, ES384: -35, ES512: -36, EdDSA: -8 } as const;

/** A signer, two intermediates and a root are the most seen. */
const MAX_CHAIN_LENGTH = 8;

const ecdsa = (hash: 'sha256' | 'sha384' | 'sha512'): SignatureAlgorithm => ({
  scheme: 'ecdsa',
  hash,
  format: 'plain',
});

/** Which keys each algorithm goes with: ISO 18013-5 §9.1.2.4. */
const ALGORITHMS = new Map<number | bigint, { readonly signature: SignatureAlgorithm; readonly keys: string[] }>([
  [CoseAlgorithm.ES256, { signature: ecdsa('sha256'), keys: ['P-256', 'brainpoolP256r1'] }],
  [CoseAlgorithm.ES384, { signature: ecdsa('sha384'), keys: ['P-384', 'brainpoolP320r1', 'brainpoolP384r1'] }],
  [CoseAlgorithm.ES512, { signature: ecdsa('sha512'), keys: ['P-521', 'brainpoolP512r1'] }],
  [CoseAlgorithm.EdDSA, { signature: { scheme: 'eddsa' }, keys: ['ed25519', 'ed448'] }],
  // RFC 9864 deprecates those four for these, each of which names its curve.
  [-9, { signature: ecdsa('sha256'), keys: ['P-256'] }],
  [-51, { signature: ecdsa('sha384'), keys: ['P-384'] }],
  [-52, { signature: ecdsa('sha512'), keys: ['P-521'] }],
  [-265, { signature: ecdsa('sha256'), keys: ['brainpoolP256r1'] }],
  [-266, { signature: ecdsa('sha384'), keys: ['brainpoolP320r1'] }],
  [-267, { signature: ecdsa('sha384'), keys: ['brainpoolP384r1'] }],
  [-268, { signature: ecdsa('sha512'), keys: ['brainpoolP512r1'] }],
  [-19, { signature: { scheme: 'eddsa' }, keys: ['ed25519'] }],
  [-53, { signature: { scheme: 'eddsa' }, keys: ['ed448'] }],
]);

export interface CoseSign1 {
  /** Whether it came inside tag 18. ISO 18013-5 says untagged; a CWT is tagged. */
  readonly tagged: boolean;
  /** The protected header as it was signed. */
  readonly protectedBytes: Buffer;
  readonly protectedHeader: CborMap;
  readonly unprotectedHeader: CborMap;
  /** `undefined` when detached. */
  readonly payload: Buffer | undefined;
  readonly signature: Buffer;
}

export type CoseFailure =
  | 'algorithm-unsupported'
  | 'algorithm-key-mismatch'
  | 'critical-header-unknown'
  | 'payload-missing'
  | 'signature-invalid';

export type CoseVerification =
  { readonly valid: true } | { readonly valid: false; readonly reason: CoseFailure; readonly message: string };

export function parseCoseSign1(item: CborItem | undefined): CoseSign1 {
  const tagged = item?.type === 'tag';
  const parts = cborArray(tagged ? cborTagged(item, CborTag.CoseSign1, 'COSE_Sign1') : item, 'COSE_Sign1');
  if (parts.length !== 4) {
    throw new FormatError('malformed', `COSE_Sign1 has ${parts.length} elements, not 4`);
  }
  const protectedBytes = cborBytes(parts[0], 'the protected header');
  return {
    tagged,
    protectedBytes,
    protectedHeader:
      protectedBytes.length === 0 ? new CborMap() : cborMap(decodeCbor(protectedBytes), 'the protected header'),
    unprotectedHeader: cborMap(parts[1], 'the unprotected header'),
    payload: parts[2]?.type === 'null' ? undefined : cborBytes(parts[2], 'the payload'),
    signature: cborBytes(parts[3], 'the signature'),
  };
}

/** The DER certificates of x5chain, the signer's first. None of them is trusted for being there. */
export function coseCertificateChain(message: CoseSign1): Buffer[] {
  const chain = message.protectedHeader.get(CoseHeader.X5Chain) ?? message.unprotectedHeader.get(CoseHeader.X5Chain);
  const items = chain === undefined ? [] : chain.type === 'array' ? chain.items : [chain];
  if (items.length > MAX_CHAIN_LENGTH) {
    throw new FormatError('too-large', `x5chain has more than ${MAX_CHAIN_LENGTH} certificates`);
  }
  return items.map((item) => cborBytes(item, 'a certificate of x5chain'));
}

const CONTEXT = new EncodedCbor(encodeCbor('Signature1'));
const NO_AAD = new EncodedCbor(encodeCbor(Buffer.alloc(0)));

/** Sig_structure (RFC 9052 §4.4), with an empty external_aad. */
function toBeSigned(protectedBytes: Buffer, payload: Buffer): Buffer {
  return encodeCbor([CONTEXT, protectedBytes, NO_AAD, payload]);
}

function understandsCritical({ protectedHeader }: CoseSign1): boolean {
  const critical = protectedHeader.get(CoseHeader.Critical);
  const understood = (label: CborItem): boolean =>
    label.type === 'integer' && (label.value === CoseHeader.Algorithm || label.value === CoseHeader.X5Chain);
  return critical === undefined || (critical.type === 'array' && critical.items.every(understood));
}

const failure = (reason: CoseFailure, message: string): CoseVerification => ({ valid: false, reason, message });

/**
 * Verifies the signature with the algorithm of the protected header. A payload that the caller built takes the place
 * of any attached copy: trusting that copy would let another session's signature pass.
 */
export function verifyCoseSign1(message: CoseSign1, key: PublicKey, detachedPayload?: Buffer): CoseVerification {
  const label = message.protectedHeader.get(CoseHeader.Algorithm);
  const algorithm = label?.type === 'integer' ? ALGORITHMS.get(label.value) : undefined;
  if (algorithm === undefined) {
    return failure('algorithm-unsupported', 'the protected header names no known form of ECDSA or EdDSA');
  }
  const keyKind = key.type === 'ec' ? key.curve.name : key.type;
  if (!algorithm.keys.includes(keyKind)) {
    return failure('algorithm-key-mismatch', `the signature algorithm does not go with a ${keyKind} key`);
  }
  if (!understandsCritical(message)) {
    return failure('critical-header-unknown', 'the protected header marks an unknown parameter as critical');
  }
  const payload = detachedPayload ?? message.payload;
  if (payload === undefined) {
    return failure('payload-missing', 'the payload is detached');
  }
  // RFC 9053 §2.1: r and s each have the width of the curve.
  const wellFormed = key.type !== 'ec' || message.signature.length === 2 * key.curve.size;
  const signed = toBeSigned(message.protectedBytes, payload);
  return wellFormed && verifySignature(algorithm.signature, key, signed, message.signature)
    ? { valid: true }
    : failure('signature-invalid', 'the signature does not match');
}

export interface CoseSigner {
  readonly algorithm: (typeof CoseAlgorithm)[keyof typeof CoseAlgorithm];
  /** DER certificates for x5chain, the signer's first. */
  readonly chain?: readonly Buffer[];
  /** Returns r ‖ s for ECDSA. */
  sign(data: Buffer): Buffer;
}

/** An untagged COSE_Sign1, for `encodeCbor`. */
export function createCoseSign1(payload: Buffer, signer: CoseSigner, { detached = false } = {}): CborInput {
  const protectedBytes = encodeCbor(new Map([[CoseHeader.Algorithm, signer.algorithm]]));
  const [first, ...others] = signer.chain ?? [];
  const unprotected = new Map<number, CborInput>();
  if (first !== undefined) {
    unprotected.set(CoseHeader.X5Chain, others.length === 0 ? first : [first, ...others]);
  }
  return [protectedBytes, unprotected, detached ? null : payload, signer.sign(toBeSigned(protectedBytes, payload))];
}
