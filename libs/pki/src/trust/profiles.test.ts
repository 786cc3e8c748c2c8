import { generateKeyPairSync } from 'node:crypto';
import { describe, expect, it } from '@jest/globals';
import { anchor, authority, certify, ext, newKeys, signer } from '../testing/builder.js';
import { chainOf, validate } from '../testing/validation.js';
import * as pki from './index.js';
import * as profiles from './profiles.js';

const MDL = 'org.iso.18013.5.1.mDL';
const PID = 'eu.europa.ec.eudi.pid.1';
const root = authority('C=UT,ST=North,CN=Root');
const ROLES = [
  ['DOCUMENT_SIGNER', 'csca', []],
  ['MASTER_LIST_SIGNER', 'csca', ['2.23.136.1.1.3']],
  ['DEVIATION_LIST_SIGNER', 'csca', ['2.23.136.1.1.8']],
  ['DEFECT_LIST_SIGNER', 'csca', ['0.4.0.127.0.7.3.11.2.1.2']],
  ['travel-records', 'csca', ['2.23.136.1.1.9.8.1']],
  ['visa-records', 'csca', ['2.23.136.1.1.9.8.2']],
  ['additional-biometrics', 'csca', ['2.23.136.1.1.9.8.3']],
  ['MDL_DOCUMENT_SIGNER', 'iaca', ['1.0.18013.5.1.2']],
  ['JWS_SIGNER', 'iaca', ['1.0.18013.5.1.3']],
  ['READER_AUTHENTICATION', 'reader-ca', ['1.0.18013.5.1.6']],
  ['VICAL_SIGNER', 'vical-ca', ['1.0.18013.5.1.8']],
].map(([role, purpose, oids]) => ({
  role,
  purpose,
  party: signer(root, { more: oids.map((oid) => ext.purposes(oid)) }),
}));
const PURPOSES = ['csca', 'iaca', 'reader-ca', 'signature-ca', 'cvca', 'vical-ca', 'generic'];

describe.each(ROLES)('$role', ({ role, purpose, party }) => {
  const profile = pki[role] ?? pki.LDS2_SIGNERS[role];

  it('takes its own certificate, and no other of the same authority', () => {
    const others = [...ROLES, { role: 'TLS', party: signer(root, { more: [ext.purposes('1.3.6.1.5.5.7.3.2')] }) }];
    expect(others.map((other) => chainOf(other.party, { anchors: [anchor(root, purpose)] }, { profile }))).toEqual(
      others.map((other) => (other.role === role ? 'passed' : 'failed wrong-extended-key-usage')),
    );
  });

  it('takes no anchor of another purpose', () => {
    const anchors = PURPOSES.filter((other) => other !== purpose).flatMap((other) => [
      anchor(root, other),
      anchor(party, other),
    ]);
    expect(chainOf(party, { anchors }, { profile })).toBe('indeterminate unknown-issuer');
  });
});

describe('a list signed by a CSCA itself', () => {
  const options = { profile: pki.MASTER_LIST_SIGNER };

  it('passes when that very certificate is the anchor', () => {
    const { chain, warnings, path } = validate(root, { anchors: [anchor(root)] }, options);
    expect([chain.status, warnings[0].code, path]).toEqual(['passed', 'signer-is-anchor', [root.certificate]]);
  });

  it('fails for another certificate of its key, once expired, and once distrusted', () => {
    const anchors = [anchor(root)];
    expect([
      chainOf(authority(root.subject, undefined, { keys: root.keys }), { anchors }, options),
      chainOf(root, { anchors }, { ...options, at: new Date('2041-01-01') }),
      chainOf(root, { anchors, distrusted: [root.certificate.keyFingerprint] }, options),
    ]).toEqual(['failed signer-is-ca', 'failed signer-expired', 'failed anchor-distrusted']);
  });
});

