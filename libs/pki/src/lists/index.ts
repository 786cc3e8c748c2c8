export { admitTrust } from './admission/admit.js';
export { checkListSignature } from './admission/signature.js';
export { type TrustDescription, describeProblem, describeTrustObject } from './describe.js';
export { type TrustFile, holdsBlockListsAlone, loadTrust, withDeltasJoined } from './load.js';
export { type ListedMaterial, trustMaterialOf } from './material.js';
export { readTrustFile, readTrustStream } from './read.js';
export { isOlderIssue, succeed } from './succession.js';
export type * from './types.js';
