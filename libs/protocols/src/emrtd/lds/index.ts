export type { DataGroupFields } from './data-groups.js';
export { describeLdsFile } from './describe.js';
export type { DocumentDetails, PersonToNotify, PersonalDetails } from './details.js';
export type { FaceImage } from './face.js';
export { LDS_FILES, type LdsFile } from './files.js';
export type { DocumentImage, ImageSize } from './image.js';
export { MAX_LDS_FILE_BYTES, type NamedFile, passportFilesFrom, recogniseLdsFile } from './recognise.js';
export { type Sod, decodeSod } from './sod.js';
