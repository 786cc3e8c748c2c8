// An MRZ in which the agent has replaced characters that OCR confuses.
import type { Scan } from './gateway-port.js';

/** It holds a count and no more of the zone, since a warning goes to the audit log. */
export function repairWarnings(scan: Scan | undefined): { code: 'scan-repaired'; message: string }[] {
  if (scan?.kind !== 'mrz' || scan.unrepaired === undefined) {
    return [];
  }
  const { text, unrepaired } = scan;
  const count = Array.from(text).filter((character, at) => character !== unrepaired[at]).length;
  const characters = count === 1 ? '1 character' : `${count} characters`;
  return [{ code: 'scan-repaired', message: `The reader repaired ${characters} of the scanned MRZ (O/0, I/1 or B/8)` }];
}
