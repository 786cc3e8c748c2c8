export type { AuthenticationKind } from './authentication-certificates.js';
export { AuthenticationPki, type AuthenticationPkiOptions } from './authentication-pki.js';
export {
  SPECIMEN_SIGNATURE_SECRETS,
  type SignatureIssueOptions,
  type SpecimenSignatureCard,
  issueSignatureCard,
} from './issue.js';
export { SIGNATURE_MAKERS, type SignatureMaker, type SignatureMakerName } from './makers.js';
export { signatureScenarios } from './scenarios.js';
export { SignatureChip } from './signature-chip.js';
export { SignaturePki, type SignaturePkiOptions } from './signature-pki.js';
