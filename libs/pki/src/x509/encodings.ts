// Only a certificate's body is signed. Anyone can write the rest in another way, which gives it another digest.
import { Tag, der, parseTlv, readSequence, readUnsigned } from '../asn1/index.js';
import { attempt } from '../attempt.js';
import { bitLength, fromBigInt, toBigInt } from '../bytes.js';
import { FormatError } from '../errors.js';
import { CURVES } from '../keys/index.js';
import type { Certificate } from './types.js';

/** RSA moduli in use are multiples of 128 bits. */
const RSA_STEP_BYTES = 16;
/** r is random below the order, so it is this much shorter in one signature of 2^32. */
const MAX_MISSING_BITS = 32;

/** (r, s) verifies exactly when (r, n - s) does. The issuer's curve is any that r fits. */
function valuesOfS(r: bigint, s: bigint): bigint[] {
  const orders = Object.values(CURVES)
    .map(({ n }) => n)
    .filter((n) => r < n && s < n && bitLength(n) - bitLength(r) <= MAX_MISSING_BITS);
  return [s, ...orders.map((n) => n - s)];
}

function strictSignatures({ signatureAlgorithm: algorithm, signature }: Certificate): Buffer[] {
  if (algorithm.scheme === 'eddsa') {
    return [signature];
  }
  if (algorithm.scheme === 'rsa-pkcs1' || algorithm.scheme === 'rsa-pss') {
    const width = Math.ceil(signature.length / RSA_STEP_BYTES) * RSA_STEP_BYTES;
    return [signature, Buffer.concat([Buffer.alloc(width - signature.length), signature])];
  }
  if (algorithm.scheme === 'ecdsa' && algorithm.format === 'plain') {
    const half = signature.length >> 1;
    const r = signature.subarray(0, half);
    return valuesOfS(toBigInt(r), toBigInt(signature.subarray(half)))
      .filter((s) => bitLength(s) <= 8 * half)
      .map((s) => Buffer.concat([r, fromBigInt(s, half)]));
  }
  const numbers = readSequence(parseTlv(signature), 'the signature');
  const [r, s] = [readUnsigned(numbers[0], 'r'), readUnsigned(numbers[1], 's')];
  const values = algorithm.scheme === 'ecdsa' ? valuesOfS(r, s) : [s];
  return values.map((value) => der.sequence(der.integer(r), der.integer(value)));
}

/** The bytes received, and those in which an issuer that keeps to DER may have published the same certificate. */
export function encodingsOf(certificate: Certificate): Buffer[] {
  const { raw, tbs } = certificate;
  const signatures = attempt(() => strictSignatures(certificate));
  const algorithm = parseTlv(tbs).find(Tag.Sequence);
  if (signatures instanceof FormatError || !algorithm) {
    return [raw];
  }
  return [raw, ...signatures.map((signature) => der.sequence(tbs, algorithm.raw, der.bits(signature)))];
}
