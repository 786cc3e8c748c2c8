export type { Lds2Files, TerminalTrust } from '../chip/contents.js';
export {
  type RecordSeal,
  biometricsFile,
  certificateRecord,
  issueLds2Signer,
  specimenLds2,
  travelRecord,
  visaRecord,
} from './lds2-records.js';
export { passportEacScenarios } from './scenarios.js';
