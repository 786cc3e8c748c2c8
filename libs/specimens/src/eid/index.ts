export type { EidBehaviour } from './behaviour.js';
export { formatEidCard, parseEidCard } from './card-file.js';
export type { EidContents, EidFiles } from './contents.js';
export type { EidHolder } from './data-groups.js';
export { EidChip } from './eid-chip.js';
export type { EidForgery } from './forgery.js';
export { type EidIssueOptions, type SpecimenEidCard, issueEidCard } from './issue.js';
export { type EidLoadOptions, loadEidCard } from './load.js';
export { eidScenarios } from './scenarios.js';
