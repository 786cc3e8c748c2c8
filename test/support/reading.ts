import { randomBytes } from 'node:crypto';
import { TrustStore } from '#pki';
import { accessKeyFromMrz, inspectPassport, localChannel } from '#protocols';
import { type IssueOptions, createSpecimenPki, issuePassport } from '#specimens';

const at = new Date('2026-06-01T12:00:00Z');
const pki = createSpecimenPki({ at });
const trust = new TrustStore(pki.trust());

/** Issues a specimen, with a small portrait unless told otherwise, and reads it on a local reader. */
export async function readSpecimen(issue: IssueOptions = {}, { extendedLength = true, ...options } = {}) {
  const passport = issuePassport(pki, { portrait: { bytes: 2000 }, ...issue });
  const chip = passport.chip();
  const channel = localChannel((apdu) => chip.transmit(apdu), { extendedLength });
  const accessKey = accessKeyFromMrz(passport.mrz);
  const result = await inspectPassport(channel, { accessKey, trust, at, random: randomBytes, ...options });
  return { result, chip, passport };
}

/** What a test of reading looks at, in a form that fails readably. */
export function summary({ verdict, reason, message, checks, warnings, data }) {
  return {
    verdict,
    reason,
    message,
    failed: checks.filter(({ status }) => status === 'failed').map(({ id }) => id),
    warnings: warnings.map(({ code }) => code),
    access: data.chip?.access.variant ?? data.chip?.access.protocol,
    parameters: data.chip?.access.parameters,
    proofs: data.chip?.proofs.map(({ protocol, outcome }) => `${protocol} ${outcome}`),
  };
}
