export { isAuthority, isSelfSigned, knownCertificate, parseCertificate } from './certificate.js';
export { parseCrl } from './crl.js';
export { type CertificateHandles, DeferredCertificate, handlesOf } from './deferred.js';
export { type CertificateDescription, type CrlDescription, describeCertificate, describeCrl } from './describe.js';
export { parseName } from './name.js';
export { verifySignedBy } from './signed.js';
export type * from './types.js';
export { readSerialNumber, readTime } from './values.js';
