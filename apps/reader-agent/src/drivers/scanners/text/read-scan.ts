// What a scanner's text means. No report quotes the text: a zone is a password.
import { MAX_SCAN_LENGTH, type Scan } from '#messaging';
import { MAX_QR_CHARACTERS, readEngagement } from '#protocols/transport';
import type { QrScan } from '../../driver.js';
import { cleanRows, findZones } from './find-zone.js';
import { AS_SENT, type Spelling } from './keyboard.js';
import type { Zone } from './repair.js';

export const MAX_TEXT = MAX_QR_CHARACTERS;

export interface ScanFormat {
  readonly prefix?: string;
  readonly suffix?: string;
  /** The first is the one that is expected. */
  readonly spellings?: readonly Spelling[];
}

export interface Reading {
  /** A scan that is misread is passed on too: it replaces an earlier one, and its session tells the traveller. */
  readonly scan?: Scan | QrScan;
  /** For the operator. */
  readonly report: string;
  /** The fields in which an OCR confusion was repaired. */
  readonly repaired?: readonly string[];
  /** It has to be scanned again. */
  readonly misread?: true;
}

/** ISO/IEC 15424: `]`, the symbology and a modifier. */
const AIM_IDENTIFIER = /^\s*\][A-Za-z][\dA-Za-z]/;
/** In the framing of some readers, a checksum of any value follows ETX. */
// eslint-disable-next-line no-control-regex
const CHECKSUM = /\x03[^\p{Cc}](?=\p{Cc}|$)/gu;
/** Other lengths exist, but so do other barcodes. */
const CAN = /^[^\w<]?(\d{6})[^\w<]?$/;
/** A header, a flag or a checksum on a row of its own is no longer than this. */
export const MAX_STRAY = 7;
/** Fillers, as any layout shows them. */
const FILLERS = /<<|[;.\ue000]{4}/;

const lengthOf = (rows: readonly string[]): number => rows.join('').length;
const listed = (names: readonly string[]): string => names.map((name) => `the ${name}`).join(' and ');

function rowsOf(text: string, { prefix = '', suffix = '' }: ScanFormat): string[] {
  const [start, end] = [prefix, suffix].map((affix) => affix.replace(/\p{Cc}/gu, '').trim()) as [string, string];
  return text
    .replace(CHECKSUM, '\n')
    .normalize('NFKC')
    .split(/[\p{Cc}\u2028\u2029]+/u)
    .map((row) => row.trim())
    .map((row) => (row.startsWith(start) ? row.slice(start.length) : row))
    .map((row) => (row.endsWith(end) ? row.slice(0, row.length - end.length) : row))
    .map((row) => row.replace(AIM_IDENTIFIER, '').replace(/[\s\p{Cf}]/gu, ''))
    .filter((row) => row !== '');
}

function isEngagement(text: string): boolean {
  try {
    readEngagement({ kind: 'qr', text });
    return true;
  } catch {
    return false;
  }
}

/** The last that the rows hold, whole or not. */
function qrIn(rows: readonly string[]): string | undefined {
  const [, ...parts] = rows.join('').split(/mdoc:/i);
  const path = /^[\w+/-]+/.exec(parts.at(-1) ?? '')?.[0];
  return path && `mdoc:${path}`;
}

function zoneReading({ layout, text, scanned: unrepaired, repaired, wrong }: Zone): Reading {
  const scan = { kind: 'mrz', text } as const;
  const scanned = `An MRZ was scanned (${layout.format})`;
  if (wrong.length > 0) {
    const report = `${scanned} with a wrong check digit for ${listed(wrong)}, and no certain repair. Scan it again`;
    return { scan, report, misread: true };
  }
  return repaired.length > 0
    ? {
        scan: { ...scan, unrepaired },
        repaired,
        report: `${scanned}, and O/0, I/1 or B/8 repaired in ${listed(repaired)}`,
      }
    : { scan, report: scanned };
}

