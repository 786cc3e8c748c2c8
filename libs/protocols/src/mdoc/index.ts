export { attestedAge, nearestAttestation } from './model/age.js';
export type { ElementValue, MdocData, MdocDocument, NameSpaces } from './model/data.js';
export { MDL_DOC_TYPE, MDL_NAME_SPACE } from './model/mdl.js';
export { type OnlineHandover, onlineTranscript, parseOnlineHandover } from './model/online.js';
export { type Retention, mergeRetention, splitByRetention } from './model/retention.js';
export {
  bareTranscript,
  deriveTranscriptKey,
  deviceAuthenticationBytes,
  readerAuthenticationBytes,
} from './model/transcript.js';
export { type DeviceRequestOptions, buildDeviceRequest, parseReaderAuth } from './request/build.js';
export { parseRequestProfile, parseRequestProfiles } from './request/parse-profile.js';
export { type DeviceRequest, type DocRequest, parseDeviceRequest } from './request/parse.js';
export {
  type DocumentRequest,
  REQUEST_PROFILES,
  type RequestProfile,
  type RequestedElement,
} from './request/profile.js';
export { openDcApiResponse } from './response/dc-api.js';
export { describeMdocMessage } from './response/describe.js';
export { type NamedStatusList, namedStatusLists } from './status/wanted.js';
export type { MdocReason, MdocWarningCode } from './verify/codes.js';
export type { MdocOptions } from './verify/options.js';
export { examineMdoc, verifyMdoc } from './verify/verify.js';
export { describeEngagement } from './engagement/describe.js';
export type { Engagement } from './engagement/engagement.js';
export { SessionEncryption } from './session/encryption.js';
export { type InspectMdocOptions, type RetrievedMdocData, inspectMdoc } from './session/inspect-mdoc.js';
export { proximityTranscript } from './session/transcript.js';
export { type FrameChannel, TRANSPORT_NAMES, type TransportName } from './transport/channel.js';
export { type ConnectionOptions, MdocConnection } from './transport/connection.js';
export type * from './transport/drivers.js';
export type { MdocTimeouts } from './transport/waiting.js';
export * from './server/index.js';
