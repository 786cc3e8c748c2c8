export { parseSignedData, parseSignerIdentifier } from './signed-data.js';
export type * from './types.js';
export { findSignerCertificate, identifiesCertificate, verifySigner } from './verify.js';
