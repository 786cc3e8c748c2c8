export { type AnchorSummary, listAnchors } from './anchors.js';
export { SourceContent } from './content.js';
export { type TrustDiff, diffOf } from './diff.js';
export { type TrustFollower, followTrust } from './follower.js';
export { DEFAULT_EXPIRY_DAYS, SOURCE_STATES, type SourceReport, type TrustReport, trustStatus } from './report.js';
export { TrustSnapshot, distrustedKeys, materialOf } from './snapshot.js';
export { TrustSnapshots, openTrustSnapshots } from './snapshots.js';
export {
  type SourceOrigin,
  type SourceRecord,
  type TrustState,
  after,
  newestIssues,
  withDistrust,
  withSource,
  withoutSource,
} from './state.js';
export type { SourceProblem, SourceStatus } from './status.js';
export { WANTED_LIMITS, type WantedList, type WantedLists } from './wanted.js';
