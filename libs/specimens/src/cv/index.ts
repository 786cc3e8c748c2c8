export {
  type CvHolder,
  type CvIssueOptions,
  type SpecimenTerminal,
  type SpecimenTerminalOptions,
  type TerminalPki,
  type TerminalPkiOptions,
  createSectorKey,
  createTerminalPki,
} from './terminal-pki.js';
