// Restricted identification from the card's side: BSI TR-03110-2 §3.5, and part 3 B.4 and C.3.2.
import { decodeCvPublicKey, decodeOid, encodeTlv, hash, parseTlvs, toBigInt } from '#pki';
import { type ChipCommand, Cla, Sw, dataObjects, onlyObject, refuseUnless } from '../chip/apdu.js';
import { groupOf } from '../chip/group.js';
import type { Chip, Reply } from '../chip/state.js';
import { type EidHandler, authenticationTerminal, hasRight } from './card.js';
import type { IdentificationKey } from './contents.js';
import { identificationOid } from './oids.js';

/** The first sector and the second. Each identifier has the tag after its key's, as a primitive. */
const SECTORS = [
  { keyTag: 0xa0, identifierTag: 0x81 },
  { keyTag: 0xa2, identifierTag: 0x83 },
] as const;

/** The sector-specific identifier for a whole object 7F49. Throws `Refusal` if its key does not suit the chip's. */
export function identifierOf(key: IdentificationKey, sectorKey: Buffer): Buffer {
  const { oid, key: parsed, value } = decodeCvPublicKey(sectorKey);
  refuseUnless(oid === identificationOid(key) && (parsed?.type === 'ec' || parsed?.type === 'dh'), Sw.WrongData);
  refuseUnless(parsed.type === key.agreement, Sw.WrongData);
  const group = groupOf(parsed);
  return hash(key.hash, group.secret(group.power(group.accept(value), key.privateKey)));
}

function identify(chip: Chip, key: IdentificationKey, { cla, data }: ChipCommand): Reply {
  refuseUnless(!(cla & Cla.Chaining), Sw.LastCommandExpected);
  const { certificate } = authenticationTerminal(chip);
  const [object, ...others] = parseTlvs(onlyObject(data, 0x7c));
  const position = SECTORS.findIndex(({ keyTag }) => keyTag === object?.tag);
  const sector = SECTORS[position];
  refuseUnless(object && sector && others.length === 0, Sw.WrongData);

  const sectorKey = encodeTlv(0x7f49, object.value);
  // Every certificate of a chain has the CVCA's algorithm, so the terminal's key names the hash that signed it.
  const digest = hash(certificate.publicKey.algorithm.hash, sectorKey);
  refuseUnless(certificate.sectorHashes[position]?.equals(digest), Sw.AuthenticationFailed);
  return {
    data: encodeTlv(0x7c, encodeTlv(sector.identifierTag, identifierOf(key, sectorKey))),
    afterwards: position === 0 ? { nextStep: (next) => identify(chip, key, next) } : {},
  };
}

/** MSE:Set AT, and a GENERAL AUTHENTICATE for either sector or for both in turn. */
export const setUpRestrictedIdentification: EidHandler = ({ contents }, chip, { data }) => {
  authenticationTerminal(chip);
  const objects = dataObjects(data);
  const reference = objects.get(0x84);
  const [key, ...others] = contents.identificationKeys.filter(
    ({ keyId }) => reference === undefined || keyId === Number(toBigInt(reference)),
  );
  refuseUnless(key && others.length === 0, Sw.ReferenceNotFound);
  const oid = objects.get(0x80);
  refuseUnless(oid && decodeOid(oid) === identificationOid(key), Sw.WrongData);
  refuseUnless(!key.authorizedOnly || hasRight(chip, 'restricted-identification'), Sw.SecurityNotSatisfied);
  return { afterwards: { nextStep: (command) => identify(chip, key, command) } };
};
