import { randomBytes } from 'node:crypto';
import { TrustStore } from '#pki';
import { createSectorKey, createSpecimenPki, createTerminalPki, issueEidCard } from '#specimens';
import { localChannel } from '../../iso7816/transport.js';
import { Aborted } from '../../result/index.js';
import { EID_REQUESTS, inspectEid, manageEidPin } from '../index.js';

export const at = new Date('2026-06-15T12:00:00Z');
export const PIN = '123456';
export const CAN = '500540';
export const PUK = '9876543210';

// P-256 is the quickest curve, and these tests run hundreds of sessions.
export const key = { type: 'ec', curve: 'P-256' };
export const pki = createSpecimenPki({ at, csca: { key }, signer: { key } });
export const sectorKeys = [createSectorKey(key), createSectorKey(key)];
export const terminalPki = createTerminalPki({ at, key, type: 'authentication', terminal: { sectorKeys } });
export const trust = new TrustStore(pki.trust());

export const issue = (options = {}) =>
  issueEidCard(pki, {
    trustPoints: [terminalPki.root],
    pace: [{ variant: 'ECDH-GM-AES-128', parameters: 12 }],
    chipAuthentication: { parameters: 12 },
    restrictedIdentification: { parameters: 12 },
    ...options,
  });
export const card = issue();

/** Gives the answers in turn, and then none. `asked` has every prompt, as `secret cause triesLeft`. */
async function run(operation, chip, { answers = [PIN], channel, extendedLength, ...options }) {
  const left = [...answers];
  const asked = [];
  const askSecret = ({ secret, cause, triesLeft }) => {
    asked.push([secret, cause, triesLeft].join(' ').trim());
    return left.length > 0 ? Promise.resolve(left.shift()) : Promise.reject(new Aborted('secret-required'));
  };
  const defaults = { at, trust, random: randomBytes, terminals: terminalPki.source, askSecret };
  const result = await operation(channel ?? localChannel(chip.transmit, { extendedLength }), {
    ...defaults,
    ...options,
  });
  return { ...result, asked };
}

export const read = (chip, options = {}) => run(inspectEid, chip, { request: EID_REQUESTS.identity, ...options });
export const manage = (chip, action, options = {}) => run(manageEidPin, chip, { action, ...options });

/** The reasons of the checks with this status, by check. */
export const reasons = ({ checks }, wanted) =>
  Object.fromEntries(checks.filter(({ status }) => status === wanted).map(({ id, reason }) => [id, reason]));
