export { offersEid } from './access/offer.js';
export { describeEidFile } from './describe.js';
export { EID_FIELDS, type EidAddress, type EidField, type EidFields, type EidPlace } from './fields.js';
export { type InspectEidOptions, inspectEid } from './inspect.js';
export { type ManageEidPinOptions, manageEidPin } from './manage-pin.js';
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
export { EID_REASONS, EID_WARNINGS } from './verify/codes.js';
