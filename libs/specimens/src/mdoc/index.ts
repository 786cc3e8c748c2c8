export { type HolderBehaviour, MdocHolder } from './holder.js';
export type { MdocForgery } from './issuer-forgery.js';
export type { SpecimenMdoc } from './issuer-mso.js';
export { type ReaderAuthority, coseSignerOf, createReaderAuthority } from './issuer-pki.js';
export type { StatusListOptions } from './issuer-status.js';
export { type MdocIssueOptions, type MdocIssuer, type MdocIssuerOptions, createMdocIssuer } from './issuer.js';
