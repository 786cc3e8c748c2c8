export { CV_ALGORITHMS, type CvAlgorithm, cvAlgorithm, signCv } from './algorithms.js';
export {
  type CvCertificate,
  type CvCertificateFields,
  encodeCvCertificate,
  parseCvCertificate,
} from './certificate.js';
export { type CvChainResult, type CvProblem, type CvReason, verifyCvCertificate, verifyCvChain } from './chain.js';
export {
  type Chat,
  chatBits,
  chatOf,
  confine,
  decodeChat,
  effectiveAuthorization,
  encodeAuthorizationExtensions,
  encodeChat,
  missingRights,
} from './chat.js';
export { type CvDescription, encodeCvDescription, parseCvDescription } from './description.js';
export { type CvExtension, descriptionExtension, encodeCvExtension, sectorExtension } from './extensions.js';
export { type CvHierarchy, type CvNode, cvIdentity, resolveCvHierarchy } from './hierarchy.js';
export {
  type CvPublicKey,
  cvKeyFinder,
  decodeCvPublicKey,
  encodeCvPublicKey,
  isSameCvKey,
  verifyCvSignature,
} from './public-key.js';
export {
  type CvRequest,
  type CvRequestSignatures,
  encodeCvRequest,
  parseCvRequest,
  verifyCvRequest,
} from './request.js';
export {
  type CvRole,
  type Lds2Application,
  type Right,
  type TerminalType,
  lds2ReadRights,
  rightsOf,
} from './rights.js';
export { CvTag } from './tags.js';
export { type TerminalKey, softwareTerminalKey } from './terminal-key.js';
export {
  type Terminal,
  type TerminalChain,
  type TerminalChoice,
  type TerminalMaterial,
  type TerminalProblem,
  type TerminalRoute,
  type TerminalSector,
  TerminalSet,
  type TerminalSource,
  createTerminalSource,
} from './terminal-source.js';
export { cvDay, cvExpiresAt } from './values.js';
export { describeCvFile } from './describe.js';
export { type CvObject, MAX_CV_FILE_BYTES, readCvFile } from './files.js';
export { type CvFinding, judgeCvObjects } from './judge.js';
