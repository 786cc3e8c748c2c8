export { serveOperations } from './operations-server.js';
export {
  type AddRequest,
  type Key,
  OperationError,
  addSource,
  findKey,
  groupDeltas,
  removeSource,
  setDistrust,
} from './operations.js';
export { certificatesIn } from './pins.js';
export { type SyncOptions, Syncer } from './syncer.js';
export { type RunningTrustSync, startTrustSync } from './worker.js';
