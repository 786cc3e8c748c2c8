import { randomBytes } from 'node:crypto';
import { TrustStore } from '#pki';
import { accessKeyFromMrz, inspectPassport, localChannel } from '#protocols';
import { type IssueOptions, PassportChip, createSpecimenPki, issuePassport } from '#specimens';

export const at = new Date('2026-06-01T12:00:00Z');
export const pki = createSpecimenPki({ at });
const trust = new TrustStore(pki.trust());

/** With a small portrait unless told otherwise. */
export const issueSpecimen = (issue: IssueOptions = {}) => issuePassport(pki, { portrait: { bytes: 2000 }, ...issue });

/** Reads whatever answers `transmit` on a local reader, with the passport's printed MRZ. */
export function readChip(passport, transmit, { extendedLength = true, ...options } = {}) {
  const accessKey = accessKeyFromMrz(passport.mrz);
  const channel = localChannel(transmit, { extendedLength });
  return inspectPassport(channel, { accessKey, trust, at, random: randomBytes, ...options });
}

export async function readSpecimen(issue: IssueOptions = {}, options = {}) {
  const passport = issueSpecimen(issue);
  const chip = passport.chip();
  return { result: await readChip(passport, chip.transmit, options), chip, passport };
}

/** The passport's chip, with other files on it. */
export const chipWith = ({ contents }, files, behaviour = {}) =>
  new PassportChip({ ...contents, files: { ...contents.files, ...files } }, behaviour);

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
