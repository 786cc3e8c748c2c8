// `idgate/protocols`. What is here keeps working in every later release; index.ts is for idgate's own packages.

// Results
export { Aborted, PROFILES } from './index.js';
export type {
  AbortReason,
  AskSecret,
  Check,
  CheckId,
  CheckStatus,
  DocumentKind,
  Profile,
  Result,
  SecretPrompt,
  Stats,
  Verdict,
  Warning,
} from './index.js';

// Travel documents
export {
  accessKeyFromCan,
  accessKeyFromFields,
  accessKeyFromMrz,
  describeLdsFile,
  inspectPassport,
  localChannel,
  parseMrz,
  passportFilesFrom,
  runBatch,
  verifyPassport,
} from './index.js';
export type {
  AccessKey,
  BatchStep,
  CardChannel,
  InspectOptions,
  Mrz,
  PassportData,
  PassportFiles,
  PassportOptions,
  SensitiveData,
  Transmit,
} from './index.js';

// eID cards
export { EID_REQUESTS, identifyCard, inspectEid, manageEidPin } from './index.js';
export type { CardKind, EidData, EidPinData, EidRequest, InspectEidOptions, ManageEidPinOptions } from './index.js';

// Signature cards
export { operateSignatureCard, parseSignatureTerminal, verifyCardSignature } from './index.js';
export type { SignatureCardData, SignatureCardOptions, SignatureOperation, SignedDocument } from './index.js';

// Mobile documents
export {
  MdocConnection,
  REQUEST_PROFILES,
  buildDeviceRequest,
  describeEngagement,
  describeMdocMessage,
  inspectMdoc,
  onlineTranscript,
  openDcApiResponse,
  parseReaderAuth,
  parseRequestProfile,
  splitByRetention,
  verifyMdoc,
} from './index.js';
export type { FrameChannel, InspectMdocOptions, MdocData, MdocDocument, MdocOptions, RequestProfile } from './index.js';
export type * from './mdoc/transport/drivers.js';
