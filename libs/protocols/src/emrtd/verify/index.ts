export {
  PASSPORT_REASONS,
  PASSPORT_WARNINGS,
  type PassportCheckId,
  type PassportReason,
  type PassportWarningCode,
} from './codes.js';
export type { PassportData } from './data.js';
export type { DataGroupStatus } from './groups.js';
export type { PassportOptions } from './options.js';
export { examinePassport, verifyPassport } from './verify.js';
export type { ExtendedAccess } from './sensitive.js';
