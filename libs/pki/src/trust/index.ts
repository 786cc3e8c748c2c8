export { type FollowedLinks, followLinks } from './links.js';
export * from './profiles.js';
export { TrustStore } from './store.js';
export type * from './types.js';
export { validateCertificate } from './validate.js';
export { type OcspOptions, type OcspReason, checkOcspResponse } from './ocsp.js';
export { type TlsServerOptions, type TlsServerValidation, validateTlsServer } from './tls-server.js';
