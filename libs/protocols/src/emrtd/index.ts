export type * from './evidence.js';
export * from './lds/index.js';
export * from './lds2/index.js';
export * from './mrz/index.js';
export * from './verify/index.js';
export * from './security-infos/index.js';
export * from './reading/index.js';
