export {
  type BlockList,
  type BlockListSector,
  type BlockListStatus,
  DEFAULT_BLOCK_LIST_AGE_MS,
  isCurrentBlockList,
} from './block-lists.js';
export { IdSet } from './id-set.js';
export { type FollowedLinks, followLinks } from './links.js';
export * from './profiles.js';
export { TrustStore } from './store.js';
export type * from './types.js';
export { validateCertificate } from './validate.js';
export { type OcspOptions, type OcspReason, checkOcspResponse } from './ocsp.js';
export { type TlsServerOptions, type TlsServerValidation, validateTlsServer } from './tls-server.js';
export { weakAlgorithmsOfKey } from './weak-algorithms.js';
export { joinTrustMaterial } from './join.js';
