export type { SignatureCardOptions } from './actions/session.js';
export { isSignatureCard } from './card/opening.js';
export { SIGNATURE_REASONS, SIGNATURE_WARNINGS } from './codes.js';
export { describeSignatureCardFile } from './describe.js';
export { operateSignatureCard } from './operate.js';
export { MAX_SIGNED_BYTES, SIGNATURE_ACTIONS, parseSignatureOperation } from './operation.js';
export { type SignatureTerminal, parseSignatureTerminal } from './terminal/terminal-file.js';
export * from './types.js';
export { type SignedDocument, type VerifySignatureOptions, verifyCardSignature } from './verify/verify.js';
