export { type StatusList, parseStatusList } from './list.js';
export { statusListsAt, verifyStatusList } from './verify.js';
