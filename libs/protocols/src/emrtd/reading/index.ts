export { type InspectOptions, inspectPassport } from './inspect-passport.js';
export { READING_WARNINGS } from './warnings.js';
