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

/**
 * The zone in a chip's DG1, if each of its characters is the one that was scanned or the one that took its place. A
 * document that was issued with a wrong check digit invites a repair of a character that was read correctly.
 */
export function zoneBorneOut(scan: Scan | undefined, dg1: Buffer | undefined): string | undefined {
  if (scan?.kind !== 'mrz' || scan.unrepaired?.length !== scan.text.length || !dg1) {
    return undefined;
  }
  const { text, unrepaired } = scan;
  const file = dg1.toString('latin1', 0, 2 * text.length);
  const isRead = (character: string, at: number): boolean => character === text[at] || character === unrepaired[at];
  for (let start = 0; start + text.length <= file.length; start++) {
    const zone = file.slice(start, start + text.length);
    if (Array.from(zone).every(isRead)) {
      return zone;
    }
  }
  return undefined;
}
