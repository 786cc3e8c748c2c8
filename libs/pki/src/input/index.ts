export { toPem } from './pem.js';
export { decodeText } from './text.js';
export { unwrapInput } from './unwrap.js';
