import { describe, expect, it } from '@jest/globals';
import { TrustStore, der, encodeTlv, parseCertificate, parseTlv } from '#pki';
import { createSpecimenPki, generateSpecimenKey, signSod } from '#specimens';
import { PROFILES } from '../../result/index.js';
import {
  at,
  check,
  declared,
  issue,
  pki,
  summary,
  trusting,
  verifyDump,
  verifyLive,
  withFiles,
} from './testing/bench.js';

const genuine = issue();
const strict = PROFILES['tr-03135'];

it('finds a genuine passport valid, with every check passed and nothing personal in them', () => {
  const result = verifyLive(genuine, {}, { id: 'one' });
  expect(result).toMatchObject({ id: 'one', kind: 'passport', verdict: 'valid', warnings: [], profile: 'default' });
  expect(result.checks.map(({ status }) => status)).toEqual(Array(10).fill('passed'));
  expect(JSON.stringify(result.checks)).not.toMatch(/SPECIMEN|SPEC00001/);
  expect(JSON.parse(JSON.stringify(result))).toEqual(result);
  expect(result.data).toMatchObject({
    mrz: { surname: 'SPECIMEN', documentNumber: 'SPEC00001' },
    faces: [{ mediaType: 'image/jpeg' }],
    dataGroups: { DG1: 'matched', DG2: 'matched', DG14: 'matched' },
    signer: { subject: expect.stringContaining('Specimen document signer') },
    anchor: { subject: expect.stringContaining('Specimen CSCA'), source: 'specimen' },
    chip: { access: { protocol: 'PACE' }, proofs: [{ protocol: 'CA', outcome: 'proved' }] },
  });
});

describe('issuer-signature', () => {
  // Without PACE, no other check depends on the signature.
  const signed = (options) => issue({ pace: [], ...options });

  it.each([
    [{ fault: 'signature' }, 'invalid issuer-signature:bad-signature'],
    [{ fault: 'message-digest' }, 'invalid issuer-signature:digest-mismatch'],
    [{ fault: 'content-type' }, 'invalid issuer-signature:content-type-mismatch'],
    [{ contentType: '2.23.136.1.1.2' }, 'invalid issuer-signature:wrong-content-type'],
  ])('refuses %j', (sod, want) => {
    expect(summary(verifyDump(signed({ sod })))).toBe(want);
  });

  const rsa = generateSpecimenKey({ type: 'rsa', bits: 2048 });
  const signer = (key, signing = {}) => pki.issueSigner({ key, signing });

  it.each([
    ['indefinite lengths (NZ, US)', { sod: { indefiniteLengths: true } }, 'valid'],
    ['id-data (CN)', { sod: { contentType: '1.2.840.113549.1.7.1' } }, 'valid !legacy-content-type'],
    ["ICAO's former arc (FR, BE)", { sod: { contentType: '1.3.27.1.1.1' } }, 'valid !legacy-content-type'],
    ["Sdu's content type (NL)", { sod: { contentType: '1.2.528.1.1006.1.20.1' } }, 'valid !legacy-content-type'],
    ["a reordered issuer's name (MY)", { sod: { signerId: 'reordered-issuer' } }, 'valid'],
    ["a retyped issuer's name (UA)", { sod: { signerId: 'retyped-issuer' } }, 'valid'],
    ['plain rsaEncryption (NZ)', { signer: signer(rsa), sod: { plainRsaEncryption: true } }, 'valid'],
    ['PSS with SHA-512 (IT)', { signer: signer(rsa, { hash: 'sha512', pss: true }) }, 'valid'],
    ['three different digests (AT, DE, TR)', { sod: { hash: 'sha512', signing: { hash: 'sha384' } } }, 'valid'],
    ['SHA-1 (RU)', { sod: { hash: 'sha1', signing: { hash: 'sha1' } } }, 'valid !weak-algorithm !weak-algorithm'],
    ['no signing time (DE, GB)', { sod: { signingTime: null } }, 'valid'],
    ['version 0, and a signer named by key', { sod: { version: 0, signerId: 'key-id' } }, 'valid'],
    [
      'a 224-bit ECDSA signature that does not verify (LT)',
      { signer: signer({ type: 'ec', curve: 'brainpoolP224r1' }), sod: { fault: 'signature' } },
      'invalid issuer-signature:bad-signature',
    ],
  ])('judges %s', (_, options, want) => {
    expect(summary(verifyDump(signed(options)))).toBe(want);
  });

  it('looks for a missing certificate in the trust data', () => {
    const passport = issue({ sod: { certificates: [] } });
    const trust = trusting({ signers: [parseCertificate(pki.signer.certificate)] });
    expect(summary(verifyDump(passport, { trust }))).toBe('valid');
    expect(summary(verifyDump(passport))).toMatch(/^indeterminate \?issuer-signature:signer-not-found /);
  });

  it('explains a declared wrong signature, and never excuses it', () => {
    const trust = trusting({ declaredFaults: [declared('sod-signature-wrong')] });
    const result = verifyDump(signed({ sod: { fault: 'signature' } }), { trust });
    expect(summary(result)).toBe('invalid issuer-signature:bad-signature');
    expect(check(result, 'issuer-signature').message).toContain('A deviation list (list.dl) declares');
  });

  it('throws for an EF.SOD that cannot be parsed', () => {
    const files = { ...genuine.files, sod: genuine.files.sod.subarray(0, 99) };
    expect(() => verifyDump({ files })).toThrow(/^EF.SOD cannot be read: an object declares/);
  });
});

