// What a reader agent needs of the protocols: moving bytes to a card or a phone. No document cryptography is here.
export { LAYOUTS as MRZ_LAYOUTS, type Layout as MrzLayout, type Span as MrzSpan } from './emrtd/mrz/layouts.js';
export { type CheckedMrzField, parseMrz } from './emrtd/mrz/parse.js';
export * from './iso7816/transport.js';
export { type Engagement } from './mdoc/engagement/engagement.js';
export { MAX_QR_CHARACTERS, isMdocQr } from './mdoc/engagement/qr.js';
export { SESSION_TERMINATION } from './mdoc/session/messages.js';
export { type FrameChannel, MAX_MESSAGE_BYTES, type TransportName, messageTooLarge } from './mdoc/transport/channel.js';
export { readEngagement } from './mdoc/transport/choose.js';
export { type ConnectionOptions, MdocConnection } from './mdoc/transport/connection.js';
export type * from './mdoc/transport/drivers.js';
export { MDOC_TIMEOUTS, type MdocTimeouts, deferred, unlessAborted } from './mdoc/transport/waiting.js';
export { type AbortReason, Aborted } from './result/aborted.js';

// The mdoc's side of a handover, for the specimen wallet.
export { encodeHandoverSelect, parseHandoverRequest } from './mdoc/engagement/handover.js';
export type { RetrievalMethod } from './mdoc/engagement/methods.js';
export { Tnf, countedText, encodeNdef, parseNdef } from './mdoc/engagement/ndef.js';
