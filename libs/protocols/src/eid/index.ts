export { EID_FIELDS, type EidAddress, type EidField, type EidFields, type EidPlace } from './fields.js';
export { offersEid } from './offer.js';
export { EID_REQUESTS, type EidRequest, checkEidRequest } from './request.js';
export {
  EID_PIN_ACTIONS,
  type EidChipDetails,
  type EidData,
  type EidOptions,
  type EidPinAction,
  type EidPinData,
  type EidPinStatus,
} from './types.js';
