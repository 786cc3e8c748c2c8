export type { ChipBehaviour } from './chip/behaviour.js';
export type { ChipContents } from './chip/contents.js';
export { PassportChip, type ReceivedCommand } from './chip/passport-chip.js';
export type { Forgery } from './passport/forgery.js';
export { type IssueOptions, type SpecimenPassport, issuePassport } from './passport/issue.js';
export { type LoadOptions, loadChip } from './passport/load.js';
export type { MrzFields } from './passport/mrz.js';
export type {
  ActiveAuthenticationSpec,
  ChipAuthenticationSpec,
  PaceSpec,
  PaceVariant,
} from './passport/security-infos.js';
export { type SodOptions, signSod } from './passport/sod.js';
export { type CertificateOptions, type SpecimenSigner, issueCertificate } from './pki/certificate.js';
export { type CmsOptions, signCms } from './pki/cms.js';
export { type CrlOptions, issueCrl } from './pki/crl.js';
export { type KeySpec, type Signing, type SpecimenKey, generateSpecimenKey } from './pki/keys.js';
export { type NameSpec, encodeName } from './pki/names.js';
export {
  type MasterListOptions,
  type SpecimenPki,
  type SpecimenPkiOptions,
  createSpecimenPki,
} from './pki/specimen-pki.js';
export { SCENARIO_NAMES, type Scan, type Scenario, type ScenarioName, createScenarios } from './scenarios.js';
export * from './mdoc/index.js';
export type { CardScenario, CardScenarioSet, SpecimenCard } from './card-scenario.js';
export { cardScenarioSets } from './card-scenario-sets.js';
export * from './cv/index.js';
export * from './eac/index.js';
export * from './eid/index.js';
export * from './pki/index.js';
export * from './sigg/index.js';
export { type InsertedCard, type VpcdCard, insertIntoVpcd } from './vpcd.js';
