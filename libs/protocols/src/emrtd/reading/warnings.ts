import type { Warning } from '../../result/index.js';
import { NOT_READ_REASONS } from './sensitive/requests.js';

/** What can be odd about the way that a chip was read. */
export const READING_WARNINGS = [
  'no-access-control',
  'access-fallback',
  'session-restarted',
  'ef-dir-differs',
  ...NOT_READ_REASONS,
] as const;

export type ReadingWarning = Warning<(typeof READING_WARNINGS)[number]>;
