// What all scanners have in common.
import { z } from 'zod';
import type { ReaderCapabilities } from '#messaging';
import { duration } from '../duration.js';
import type { PartEvents } from '../parts.js';
import { LAYOUT_NAMES } from './text/keyboard.js';
import type { Reading } from './text/read-scan.js';

export const SCANS: ReaderCapabilities = { scans: ['mrz', 'can', 'qr'] };

const affix = z.string().max(64).optional();
export const AFFIX_OPTIONS = { prefix: affix, suffix: affix };
export const STREAM_OPTIONS = { ...AFFIX_OPTIONS, gap: duration('100ms', '1m', '1s') };

export const layoutOption = z.string().trim().toLowerCase().pipe(z.enum(LAYOUT_NAMES)).optional();
export const pathOption = z
  .string()
  .trim()
  .regex(/^[^\0]+$/, { error: 'must be a path' });

export function deliver(events: PartEvents, { scan, report }: Reading): void {
  events.notice(report);
  if (scan) {
    events.scanned(scan);
  }
}
