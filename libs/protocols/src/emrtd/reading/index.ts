export { type InspectOptions, inspectPassport } from './inspect-passport.js';
export { READING_WARNINGS } from './warnings.js';
export { NOT_READ_REASONS, type NotReadReason, SENSITIVE_DATA, type SensitiveData } from './sensitive/requests.js';