function readingsOf(rows: readonly string[]): Reading[] {
  const qr = qrIn(rows);
  if (qr !== undefined && isEngagement(qr)) {
    return [{ scan: { kind: 'qr', text: qr }, report: "A phone's QR code was scanned" }];
  }
  const [row = '', ...more] = rows.filter(({ length }) => length > 1);
  const can = more.length === 0 ? CAN.exec(row)?.[1] : undefined;
  if (can !== undefined) {
    return [{ scan: { kind: 'can', text: can }, report: 'A CAN was scanned' }];
  }
  return lengthOf(rows) <= MAX_SCAN_LENGTH ? findZones(cleanRows(rows)).map(zoneReading) : [];
}

function withSpelling(reading: Reading, { layout, capsLock }: Spelling, expected: Spelling): Reading {
  const causes = [
    ...(layout === expected.layout ? [] : [`a keyboard layout such as "${layout ?? 'us'}"`]),
    ...(capsLock ? ['Caps Lock'] : []),
  ];
  return causes.length > 0
    ? { ...reading, report: `${reading.report}. It was typed with ${causes.join(' and ')}` }
    : reading;
}

/** No text that a gateway can use: its session ends `unreadable-scan`. */
const refusal = (report: string): Reading => ({ scan: { kind: 'mrz', text: '' }, report, misread: true });
const textOf = ({ scan }: Reading): string | undefined => (scan?.kind === 'fields' ? undefined : scan?.text);
const doubtOf = ({ misread, repaired }: Reading): number => (misread ? 2 : repaired ? 1 : 0);

/** `undefined` unless the text holds a whole zone, engagement or CAN. */
export function readWholeScan(text: string, format: ScanFormat = {}): Reading | undefined {
  const { spellings = [AS_SENT] } = format;
  const [expected = AS_SENT] = spellings;
  const found: Reading[] = [];
  for (const spelling of spellings) {
    const readings = readingsOf(rowsOf(spelling.restore(text), format));
    if (readings.length > 1) {
      return refusal('Several MRZs were scanned at once. Scan one document');
    }
    if (spelling === expected && readings[0]) {
      return readings[0];
    }
    found.push(...readings.map((reading) => withSpelling(reading, spelling, expected)));
  }
  const [best, ...others] = found.sort((a, b) => doubtOf(a) - doubtOf(b));
  const rivals = (other: Reading): boolean =>
    best !== undefined && doubtOf(other) === doubtOf(best) && textOf(other) !== textOf(best);
  // A `;` for each `<` does not tell whether Y and Z have changed places, and no check digit covers a name.
  return others.some(rivals)
    ? refusal('A scan was typed with another keyboard layout, and it is not certain which. Set the scanner\'s "layout"')
    : best;
}

/** For a text to which nothing more will come. */
export function readScan(text: string, format: ScanFormat = {}): Reading {
  if (text.length > MAX_TEXT) {
    return { report: `A scan is ignored: it is longer than ${MAX_TEXT} characters`, misread: true };
  }
  const whole = readWholeScan(text, format);
  if (whole) {
    return whole;
  }
  const rows = rowsOf(format.spellings?.[0]?.restore(text) ?? text, format);
  const qr = qrIn(rows);
  if (qr !== undefined) {
    return { scan: { kind: 'qr', text: qr }, report: "A phone's QR code cannot be read", misread: true };
  }
  if (!FILLERS.test(rows.join(''))) {
    return { report: "A scan is ignored: it is no MRZ, CAN or phone's QR code", misread: true };
  }
  // The gateway has the last word: it also takes a zone that keeps to no standard's alphabet for its fields.
  const zone = cleanRows(rows).join('');
  return {
    scan: { kind: 'mrz', text: zone.slice(0, MAX_SCAN_LENGTH) },
    report: `A scan of ${zone.length} characters is not a whole, well-formed MRZ. Scan it again`,
    misread: true,
  };
}
