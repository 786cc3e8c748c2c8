// A desk with a specimen signature card on it, and a holder who answers from a list.
import { randomBytes } from 'node:crypto';
import { TrustStore } from '#pki';
import { SPECIMEN_SIGNATURE_SECRETS, SignaturePki, generateSpecimenKey, issueSignatureCard } from '#specimens';
import { localChannel } from '../../iso7816/index.js';
import { Aborted, PROFILES } from '../../result/index.js';
import { operateSignatureCard } from '../operate.js';

export const at = new Date('2026-03-01T09:30:00Z');
export const pki = new SignaturePki({ at });
export const trust = new TrustStore(pki.trust());
export const { pin: PIN, resettingCode: RESETTING_CODE, biometric: FINGER } = SPECIMEN_SIGNATURE_SECRETS;
export const DOCUMENT = Buffer.from('A contract that is longer than two blocks of either hash. '.repeat(3));
export const SIGN = { action: 'sign', data: DOCUMENT.toString('base64') };
export const rsa = generateSpecimenKey({ type: 'rsa', bits: 1024 });

export const issue = (options = {}, issuer = pki) => issueSignatureCard(issuer, { keys: { rsa }, ...options });
export const chipOf = (options = {}) => issue(options).chip();

/** `wire` stands between reader and card. The holder gives up when `answers` run out. */
export async function operate(chip, operation, { answers = [PIN], wire = undefined, ...options } = {}) {
  const prompts = [];
  const send = (apdu) => chip.transmit(apdu);
  const channel = { ...localChannel((apdu) => (wire ? wire(apdu, send) : send(apdu))), atr: chip.atr };
  const result = await operateSignatureCard(channel, {
    operation,
    trust,
    at,
    random: randomBytes,
    profile: PROFILES['sigg-1998'],
    askSecret: async (prompt) => {
      const answer = answers[prompts.push(prompt) - 1];
      if (answer === undefined) throw new Aborted('secret-required');
      return answer;
    },
    ...options,
  });
  return { ...result, prompts };
}

/** The checks that did not pass and were not skipped, as `id status reason`. */
export const faultsOf = ({ checks }) =>
  checks
    .filter(({ status }) => status === 'failed' || status === 'indeterminate')
    .map(({ id, status, reason }) => `${id} ${status} ${reason}`);

export const warningsOf = ({ warnings }) => warnings.map(({ code }) => code);

export const flipped = (bytes, index = bytes.length - 1) => {
  const copy = Buffer.from(bytes);
  copy[index < 0 ? bytes.length + index : index] ^= 1;
  return copy;
};