describe("an mdoc's signer", () => {
  const mdl = [ext.purposes('1.0.18013.5.1.2')];
  const check = (party, docType, { iaca = root, docTypes, ...options } = {}) =>
    chainOf(
      party,
      { anchors: [anchor(iaca, 'iaca', { docTypes })] },
      { profile: pki.mdocSignerProfile(docType), docType, ...options },
    );

  it.each([
    ['C=UT,ST=north,CN=DS', 'passed'],
    ['C=UT,CN=DS', 'passed'],
    ['C=UT,ST=South,CN=DS', 'failed state-mismatch'],
    ['C=DE,ST=North,CN=DS', 'failed country-mismatch'],
    ['CN=DS', 'failed country-mismatch'],
  ])('named %s', (subject, expected) => {
    expect(check(signer(root, { subject, more: mdl }), MDL)).toBe(expected);
  });

  it("is held to its IACA's document types", () => {
    const party = signer(root, { more: mdl });
    expect(check(party, MDL, { docTypes: [PID, MDL] })).toBe('passed');
    expect(check(party, MDL, { docTypes: [PID] })).toBe('indeterminate anchor-out-of-scope');
    expect(check(party, MDL, { docTypes: [MDL], docType: undefined })).toBe('indeterminate anchor-out-of-scope');
    const anchors = [[PID], [MDL]].map((docTypes) => anchor(root, 'iaca', { docTypes }));
    expect(validate(party, { anchors }, { profile: pki.MDL_DOCUMENT_SIGNER, docType: MDL }).anchor).toBe(anchors[1]);
  });

  it("may have another type's own purpose, but not a reader's", () => {
    const [pid, reader] = ['1.3.130.2.0.0.1.2', '1.0.18013.5.1.6'].map((oid) =>
      signer(root, { more: [ext.purposes(oid)] }),
    );
    expect([check(pid, PID), check(pid, MDL), check(reader, PID)]).toEqual([
      'passed',
      'failed wrong-extended-key-usage',
      'failed wrong-extended-key-usage',
    ]);
  });

  it('must have been valid when it signed', () => {
    expect(check(signer(root, { more: mdl }), MDL, { signedAt: new Date('2019-01-01') })).toBe(
      'failed signed-outside-validity',
    );
  });

  it('has no intermediate under a path length of 0', () => {
    const iaca = authority('C=UT,CN=IACA', undefined, { extensions: [ext.ca(0)] });
    const ca = authority('C=UT,CN=CA', iaca);
    expect(check(signer(ca, { more: mdl }), MDL, { iaca, via: [ca] })).toBe('failed path-too-long');
  });

  it('only warns of an IACA that departs from table B.1', () => {
    const { warnings } = validate(
      signer(root, { more: mdl }),
      { anchors: [anchor(root, 'iaca')] },
      { profile: pki.MDL_DOCUMENT_SIGNER },
    );
    expect(warnings.map(({ code }) => code)).toEqual(['anchor-off-profile']);
  });
});

it('lets no certificate sign both an EF.SOD and an LDS2 record', () => {
  const material = { anchors: [anchor(root)] };
  const profile = pki.LDS2_SIGNERS['visa-records'];
  const marked = (...oids) => certify('C=UT,CN=V1', root, { extensions: [ext.purposes(...oids)] });
  const both = marked('2.23.136.1.1.1', '2.23.136.1.1.9.8.2');
  expect(validate(both, material, { profile })).toMatchObject({ chain: { status: 'passed' }, warnings: [] });
  expect(chainOf(both, material)).toBe('failed wrong-extended-key-usage');
  expect(chainOf(marked('2.5.29.37.0'), material, { profile })).toBe('failed wrong-extended-key-usage');
});

describe('the certificate of a signature card', () => {
  const holder = (issuer, options) =>
    certify('CN=Specimen', issuer, { extensions: [ext.usage('nonRepudiation')], ...options });
  const ca = authority('C=UT,CN=CA', root);
  const judge = (party, allowed, { top = root, via = [ca] } = {}) =>
    chainOf(party, { anchors: [anchor(top, 'signature-ca')] }, { profile: pki.signatureCardProfile(allowed), via });

  it('chains to an anchor of its own purpose alone', () => {
    const anchors = PURPOSES.filter((other) => other !== 'signature-ca').map((other) => anchor(root, other));
    expect(judge(holder(ca))).toBe('passed');
    expect(chainOf(holder(root), { anchors }, { profile: pki.signatureCardProfile() })).toBe(
      'indeterminate unknown-issuer',
    );
  });

  it.each([
    ['failed signer-is-ca', ca],
    ['failed wrong-key-usage', holder(ca, { extensions: [ext.usage('keyAgreement')] })],
    ['failed wrong-extended-key-usage', holder(ca, { extensions: [ext.purposes('1.3.6.1.5.5.7.3.8')] })],
    ['passed', holder(ca, { extensions: [ext.purposes('1.3.6.1.5.5.7.3.2', '1.3.6.1.5.5.7.3.4')] })],
  ])('is %s', (want, party) => {
    expect(judge(party)).toBe(want);
  });

  const ALL = ['sha1', 'ripemd160', 'short-rsa', 'short-ec', 'dsa'];
  const oldCa = authority('C=UT,CN=CA', root, { hash: 'sha1' });
  const oldRoot = authority('C=UT,CN=Old', undefined, { keys: generateKeyPairSync('rsa', { modulusLength: 768 }) });
  const dsa = generateKeyPairSync('dsa', { modulusLength: 1024, divisorLength: 160 });

  it.each([
    ['sha1', holder(ca, { hash: 'sha1' }), {}],
    ['sha1', holder(oldCa), { via: [oldCa] }],
    ['ripemd160', holder(oldRoot, { hash: 'ripemd160' }), { top: oldRoot }],
    ['short-rsa', holder(oldRoot), { top: oldRoot }],
    ['short-rsa', holder(ca, { keys: oldRoot.keys }), {}],
    ['short-ec', holder(ca, { keys: newKeys({ namedCurve: 'P-192' }) }), {}],
    ['dsa', holder(ca, { keys: dsa }), {}],
  ])('may use %s only by name (row %#)', (name, party, path) => {
    const others = ALL.filter((other) => other !== name);
    expect([undefined, others, ALL].map((allowed) => judge(party, allowed, path))).toEqual([
      'indeterminate algorithm-not-allowed',
      'indeterminate algorithm-not-allowed',
      'passed',
    ]);
  });
});

