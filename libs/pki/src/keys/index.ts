export {
  HASH_BYTES,
  HASH_OIDS,
  hasDigest,
  hash,
  parseHashAlgorithm,
  parseSignatureAlgorithm,
  signatureAlgorithmFromOid,
} from './algorithms.js';
export { CURVES } from './curves.js';
export { encodePoint, explicitCurveParameters, parseDomainParameters, standardizedParameters } from './domain.js';
export {
  type ExplicitCurve,
  explicitCurveKey,
  explicitCurveOf,
  multiplyOnExplicitCurve,
  parseExplicitCurve,
} from './explicit-curve.js';
export { KeyOid } from './oids.js';
export { dhPower, modPow } from './modular.js';
export { addPoints, decodePoint, multiplyPoint } from './points.js';
export { keyFingerprint, outlineKey, parsePublicKey } from './public-key.js';
export { describeKey, isWeakHash, isWeakKey } from './strength.js';
export type * from './types.js';
export { verifySignature } from './verify.js';
