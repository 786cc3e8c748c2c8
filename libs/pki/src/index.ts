export * from './asn1/index.js';
export * from './bytes.js';
export * from './cms/index.js';
export * from './errors.js';
export * from './keys/index.js';
export * from './lists/index.js';
export * from './trust/index.js';
export * from './x509/index.js';