describe('EF.SOD with two signers', () => {
  const partsOf = (sod) => parseTlv(sod).children()[0].children()[1].children()[0].children();
  const stranger = createSpecimenPki({ at, csca: { subject: { C: 'UT', CN: 'Other' } } }).signer;

  function signedBy(...signers) {
    const each = signers.map(([signer, options]) =>
      partsOf(signSod(signer, genuine.files.dataGroups, { signingTime: null, ...options })),
    );
    const joined = (index) => encodeTlv(each[0][index].tag, ...each.map((parts) => parts[index].value));
    const body = der.sequence(...each[0].slice(0, 3).map(({ raw }) => raw), joined(3), joined(4));
    const sod = encodeTlv(0x77, der.sequence(der.oid('1.2.840.113549.1.7.2'), encodeTlv(0xa0, body)));
    return verifyDump(withFiles(genuine, { sod })).verdict;
  }

  it("is valid by the one that is sound, and never by one's signature and the other's chain", () => {
    const broken = [pki.signer, { fault: 'signature' }];
    expect(signedBy([stranger], [pki.signer])).toBe('valid');
    expect([signedBy([stranger], broken), signedBy(broken, [stranger])]).toEqual(['indeterminate', 'invalid']);
  });
});

describe('issuer-chain', () => {
  it('leaves an unknown issuer undecided, even with its CSCA inside EF.SOD', () => {
    const other = createSpecimenPki({ at, csca: { subject: { C: 'UT', CN: 'Other' } } });
    const passport = issue({ sod: { certificates: [other.signer.certificate, other.csca.certificate] } }, other);
    expect(summary(verifyLive(passport))).toBe(
      'indeterminate ?issuer-chain:unknown-issuer ?issuer-country:no-issuer-country ?revocation:no-chain',
    );
  });

  it.each([
    ['signer-expired', { signer: pki.issueSigner({ notAfter: new Date('2026-06-14') }) }],
    ['document-type-not-allowed', { signer: pki.issueSigner({ documentTypes: ['ID'] }) }],
    ['signed-outside-key-usage-period', { sod: { signingTime: at } }],
  ])('alone fails with %s', (reason, options) => {
    expect(summary(verifyLive(issue(options)))).toBe(`invalid issuer-chain:${reason}`);
  });
});

describe('issuer-country', () => {
  it.each([
    ['DE', undefined, 'D', 'valid'],
    ['nl', undefined, 'NLD', 'valid'],
    ['GB', undefined, 'GBN', 'valid'],
    ['EU', undefined, 'EUE', 'valid'],
    ['KS', undefined, 'RKS', 'valid'],
    ['CN', 'CHN', 'HKG', 'valid'],
    ['CN', 'CHN', 'MAC', 'valid'],
    ['XP', 'XPO', 'XPO', 'valid'],
    ['HK', undefined, 'CHN', 'invalid issuer-country:country-mismatch'],
    ['FR', undefined, 'UTO', 'invalid issuer-country:country-mismatch'],
    ['FR', 'NLD', 'NLD', 'invalid issuer-country:country-mismatch'],
    ['XP', 'NLD', 'NLD', 'invalid issuer-country:country-mismatch'],
    ['FR', 'XPO', 'XPO', 'indeterminate ?issuer-country:unknown-state'],
    ['UT', undefined, 'XXA', 'indeterminate ?issuer-country:unknown-state'],
  ])('judges a CSCA of %s with L=%s that signs for %s', (country, state, issuingState, want) => {
    const issuer = createSpecimenPki({ at, country, state });
    const passport = issue({ mrz: { issuingState } }, issuer);
    expect(summary(verifyDump(passport, { trust: new TrustStore(issuer.trust()) }))).toBe(want);
  });

  it("does not take the signer's word for its country", () => {
    const passport = issue({
      signer: pki.issueSigner({ subject: { C: 'NL', CN: 'DS' } }),
      mrz: { issuingState: 'NLD' },
    });
    expect(check(verifyDump(passport), 'issuer-country')).toMatchObject({ status: 'failed' });
  });
});

describe('revocation', () => {
  it('alone fails for a signer on a CRL', () => {
    const trust = new TrustStore(pki.trust({ revoked: [pki.signer] }));
    expect(summary(verifyLive(genuine, {}, { trust }))).toBe('invalid revocation:signer-revoked');
  });

  it('is required by tr-03135 alone', () => {
    const trust = trusting({ crls: [] });
    expect(summary(verifyDump(genuine, { trust }))).toBe('valid ?revocation:no-crl');
    expect(summary(verifyDump(genuine, { trust, profile: strict }))).toBe('indeterminate ?revocation:no-crl');
  });

  it('fails for a signer that a list declares revoked', () => {
    const trust = trusting({ declaredFaults: [declared('signer-revoked')] });
    expect(summary(verifyDump(genuine, { trust }))).toBe('invalid revocation:signer-revoked');
  });
});