// Every profile against the same departures from a good certificate.
describe('every profile', () => {
  const root = authority('C=UT,CN=Root');
  const OCSP_SIGNING = '1.3.6.1.5.5.7.3.9';

  /** The departures that the profile lets pass, where `none` is the good certificate. */
  function toleratedBy(profile, purpose) {
    const job = purpose ? [ext.purposes(purpose)] : [];
    const signing = [ext.usage('digitalSignature'), ...job];
    const issue = (extensions, more = {}) => certify('C=UT,CN=Signer', root, { extensions, ...more });
    const judge = (party, options = {}) =>
      chainOf(party, { anchors: [anchor(root, profile.purpose)] }, { profile, ...options });
    const outcomes = {
      none: judge(issue(signing)),
      anchor: judge(root),
      ca: judge(issue([ext.ca(), ...signing])),
      'non-repudiation': judge(issue([ext.usage('nonRepudiation'), ...job])),
      'key-agreement': judge(issue([ext.usage('keyAgreement'), ...job])),
      'other-job': judge(issue([ext.usage('digitalSignature'), ext.purposes(OCSP_SIGNING)])),
      'reordered-name': judge(issue(signing, { issuerName: 'CN=Root,C=UT' })),
      'early-signature': judge(issue(signing), { signedAt: new Date('2019-01-01') }),
      'late-key': judge(issue([...signing, ext.keyPeriod('2020-01-01', '2024-01-01')]), {
        signedAt: new Date('2024-01-09'),
      }),
    };
    return Object.keys(outcomes)
      .filter((departure) => outcomes[departure] === 'passed')
      .join(' ');
  }

  it.each(
    [
      [profiles.RFC_5280, undefined, 'none anchor ca non-repudiation key-agreement other-job early-signature'],
      [profiles.DOCUMENT_SIGNER, undefined, 'none non-repudiation reordered-name early-signature late-key'],
      [profiles.DOCUMENT_SIGNER, '2.23.136.1.1.1', 'none non-repudiation reordered-name early-signature late-key'],
      [profiles.MASTER_LIST_SIGNER, '2.23.136.1.1.3', 'none anchor reordered-name early-signature'],
      [
        profiles.LDS2_SIGNERS['visa-records'],
        '2.23.136.1.1.9.8.2',
        'none non-repudiation key-agreement reordered-name early-signature',
      ],
      [profiles.BLOCK_LIST_SIGNER, undefined, 'none anchor non-repudiation early-signature'],
      [profiles.signatureCardProfile(), '1.3.6.1.5.5.7.3.2', 'none non-repudiation'],
      [profiles.mdocSignerProfile('org.iso.18013.5.1.mDL'), '1.0.18013.5.1.2', 'none anchor'],
      [profiles.mdocSignerProfile('org.example'), '1.2.3', 'none anchor'],
      [profiles.JWS_SIGNER, '1.0.18013.5.1.3', 'none'],
      [profiles.READER_AUTHENTICATION, '1.0.18013.5.1.6', 'none'],
      [profiles.VICAL_SIGNER, '1.0.18013.5.1.8', 'none anchor non-repudiation'],
    ].map(([profile, purpose, want]) => [`${profile.name} (${profile.spec})`, want, profile, purpose]),
  )('%#: a %s passes with: %s', (_, want, profile, purpose) => {
    expect(toleratedBy(profile, purpose)).toBe(want);
  });
});
