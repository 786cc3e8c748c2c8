export { type HolderBehaviour, MdocHolder } from './holder.js';
export type { MdocForgery } from './issuer-forgery.js';
export type { SpecimenMdoc } from './issuer-mso.js';
export { type ReaderAuthority, coseSignerOf, createReaderAuthority } from './issuer-pki.js';
export type { StatusListOptions } from './issuer-status.js';
export { type MdocIssueOptions, type MdocIssuer, type MdocIssuerOptions, createMdocIssuer } from './issuer.js';
export { MDOC_SCENARIO_NAMES, type MdocScenario, type MdocScenarioName, createMdocScenarios } from './scenarios.js';
export type { WalletBehaviour, WalletHolder } from './wallet/behaviour.js';
export { SpecimenWallet } from './wallet/wallet.js';
