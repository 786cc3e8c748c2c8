export * from './sign1.js';
export { type CoseCurveName, KEY_AGREEMENT_CURVES, SIGNATURE_CURVES } from './key-curves.js';
export { parseKeyPair } from './key-file.js';
export {
  type CoseKeyPair,
  agreeSecret,
  coseSigner,
  generateKeyPair,
  keyPairFromSecret,
  keyPairOf,
} from './key-pair.js';
export { type CoseKey, coseKeySpki, encodeCoseKey, parseCoseKey, verificationKey } from './key.js';
export * from './mac0.js';
