// A signer's certificate, key and path are remembered from one document to the next. None of that may carry a verdict.
import { beforeEach, expect, it } from '@jest/globals';
import { TrustStore, parseCertificate, parseCrl } from '#pki';
import { createSpecimenPki, issuePassport } from '#specimens';
import { verifyPassport } from './verify.js';

const at = new Date('2026-06-01');
const pki = createSpecimenPki({ at });
const signer = parseCertificate(pki.signer.certificate);
const { files } = issuePassport(pki, { portrait: { bytes: 0 } });
const trust = new TrustStore(pki.trust());

const verify = (options = {}, changed = {}) =>
  verifyPassport({ files: { ...files, ...changed } }, { trust, at, ...options });
const reasonOf = (name, { checks }) => checks.find(({ id }) => id === name).reason;

beforeEach(() => expect(verify().verdict).toBe('valid'));

it.each([
  ['lacks the CSCA', { anchors: [] }, 'issuer-chain', 'unknown-issuer'],
  ['distrusts the signer', { distrusted: [signer.keyFingerprint] }, 'issuer-chain', 'signer-distrusted'],
  ['revokes the signer', { crls: [parseCrl(pki.crl({ revoked: [pki.signer] }))] }, 'revocation', 'signer-revoked'],
])('a new snapshot that %s counts at once', (_, change, check, reason) => {
  expect(reasonOf(check, verify({ trust: new TrustStore({ ...pki.trust(), ...change }) }))).toBe(reason);
});

it('the signer expires, and its CRL goes stale, in the same snapshot', () => {
  const late = verify({ at: new Date(signer.notAfter.getTime() + 1000) });
  expect([reasonOf('issuer-chain', late), reasonOf('revocation', late)]).toEqual(['signer-expired', 'crl-stale']);
});

it.each([
  ['signature', files.sod.length - 1, 'issuer-signature', 'bad-signature'],
  ['certificate', files.sod.indexOf(signer.raw) + signer.raw.length - 1, 'issuer-chain', 'bad-certificate-signature'],
])('a document with one bit changed in the %s fails', (_, offset, check, reason) => {
  const sod = Buffer.from(files.sod);
  sod[offset] ^= 1;
  expect(reasonOf(check, verify({}, { sod }))).toBe(reason);
});

it("a caller's changes to one result do not reach the next", () => {
  const { data } = verify();
  const before = JSON.stringify(data.signer);
  data.signer.keyUsage.length = 0;
  data.signer.privateKeyUsagePeriod.notAfter = '';
  data.signer.subject = '';
  const next = verify();
  expect([next.verdict, JSON.stringify(next.data.signer)]).toEqual(['valid', before]);
});
