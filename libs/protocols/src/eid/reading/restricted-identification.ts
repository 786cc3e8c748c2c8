// Restricted Identification: BSI TR-03110-3 A.5 and B.4.
import { type Terminal, type TerminalSector, encodeTlv, fromBigInt, hash, oidContent, parseTlv } from '#pki';
import { attempt } from '../../attempt.js';
import type { RestrictedIdentificationInfo } from '../../emrtd/security-infos/eac.js';
import type { SecurityInfos } from '../../emrtd/security-infos/index.js';
import { type Card, successData } from '../../iso7816/card.js';
import {
  MseTemplate,
  findAuthenticationData,
  generalAuthenticate,
  manageSecurityEnvironment,
} from '../../iso7816/commands.js';
import { type Pending, answeredWith, queueOperation } from '../exchange.js';

/** By the sector's position in the certificate. */
const TAGS = { 1: { key: 0xa0, id: 0x81 }, 2: { key: 0xa2, id: 0x83 } } as const;

export type SectorId = { readonly sector: TerminalSector } & (
  { readonly id: Buffer } | { readonly id?: undefined; readonly problem: string; readonly hasNoKey?: true }
);

function queueSector(
  card: Card,
  { protocol, keyId }: RestrictedIdentificationInfo,
  sector: TerminalSector,
  key: Buffer,
): Pending<SectorId> {
  const tags = TAGS[sector.position];
  const reply = queueOperation(
    card,
    manageSecurityEnvironment(MseTemplate.InternalAuthentication, [
      encodeTlv(0x80, oidContent(protocol.oid)),
      encodeTlv(0x84, fromBigInt(keyId)),
    ]),
    generalAuthenticate([encodeTlv(tags.key, parseTlv(key).value)], 'last'),
  );
  return () => {
    const answer = successData(reply());
    if (answer === undefined) {
      const hint = card.channel.extendedLength ? '' : ', without extended-length APDUs';
      return { sector, problem: answeredWith('restricted identification', reply()) + hint };
    }
    const id = attempt(() => findAuthenticationData(answer, tags.id)).value;
    return id?.length === hash(protocol.hash).length
      ? { sector, id }
      : { sector, problem: "the card's identifier is malformed" };
  };
}

/** One identifier for each sector whose key we hold. Cards number their keys as they like: only the flag tells. */
export function queueIdentification(
  card: Card,
  signed: SecurityInfos,
  { sectors }: Terminal,
  use: 'revocation' | 'pseudonym',
): Pending<SectorId>[] {
  const info = signed.restrictedIdentification.find(
    ({ version, authorizedOnly }) => version === 1 && authorizedOnly === (use === 'pseudonym'),
  );
  return sectors.flatMap((sector) => {
    if (sector.key === undefined) {
      return [];
    }
    return info
      ? queueSector(card, info, sector, sector.key)
      : () => ({ sector, problem: `the card has no ${use} key`, hasNoKey: true });
  });
}
