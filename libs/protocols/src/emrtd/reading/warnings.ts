import type { Warning } from '../../result/index.js';

/** What can be odd about the way that a chip was read. */
export const READING_WARNINGS = ['no-access-control', 'access-fallback', 'session-restarted'] as const;

export type ReadingWarning = Warning<(typeof READING_WARNINGS)[number]>;
