// OCR takes O for 0, I for 1 and B for 8, and the other way round.
import { type CheckedMrzField, type MrzLayout, type MrzSpan, parseMrz } from '#protocols/transport';

const AS_DIGIT: Readonly<Record<string, string>> = { O: '0', I: '1', B: '8' };
const AS_LETTER: Readonly<Record<string, string>> = { 0: 'O', 1: 'I', 8: 'B' };

export interface Zone {
  readonly layout: MrzLayout;
  /** Its rows, joined. */
  readonly text: string;
  /** The same before any repair. */
  readonly scanned: string;
  /** The names of the fields in which a character was replaced. */
  readonly repaired: readonly string[];
  /** The fields whose check digit is still wrong. */
  readonly wrong: readonly CheckedMrzField[];
}

type Alphabet = 'digits' | 'letters' | 'both';
type Field = readonly [name: string, span: MrzSpan, alphabet: Alphabet];

interface Place {
  readonly at: number;
  readonly field: string;
  readonly alphabet: Alphabet;
}

/** A date's unknown part is fillers, or X on some documents. */
const FITS: Readonly<Record<Alphabet, RegExp>> = { digits: /[\d<X]/, letters: /[A-Z<]/, both: /./ };

const digitAfter = ([line, , last]: MrzSpan): MrzSpan => [line, last + 1, last + 1];

function placesOf(layout: MrzLayout): Place[] {
  const { width, documentNumber, dateOfBirth, dateOfExpiry, optionalData, optionalData2 } = layout;
  const fields: Field[] = [
    ['document code', [1, 1, 1], 'letters'],
    ['issuing state', [1, 3, 5], 'letters'],
    ['name', layout.name, 'letters'],
    ['document number', documentNumber, 'both'],
    ['document number', digitAfter(documentNumber), 'digits'],
    ['nationality', layout.nationality, 'letters'],
    ['date of birth', dateOfBirth, 'digits'],
    ['date of birth', digitAfter(dateOfBirth), 'digits'],
    ['sex', layout.sex, 'letters'],
    ['date of expiry', dateOfExpiry, 'digits'],
    ['date of expiry', digitAfter(dateOfExpiry), 'digits'],
    ['optional data', optionalData, 'both'],
    ...(layout.format === 'TD3' ? [['optional data', digitAfter(optionalData), 'digits'] as const] : []),
    ...(optionalData2 ? [['optional data', optionalData2, 'both'] as const] : []),
    ['last check digit', [2, width, width], 'digits'],
  ];
  return fields.flatMap(([field, [line, first, last], alphabet]) =>
    Array.from({ length: last - first + 1 }, (_, i) => ({ at: (line - 1) * width + first - 1 + i, field, alphabet })),
  );
}

const replaced = (text: string, at: number, character: string): string =>
  text.slice(0, at) + character + text.slice(at + 1);

function judged(
  { layout, scanned }: Pick<Zone, 'layout' | 'scanned'>,
  text: string,
  repaired: readonly string[],
): Zone {
  return { layout, text, scanned, repaired: [...new Set(repaired)], wrong: parseMrz(text).wrongCheckDigits };
}

/** Where a field takes only digits, or only letters, a confused character has one reading. */
function withForcedRepairs(layout: MrzLayout, places: readonly Place[], scanned: string): Zone | undefined {
  const repaired: string[] = [];
  let text = scanned;
  for (const { at, field, alphabet } of places) {
    const character = text.charAt(at);
    if (!FITS[alphabet].test(character)) {
      const meant = (alphabet === 'digits' ? AS_DIGIT : AS_LETTER)[character];
      if (meant === undefined) {
        return undefined;
      }
      text = replaced(text, at, meant);
      repaired.push(field);
    }
  }
  return judged({ layout, scanned }, text, repaired);
}

/** Where a field takes both, one character is replaced, if exactly one replacement makes every check digit right. */
function withOneRepair(zone: Zone, places: readonly Place[]): Zone | undefined {
  const repairs = places.flatMap(({ at, field, alphabet }) => {
    const character = zone.text.charAt(at);
    const other = alphabet === 'both' ? (AS_DIGIT[character] ?? AS_LETTER[character]) : undefined;
    return other === undefined ? [] : [judged(zone, replaced(zone.text, at, other), [...zone.repaired, field])];
  });
  const [only, ...more] = repairs.filter(({ wrong }) => wrong.length === 0);
  return more.length === 0 ? only : undefined;
}

/**
 * `undefined` for what does not have the shape of a zone. A zone that cannot be repaired whole is left as scanned.
 * @param text Of the layout's length, in A to Z, 0 to 9 and <.
 */
export function repairZone(layout: MrzLayout, text: string): Zone | undefined {
  const places = placesOf(layout);
  const zone = withForcedRepairs(layout, places, text);
  if (!zone || zone.wrong.length === 0) {
    return zone;
  }
  return withOneRepair(zone, places) ?? { ...zone, text, repaired: [] };
}
