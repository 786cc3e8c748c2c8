// The encodings alone, for a reader agent, which has no use for keys, certificates or trust.
export * from './asn1/index.js';
export * from './bytes.js';
export * from './cbor/index.js';
export * from './errors.js';
export { decodeText } from './input/text.js';
