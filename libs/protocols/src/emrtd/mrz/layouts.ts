/** A line, and the first and last position in it. All count from 1, as in the standard's tables. */
export type Span = readonly [line: number, first: number, last: number];

export interface Layout {
  readonly format: 'TD1' | 'TD2' | 'TD3';
  readonly lines: number;
  readonly width: number;
  readonly name: Span;
  /** The number and the dates are each followed by their check digit. */
  readonly documentNumber: Span;
  readonly dateOfBirth: Span;
  readonly dateOfExpiry: Span;
  readonly nationality: Span;
  readonly sex: Span;
  readonly optionalData: Span;
  readonly optionalData2?: Span;
  /** What the last check digit of line 2 covers. */
  readonly composite: readonly Span[];
}

export const DOCUMENT_CODE: Span = [1, 1, 2];
export const ISSUING_STATE: Span = [1, 3, 5];

const SECOND_OF_TWO_LINES = {
  documentNumber: [2, 1, 9],
  nationality: [2, 11, 13],
  dateOfBirth: [2, 14, 19],
  sex: [2, 21, 21],
  dateOfExpiry: [2, 22, 27],
} as const;

/** ICAO 9303 parts 5 (TD1), 6 (TD2) and 4 (TD3). */
// prettier-ignore
export const LAYOUTS: readonly Layout[] = [
  {
    format: 'TD1', lines: 3, width: 30,
    documentNumber: [1, 6, 14], optionalData: [1, 16, 30],
    dateOfBirth: [2, 1, 6], sex: [2, 8, 8], dateOfExpiry: [2, 9, 14], nationality: [2, 16, 18], optionalData2: [2, 19, 29],
    name: [3, 1, 30],
    composite: [[1, 6, 30], [2, 1, 7], [2, 9, 15], [2, 19, 29]],
  },
  {
    format: 'TD2', lines: 2, width: 36,
    name: [1, 6, 36], ...SECOND_OF_TWO_LINES, optionalData: [2, 29, 35],
    composite: [[2, 1, 10], [2, 14, 20], [2, 22, 35]],
  },
  {
    format: 'TD3', lines: 2, width: 44,
    name: [1, 6, 44], ...SECOND_OF_TWO_LINES, optionalData: [2, 29, 42],
    composite: [[2, 1, 10], [2, 14, 20], [2, 22, 43]],
  },
];
