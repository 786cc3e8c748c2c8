// Chip authentication, version 2, from the card's side: BSI TR-03110-2 §3.4, and part 3 B.2.
import { decodeOid, der, encodeTlv, toBigInt } from '#pki';
import { type CipherName, macOf } from '#protocols/ciphers';
import { type ChipCommand, Cla, Sw, dataObjects, onlyObject, refuseUnless } from '../chip/apdu.js';
import { chipAuthenticationOid } from '../chip/chip-authentication.js';
import { groupOf } from '../chip/group.js';
import { flipLastBit } from '../chip/secure-messaging.js';
import type { Chip, Reply } from '../chip/state.js';
import { AuthenticatedSession, type EidCard, type EidHandler, isPrivileged } from './card.js';
import type { AuthenticationKey } from './contents.js';

const NONCE_BYTES = 8;

/** Without a reference, the key must be the only one that the terminal may use. */
function chooseKey({ contents, behaviour }: EidCard, chip: Chip, reference: Buffer | undefined): AuthenticationKey {
  refuseUnless(reference !== undefined || !behaviour.requireKeyId, Sw.ReferenceNotFound);
  const [key, ...others] = contents.authenticationKeys.filter(({ keyId, privileged }) =>
    reference === undefined ? !privileged || isPrivileged(chip) : keyId === Number(toBigInt(reference)),
  );
  refuseUnless(key && others.length === 0, Sw.ReferenceNotFound);
  refuseUnless(!key.privileged || isPrivileged(chip), Sw.SecurityNotSatisfied);
  return key;
}

function agree(card: EidCard, chip: Chip, key: AuthenticationKey, cipher: CipherName, command: ChipCommand): Reply {
  refuseUnless(!(command.cla & Cla.Chaining), Sw.LastCommandExpected);
  const group = groupOf(key.domain);
  const terminalPublic = group.accept(onlyObject(onlyObject(command.data, 0x7c), 0x80));
  // This binds the new session to the terminal that has authenticated.
  refuseUnless(chip.state.terminal?.ephemeralKey.equals(group.compress(terminalPublic)), Sw.AuthenticationFailed);

  const fault = card.behaviour.chipAuthenticationFault;
  const nonce = fault === 'version-1' ? Buffer.alloc(0) : chip.random(NONCE_BYTES);
  const secret = group.secret(group.power(terminalPublic, key.privateKey));
  const session = new AuthenticatedSession(cipher, Buffer.concat([secret, nonce]));
  const oid = der.oid(chipAuthenticationOid(key.domain, cipher));
  const keyObject = encodeTlv(0x7f49, oid, encodeTlv(group.publicValueTag, terminalPublic));
  const token = macOf(session.suite, session.ksMac, keyObject);
  const objects = [
    encodeTlv(0x81, fault === 'wrong-nonce' ? flipLastBit(nonce) : nonce),
    encodeTlv(0x82, fault === 'wrong-token' ? flipLastBit(token) : token),
  ];
  const sent = objects.slice(0, fault === 'version-1' ? 0 : fault === 'no-token' ? 1 : 2);
  card.authenticatedSincePowerUp = true;
  return { data: encodeTlv(0x7c, ...sent), afterwards: { session } };
}

/** MSE:Set AT, and the GENERAL AUTHENTICATE that follows: once, and only after terminal authentication. */
export const setUpChipAuthentication: EidHandler = (card, chip, { data }) => {
  const { terminal, session } = chip.state;
  refuseUnless(terminal && !(session instanceof AuthenticatedSession), Sw.SecurityNotSatisfied);
  const objects = dataObjects(data);
  const key = chooseKey(card, chip, objects.get(0x84));
  const oid = objects.get(0x80);
  const cipher = oid && key.ciphers.find((name) => chipAuthenticationOid(key.domain, name) === decodeOid(oid));
  refuseUnless(cipher, Sw.WrongData);
  return { afterwards: { nextStep: (command) => agree(card, chip, key, cipher, command) } };
};
