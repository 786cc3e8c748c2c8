export { type StatusList, isStatusList, parseStatusList } from './list.js';
export { statusListsAt, verifyStatusList } from './verify.js';
