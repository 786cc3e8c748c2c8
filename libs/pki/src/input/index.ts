export { decodeText } from './text.js';
export { unwrapInput } from './unwrap.js';
