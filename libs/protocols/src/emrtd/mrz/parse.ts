import { FormatError } from '#pki/encoding';
import { checkDigit } from './check-digit.js';
import { DOCUMENT_CODE, ISSUING_STATE, LAYOUTS, type Layout, type Span } from './layouts.js';
import { type PersonName, compact, splitName, trimFillers } from './text.js';

export type CheckedMrzField = 'document number' | 'date of birth' | 'date of expiry' | 'optional data' | 'composite';

/** A machine-readable zone. Fields have no trailing fillers, but dates stay as the six characters they are. */
export interface Mrz extends PersonName {
  readonly format: Layout['format'];
  readonly lines: readonly string[];
  readonly documentCode: string;
  readonly issuingState: string;
  /** The name fills its field, so the holder's may be longer. */
  readonly nameMayBeTruncated: boolean;
  readonly documentNumber: string;
  readonly nationality: string;
  readonly dateOfBirth: string;
  /** `X` stands for the filler, as it does in the visual zone. */
  readonly sex: string;
  readonly dateOfExpiry: string;
  readonly optionalData: string;
  /** TD1 only: the optional data of line 2. */
  readonly optionalData2?: string;
  readonly wrongCheckDigits: readonly CheckedMrzField[];
}

interface CheckedField {
  readonly value: string;
  readonly digit: string;
}

function layoutOf(zone: string): Layout {
  const stray = zone.search(/[^A-Z0-9<]/);
  if (stray >= 0) {
    throw new FormatError('malformed', `character ${stray + 1} of the MRZ is not one of A to Z, 0 to 9 and <`);
  }
  const layout = LAYOUTS.find(({ lines, width }) => lines * width === zone.length);
  if (layout === undefined) {
    const shapes = LAYOUTS.map(({ format, lines, width }) => `${lines} lines of ${width} (${format})`).join(', ');
    throw new FormatError('malformed', `the MRZ has ${zone.length} characters; a whole one has ${shapes}`);
  }
  return layout;
}

function cut(lines: readonly string[], [line, first, last]: Span): string {
  return (lines[line - 1] ?? '').slice(first - 1, last);
}

function cutChecked(lines: readonly string[], span: Span): CheckedField {
  const [line, , last] = span;
  return { value: cut(lines, span), digit: cut(lines, [line, last + 1, last + 1]) };
}

/**
 * On TD1 and TD2, a filler in place of the check digit says that the number goes on in the optional data, up to its
 * check digit and a filler (ICAO 9303-5 §4.2.2).
 */
function cutNumber(lines: readonly string[], layout: Layout): { number: CheckedField; optionalData: string } {
  const number = cutChecked(lines, layout.documentNumber);
  const optionalData = cut(lines, layout.optionalData);
  const [overflow = ''] = layout.format === 'TD3' || number.digit !== '<' ? [] : optionalData.split('<');
  if (overflow === '') {
    return { number, optionalData };
  }
  return {
    number: { value: number.value + overflow.slice(0, -1), digit: overflow.slice(-1) },
    optionalData: optionalData.slice(overflow.length + 1),
  };
}

function findWrongCheckDigits(lines: readonly string[], layout: Layout, number: CheckedField): CheckedMrzField[] {
  const composite = layout.composite.map((span) => cut(lines, span)).join('');
  const fields: [CheckedMrzField, CheckedField][] = [
    ['document number', number],
    ['date of birth', cutChecked(lines, layout.dateOfBirth)],
    ['date of expiry', cutChecked(lines, layout.dateOfExpiry)],
    ['composite', { value: composite, digit: cut(lines, [2, layout.width, layout.width]) }],
  ];
  if (layout.format === 'TD3') {
    fields.splice(3, 0, ['optional data', cutChecked(lines, layout.optionalData)]);
  }
  // An empty field may have a filler for its check digit.
  const isRight = ({ value, digit }: CheckedField): boolean =>
    digit === checkDigit(value) || /^<+$/.test(value + digit);
  return fields.filter(([, field]) => !isRight(field)).map(([name]) => name);
}

/** Reads a zone with any line ends or none, in any case. Wrong check digits are listed for the caller to judge. */
export function parseMrz(text: string): Mrz {
  const zone = compact(text, 'the MRZ');
  const layout = layoutOf(zone);
  const { format, width } = layout;
  const lines = [0, 1, 2].slice(0, layout.lines).map((line) => zone.slice(line * width, (line + 1) * width));
  const { number, optionalData } = cutNumber(lines, layout);
  const name = cut(lines, layout.name);
  const { surname, givenNames } = splitName(name);
  return {
    format,
    lines,
    documentCode: trimFillers(cut(lines, DOCUMENT_CODE)),
    issuingState: trimFillers(cut(lines, ISSUING_STATE)),
    surname,
    givenNames,
    nameMayBeTruncated: !name.endsWith('<'),
    documentNumber: trimFillers(number.value),
    nationality: trimFillers(cut(lines, layout.nationality)),
    dateOfBirth: cut(lines, layout.dateOfBirth),
    sex: cut(lines, layout.sex).replace('<', 'X'),
    dateOfExpiry: cut(lines, layout.dateOfExpiry),
    optionalData: trimFillers(optionalData),
    ...(layout.optionalData2 && { optionalData2: trimFillers(cut(lines, layout.optionalData2)) }),
    wrongCheckDigits: findWrongCheckDigits(lines, layout, number),
  };
}
