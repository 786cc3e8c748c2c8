// Specimen files, with evidence of a chip that is written by hand, so that each check can be tried alone.
import { TrustStore } from '#pki';
import { createSpecimenPki, issuePassport } from '#specimens';
import { decodeDg14, decodeDg15 } from '../../lds/data-groups.js';
import { decodeCardSecurity } from '../../lds/sod.js';
import { accessKeyFromMrz } from '../../mrz/index.js';
import { verifyPassport } from '../index.js';

export const at = new Date('2026-06-15T12:00:00Z');
export const pki = createSpecimenPki({ at });
const material = pki.trust();

export const issue = (options = {}, issuer = pki) => issuePassport(issuer, options);
export const trusting = (more = {}) => new TrustStore({ ...material, ...more });
const trust = trusting();

export function declared(kind, more = {}) {
  return { list: 'deviation', country: 'UT', kind, oid: '2.23.136.1.1.7', source: 'list.dl', ...more };
}

const KEYS = {
  AA: (files) => decodeDg15(files.dataGroups.get(15)),
  CA: (files) => decodeDg14(files.dataGroups.get(14)).chipAuthenticationKeys[0].publicKey,
  'PACE-CAM': (files) =>
    decodeCardSecurity(files.cardSecurity).securityInfos.chipAuthenticationKeys.find(({ keyId }) => keyId === 13n)
      .publicKey,
};

export function proof({ files }, protocol, outcome = 'proved') {
  return { protocol, outcome, detail: 'test', ...(outcome === 'proved' && { publicKey: KEYS[protocol](files) }) };
}

export const verifyDump = ({ files }, options = {}) => verifyPassport({ files }, { trust, at, ...options });

/** As if the chip had been opened by PACE with its printed MRZ and, unless `proofs` is given, had passed CA. */
export function verifyLive(passport, chip = {}, options = {}) {
  const evidence = {
    access: { protocol: 'PACE', oid: '0.4.0.127.0.7.2.2.4.2.2', variant: 'ECDH-GM-AES-128', parameters: 'test' },
    accessKey: 'accessKey' in chip ? chip.accessKey : accessKeyFromMrz(passport.mrz),
    unread: new Map(),
    proofs: chip.proofs ?? [proof(passport, 'CA')],
    warnings: [],
    ...chip,
  };
  return verifyPassport({ files: passport.files, chip: evidence }, { trust, at, ...options });
}

export const withFiles = (passport, files) => ({ ...passport, files: { ...passport.files, ...files } });

/** The verdict, then each failed check, each undecided one after `?`, and each warning after `!`. */
export function summary({ verdict, checks, warnings }) {
  const having = (status, mark) =>
    checks.filter((check) => check.status === status).map(({ id, reason }) => `${mark}${id}:${reason}`);
  return [
    verdict,
    ...having('failed', ''),
    ...having('indeterminate', '?'),
    ...warnings.map(({ code }) => `!${code}`),
  ].join(' ');
}

export const check = (result, id) => result.checks.find((candidate) => candidate.id === id);
