// Finds a machine-readable zone among what a scanner puts around it and between its rows.
import { MRZ_LAYOUTS } from '#protocols/transport';
import { type Zone, repairZone } from './repair.js';

/** A TD3 zone with eight characters off each end has the shape of a TD2 zone. */
const AFFIX = /^[A-Z0-9]{0,7}$/;
/** P, or A, C or I for cards, or V for visas (ICAO 9303 parts 4 to 7). 1 is a misread I. */
const ZONE = /^[PACIV1][A-Z0-9<]+$/;
const LONGEST_FIRST = MRZ_LAYOUTS.toSorted((a, b) => b.lines * b.width - a.lines * a.width);

/** In capitals, without spaces, and without marks at the ends of a row, such as the `_` that some readers pad with. */
export function cleanRows(rows: readonly string[]): string[] {
  return rows.map((row) =>
    row
      .replace(/[\s\p{Cf}]/gu, '')
      .replace(/[a-z]/g, (letter) => letter.toUpperCase())
      .replace(/^[^A-Z0-9<]+|(?<![^A-Z0-9<])[^A-Z0-9<]+$/g, ''),
  );
}

/** The places at which a row ends, or a mark such as the colon of `MRZ:` stands. */
function breaksOf(rows: readonly string[]): number[] {
  let length = 0;
  const ends = rows.map((row) => (length += row.length));
  const marks = [...rows.join('').matchAll(/[^A-Z0-9<]/g)].flatMap(({ index }) => [index, index + 1]);
  return [0, ...ends, ...marks].sort((a, b) => a - b);
}

/** Every different zone in these clean rows. Letters or digits that touch one are dropped if its check digits are right. */
export function findZones(rows: readonly string[]): Zone[] {
  const text = rows.join('');
  const breaks = text.includes('<') ? breaksOf(rows) : [];
  const found: (Zone & { start: number; end: number })[] = [];
  for (const layout of breaks.length > 0 ? LONGEST_FIRST : []) {
    for (let start = 0, end = layout.lines * layout.width; end <= text.length; start++, end++) {
      const candidate = text.slice(start, end);
      if (!ZONE.test(candidate) || found.some((longer) => longer.start < end && start < longer.end)) {
        continue;
      }
      const before = text.slice(
        breaks.findLast((at) => at <= start),
        start,
      );
      const after = text.slice(
        end,
        breaks.find((at) => at >= end),
      );
      const zone = AFFIX.test(before) && AFFIX.test(after) ? repairZone(layout, candidate) : undefined;
      if (zone && (zone.wrong.length === 0 || before + after === '')) {
        found.push({ ...zone, start, end });
      }
    }
  }
  return [...new Map(found.map((zone) => [zone.text, zone])).values()];
}
