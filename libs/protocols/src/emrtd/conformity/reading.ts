// What only a live chip shows: EF.ATR/INFO (ICAO 9303-10 §3.11.1), and the form of its protected answers.
import { Tag, type Tlv, readTlv } from '#pki';
import { attempt } from '../../attempt.js';
import type { Card } from '../../iso7816/card.js';
import { type Departure, departuresFrom } from './departure.js';

const EXTENDED_LENGTH_INFORMATION = 0x7f66;
const CARD_CAPABILITIES = 0x47;
/** In the third byte of the capabilities. */
const HAS_LENGTH_INFORMATION = 0x20;

/** As far as the file makes sense: chips pad it, or put their makers' data after the standard objects. */
function objectsOf(file: Buffer): Tlv[] {
  const objects: Tlv[] = [];
  const at = (offset: number): Tlv | undefined => attempt(() => readTlv(file, offset)).value;
  for (let object = at(0); object !== undefined; object = at(object.end)) {
    objects.push(object);
  }
  return objects;
}

function atrInfoDepartures(file: Buffer): Departure[] {
  const objects = objectsOf(file);
  const [flags, lengths] = [CARD_CAPABILITIES, EXTENDED_LENGTH_INFORMATION].map((wanted) =>
    objects.find(({ tag }) => tag === wanted),
  );
  if (lengths === undefined) {
    const saysSo = flags !== undefined && ((flags.value[2] ?? 0) & HAS_LENGTH_INFORMATION) === 0;
    return departuresFrom('atr-info-incomplete', 'EF.ATR/INFO', () => [
      [saysSo, 'lacks the extended length information'],
    ]);
  }
  return departuresFrom('atr-info-malformed', 'EF.ATR/INFO', () => [
    [lengths.children().filter(({ tag }) => tag === Tag.Integer).length >= 2, 'does not state both of its lengths'],
  ]);
}

export function readingDepartures(atrInfo: Buffer | undefined, card: Pick<Card, 'sawBareStatus'>): Departure[] {
  return [
    ...(atrInfo?.length ? atrInfoDepartures(atrInfo) : []),
    ...departuresFrom('status-not-protected', 'The chip', () => [
      [!card.sawBareStatus, 'leaves the status out of its protected answers'],
    ]),
  ];
}
