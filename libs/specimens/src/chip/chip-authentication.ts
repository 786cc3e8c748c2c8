// Chip authentication, version 1, from the card's side: ICAO 9303-11 §6.2.
import { type DomainParameters, decodeOid, encodeTlv, toBigInt } from '#pki';
import { CHIP_AUTHENTICATION_PROTOCOLS } from '#protocols';
import type { CipherName } from '#protocols/ciphers';
import { type ChipCommand, Cla, Sw, dataObjects, onlyObject, refuseUnless } from './apdu.js';
import type { ChipKey } from './contents.js';
import { groupOf } from './group.js';
import { ChipSession } from './secure-messaging.js';
import { type Chip, type Handler, type Reply, isOpen } from './state.js';

export function chipAuthenticationOid(domain: DomainParameters, cipher: CipherName): string {
  const name = `${domain.type === 'ec' ? 'ECDH' : 'DH'}-${cipher}`;
  const protocol = CHIP_AUTHENTICATION_PROTOCOLS.find((candidate) => candidate.name === name);
  if (protocol === undefined) {
    throw new RangeError(`${name} is not a variant of chip authentication`);
  }
  return protocol.oid;
}

function chooseKey(chip: Chip, reference: Buffer | undefined): ChipKey {
  const { contents, behaviour, state } = chip;
  refuseUnless(isOpen(chip), Sw.SecurityNotSatisfied);
  // EF.CardSecurity is what announces the protocol in the master file (§9.2.11).
  refuseUnless(state.directory === 'application' || contents.files.cardSecurity, Sw.ConditionsNotSatisfied);
  refuseUnless(reference !== undefined || !behaviour.requireKeyId, Sw.ReferenceNotFound);
  const [key, ...others] = (contents.chipKeys ?? []).filter(
    ({ ciphers, keyId }) => ciphers.length > 0 && (reference === undefined || keyId === Number(toBigInt(reference))),
  );
  refuseUnless(key && others.length === 0, Sw.ReferenceNotFound);
  return key;
}

/** A chip without the genuine key gets this far too: it shows only at the next command, under the new keys. */
function agree({ domain, privateKey }: ChipKey, cipher: CipherName, terminalPublic: Buffer): Reply['afterwards'] {
  const group = groupOf(domain);
  const element = group.accept(terminalPublic);
  const session = new ChipSession(cipher, group.secret(group.power(element, privateKey)));
  // A terminal's rights last only as long as the keys that it authenticated (§7.1.3).
  return { session, terminalKey: group.compress(element), terminal: undefined };
}

/** MSE:Set KAT, which is for 3DES alone (§6.2.4.1). */
export const setKeyAgreement: Handler = (chip, { data }) => {
  const objects = dataObjects(data);
  const key = chooseKey(chip, objects.get(0x84));
  const terminalPublic = objects.get(0x91);
  refuseUnless(terminalPublic && key.ciphers.includes('3DES'), Sw.WrongData);
  return { afterwards: agree(key, '3DES', terminalPublic) };
};

/** MSE:Set AT for internal authentication, and the GENERAL AUTHENTICATE that follows (§6.2.4.2). */
export const setUpChipAuthentication: Handler = (chip, { data }) => {
  const objects = dataObjects(data);
  const key = chooseKey(chip, objects.get(0x84));
  const oid = objects.get(0x80);
  const cipher = oid && key.ciphers.find((name) => chipAuthenticationOid(key.domain, name) === decodeOid(oid));
  refuseUnless(cipher, Sw.WrongData);
  const nextStep = (command: ChipCommand): Reply => {
    refuseUnless(!(command.cla & Cla.Chaining), Sw.LastCommandExpected);
    return { data: encodeTlv(0x7c), afterwards: agree(key, cipher, onlyObject(onlyObject(command.data, 0x7c), 0x80)) };
  };
  return { afterwards: { nextStep } };
};
