export * from './encode.js';
export * from './tlv.js';
export * from './values.js';
