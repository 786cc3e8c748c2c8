// EF.COM: ICAO 9303-10 §4.6.1.
import { attempt } from '../../attempt.js';
import type { PassportEvidence } from '../evidence.js';
import { decodeCom } from '../lds/com.js';
import type { Sod } from '../lds/sod.js';
import { type Departure, departuresFrom } from './departure.js';

/** A later minor version stays readable. */
export const isLdsVersion = (version: string | undefined): boolean => /^1\.\d+$/.test(version ?? '');

export function comDepartures({ files: { com }, chip }: PassportEvidence, { hashes }: Sod): Departure[] {
  if (com === undefined) {
    return departuresFrom('com-malformed', 'EF.COM', () => [[chip === undefined, 'is missing, or cut short']]);
  }
  const listed = attempt(() => decodeCom(com)).value?.dataGroups ?? [...hashes.keys()];
  return [
    ...departuresFrom('com-malformed', 'EF.COM', () => {
      const { ldsVersion, unicodeVersion } = decodeCom(com);
      return [
        [isLdsVersion(ldsVersion), 'has no LDS version that is known'],
        [unicodeVersion === '4.0.0', 'does not have the Unicode version 4.0.0'],
      ];
    }),
    ...departuresFrom('com-inconsistent', 'EF.COM', () => [
      [listed.length === hashes.size && listed.every((number) => hashes.has(number)), 'lists other groups than EF.SOD'],
    ]),
  ];
}
