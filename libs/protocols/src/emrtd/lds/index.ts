export { LDS_FILES, type LdsFile } from './files.js';
