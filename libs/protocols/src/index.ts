export * from './describe-file.js';
export * from './eac/index.js';
export * from './eid/index.js';
export * from './emrtd/index.js';
export { type CardKind, identifyCard } from './identify-card.js';
export * from './iso7816/index.js';
export * from './mdoc/index.js';
export * from './result/index.js';
export * from './sigg/index.js';
