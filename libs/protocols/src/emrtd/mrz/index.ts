export * from './access-key.js';
export * from './check-digit.js';
export { type DatedMrz, resolveMrzDates } from './dates.js';
export * from './parse.js';
export type { PersonName } from './text.js';
