// The ways in which a document can be authentic, and yet not be made as ICAO 9303 says. BSI TR-03105 part 5.1 has an
// inspection system refuse each of them.
import type { DeclaredFaultKind } from '#pki';
import { attempt } from '../../attempt.js';

interface Kind {
  /** What a deviation or defect list calls it. */
  readonly declaredAs?: DeclaredFaultKind;
}

export const DEPARTURES = {
  'mrz-malformed': { declaredAs: 'mrz-data-wrong' },
  'mrz-check-digit-wrong': { declaredAs: 'mrz-check-digit-wrong' },
  'group-malformed': { declaredAs: 'data-group-malformed' },
  'sod-malformed': { declaredAs: 'data-group-malformed' },
  'signer-malformed': { declaredAs: 'signer-malformed' },
  'card-security-wrong': { declaredAs: 'card-security-malformed' },
  'atr-info-malformed': { declaredAs: 'chip' },
  /** EF.COM is unsigned and decides nothing. ICAO's and BSI's lists of known faults each have a type for a wrong one. */
  'com-malformed': {},
  'com-inconsistent': {},
  /** New Zealand, the United Kingdom. */
  'face-length-short': {},
  /** China; formerly France and Belgium. */
  'content-type-legacy': {},
  /** Malaysia, Ukraine. */
  'signer-misnamed': {},
  /** The CSCAs of China, Denmark, Estonia, Latvia, Slovenia and others have issued such certificates. */
  'signer-extensions-off': {},
  /** Chips of Canada, China, New Zealand and the United States have no extended length to state. */
  'atr-info-incomplete': {},
  /** ICAO 9303-11 §9.8.4 makes the data object optional. */
  'status-not-protected': {},
} as const satisfies Record<string, Kind>;

export type DepartureReason = keyof typeof DEPARTURES;

export const kindOf = (reason: DepartureReason): Kind => DEPARTURES[reason];

export interface Departure {
  readonly reason: DepartureReason;
  /** Names fields, and never their values. */
  readonly message: string;
  /** As a deviation list counts: 20 is EF.SOD. */
  readonly dataGroup?: number;
  /** Every profile minds it: there is no face to compare with the traveller's. */
  readonly isGrave?: true;
}

/** Whether something holds, and what to say if it does not. */
export type Rule = readonly [holds: boolean, message: string];

/** A departure for each rule that is broken, or one for a file that cannot even be held against them. */
export function departuresFrom(
  reason: DepartureReason,
  name: string,
  rules: () => readonly Rule[],
  dataGroup?: number,
): Departure[] {
  const { value, error } = attempt(rules);
  if (value?.every(([holds]) => holds)) {
    return [];
  }
  const messages = error
    ? [`cannot be read: ${error.message}`]
    : value.flatMap(([holds, message]) => (holds ? [] : [message]));
  return [...new Set(messages)].map((message) => ({ reason, message: `${name} ${message}`, dataGroup }));
}
