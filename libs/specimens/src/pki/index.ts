export { type BlockListOptions, issueBlockList, issueBlockListSigner, specimenBlockLists } from './block-list.js';
