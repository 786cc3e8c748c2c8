import type { PartKind } from './parts.js';

/** Each `type` of the readers file. An agent loads only those that its file names. */
export const PART_KINDS: Readonly<Record<string, () => Promise<PartKind>>> = {};
