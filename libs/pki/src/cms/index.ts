export { parseSignedData, parseSignerIdentifier } from './signed-data.js';
export type * from './types.js';
export { findSignerCertificate, verifySigner } from './verify.js';
