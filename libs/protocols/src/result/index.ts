export * from './aborted.js';
export * from './conclude.js';
export * from './profile.js';
export type * from './result.js';
export * from './secrets.js';
export type { StepName, StepOptions } from './steps.js';
