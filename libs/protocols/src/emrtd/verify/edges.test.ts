// Cases in which one condition of a check decides, and no other check stands behind it.
import { describe, expect, it } from '@jest/globals';
import { der, encodeTlv, fromHex, parseCrl, parseTlv } from '#pki';
import { createSpecimenPki, generateSpecimenKey, signSod } from '#specimens';
import { decodeDg14 } from '../lds/data-groups.js';
import { chipStanding } from './chip-standing.js';
import { DeclaredFaults } from './declared-faults.js';
import { checkDeviceAuthentication } from './device-authentication.js';
import { checkDowngrade } from './downgrade.js';
import { checkIssuerCountry } from './issuer-country.js';
import { isAmong, weighProof } from './proofs.js';
import {
  at,
  declared,
  issue,
  pki,
  proof,
  summary,
  trusting,
  verifyDump,
  verifyLive,
  withFiles,
} from './testing/bench.js';

const key = { type: 'ec', curve: 'P-256' };
const small = { portrait: { bytes: 2000 } };
const genuine = issue(small);
const stranger = createSpecimenPki({ at, csca: { key }, signer: { key } });
const told = ({ status, reason }) => (reason ? `${status} ${reason}` : status);
const UNLISTED = { listed: false, absent: false };

describe('the standing of a chip before terminal authentication', () => {
  function doubtOf(passport, { proofs = [proof(genuine, 'CA')], trust = trusting() } = {}) {
    const chip = { access: { protocol: 'PACE' }, unread: new Map(), proofs, warnings: [] };
    return chipStanding({ files: passport.files, chip }, { trust, at }).doubt;
  }

  it('is good for a genuine chip, even without a CRL', () => {
    expect(doubtOf(genuine)).toBeUndefined();
    expect(doubtOf(genuine, { trust: trusting({ crls: [] }) })).toBeUndefined();
  });

  it.each([
    ['issuer-signature', issue({ ...small, sod: { fault: 'signature' } }), {}],
    ['issuer-chain', genuine, { trust: trusting({ anchors: [] }) }],
    ['issuer-country', issue({ ...small, mrz: { issuingState: 'FRA' } }), {}],
    ['data-integrity', issue({ ...small, forgery: { alter: [2] } }), {}],
    ['revocation', genuine, { trust: trusting({ crls: [parseCrl(pki.crl({ revoked: [pki.signer] }))] }) }],
    ['device-authentication', genuine, { proofs: [proof(genuine, 'CA', 'disproved')] }],
    ['downgrade', withFiles(genuine, { cardAccess: der.set() }), {}],
  ])('is in doubt by %s', (id, passport, options) => {
    expect(doubtOf(passport, options)).toBe(`the check ${id} did not pass`);
  });
});

describe('several signers of EF.SOD', () => {
  const sodBy = (signer) => signSod(signer, genuine.files.dataGroups);
  const bodyOf = (sod) => parseTlv(sod).children()[0].children()[1].children()[0].children();

  function signedBy(...signers) {
    const bodies = signers.map((signer) => bodyOf(sodBy(signer)));
    const gathered = (tag, index) => encodeTlv(tag, ...bodies.map((body) => body.at(index).value));
    const body = der.sequence(...bodies[0].slice(0, 3).map(({ raw }) => raw), gathered(0xa0, -2), gathered(0x31, -1));
    const sod = encodeTlv(0x77, der.sequence(der.oid('1.2.840.113549.1.7.2'), encodeTlv(0xa0, body)));
    return withFiles(genuine, { sod });
  }

  it('are tried past one that is revoked', () => {
    const revoked = pki.issueSigner({ key });
    const trust = trusting({ crls: [parseCrl(pki.crl({ revoked: [revoked] }))] });
    expect(verifyDump(signedBy(revoked, pki.signer), { trust }).verdict).toBe('valid');
  });

  it('are tried up to the fourth', () => {
    const after = (count) => verifyDump(signedBy(...Array(count).fill(stranger.signer), pki.signer)).verdict;
    expect([3, 4].map(after)).toEqual(['valid', 'indeterminate']);
  });
});

describe('an organisation that the tables lack', () => {
  const [LOCALITY, STATE] = ['2.5.4.7', '2.5.4.8'];

  it.each([
    [
      'its code as a locality',
      'XO',
      [
        [STATE, 'A'],
        [LOCALITY, 'xom'],
      ],
      'passed',
    ],
    ['another code', 'XO', [[LOCALITY, 'XXA']], 'indeterminate unknown-state'],
    ['its code as a state', 'XO', [[STATE, 'XOM']], 'indeterminate unknown-state'],
    ['no code', 'XO', [], 'indeterminate unknown-state'],
    ['no country', undefined, [[LOCALITY, 'XOM']], 'indeterminate unknown-state'],
  ])('with a CSCA that has %s', (_, country, pairs, want) => {
    const names = [{ attributes: pairs.map(([oid, value]) => ({ oid, value })) }];
    const certificate = { subject: { country }, extensions: { subjectAltName: { names } } };
    expect(told(checkIssuerCountry('XOM', { anchor: { certificate } }))).toBe(want);
  });
});

describe('a group that is not there', () => {
  const withFingers = issue({ ...small, fingerprints: {} });
  const without = withFiles(withFingers, {
    dataGroups: new Map([...withFingers.files.dataGroups].filter(([number]) => number !== 3)),
  });

  it('is behind terminal authentication only if the chip has it', () => {
    const statusAfter = (cause) => verifyLive(without, { unread: new Map([[3, cause]]) }).data.dataGroups.DG3;
    expect(['denied', 'absent'].map(statusAfter)).toEqual(['protected', 'withheld']);
  });

  it('leaves a dump in doubt if one of its unknown files has the tag', () => {
    const result = verifyDump(withFiles(without, { unrecognised: [fromHex('0100'), fromHex('6301')] }));
    expect(summary(result)).toBe('indeterminate ?data-integrity:unrecognised-file');
  });
});

describe('a declared fault', () => {
  const issued = { first: new Date('2024-01-01'), last: new Date('2024-12-31') };

  it.each([
    ['of the last day', { issued }, ['2024-12-31T23:00:00Z'], true],
    ['of the next day', { issued }, ['2025-01-01'], false],
    ['of no known day', { issued }, [], true],
    ['whose code starts with the type', { documentType: 'P<' }, [], true],
    ['whose code ends with the type', { documentType: 'D' }, [], false],
  ])('and a document %s', (_, more, days, isCovered) => {
    const document = { mrz: { documentCode: 'PD' }, dates: days.map((day) => new Date(day)) };
    expect(new DeclaredFaults([declared('chip', more)], document).find('chip') !== undefined).toBe(isCovered);
  });

  it.each([[[]], [[12]]])('of a leaked key spares a document whose dates are all known, and outside: %j', (groups) => {
    const leak = declared('chip-authentication-key-compromised', { issued: { first: new Date(0), last: new Date(0) } });
    const trust = Object.assign(trusting(), { declaredFaultsFor: () => [leak] });
    expect(verifyLive(issue({ ...small, groups, sod: { signingTime: at } }), {}, { trust }).checks).toContainEqual(
      expect.objectContaining({ id: 'device-authentication', status: 'passed' }),
    );
  });
});

describe("a chip's key", () => {
  const { publicKey } = proof(genuine, 'CA');
  const infos = decodeDg14(genuine.files.dataGroups.get(14));
  const none = new DeclaredFaults([], {});
  const weigh = (protocol, signed) =>
    told(weighProof({ protocol, outcome: 'proved', publicKey }, { dg15: UNLISTED, ...signed }, none));

  it('is the same under a named and an explicit curve', () => {
    const explicit = generateSpecimenKey(key);
    const named = generateSpecimenKey({ ...key, named: true }).spki;
    const same = Buffer.concat([named.subarray(0, -65), explicit.spki.subarray(-65)]);
    expect([same, named].map((other) => isAmong(explicit.spki, [other]))).toEqual([true, false]);
  });

  it('is in doubt, and not forged, while its group is unverified', () => {
    expect(weigh('CA', { dg14: { listed: true } })).toBe('indeterminate key-not-verified');
  });

  it('is not leaked by what is declared of the signer of EF.CardSecurity, unless it comes from there', () => {
    const faults = new DeclaredFaults([declared('chip-authentication-key-compromised')], { dates: [] });
    const signed = { dg14: { listed: true, content: infos }, cardSecurity: { status: 'passed', infos, faults } };
    expect([weigh('CA', signed), weigh('PACE-CAM', signed)]).toEqual(['passed', 'indeterminate key-compromised']);
  });

  it('need not be proved by the mapping too, where another protocol was tried', () => {
    const content = { ...infos, pace: [{ protocol: { mapping: 'CAM' } }] };
    const chip = { proofs: [{ protocol: 'CA', outcome: 'unsupported' }] };
    const signed = { dg14: { listed: true, content }, dg15: UNLISTED };
    expect(told(checkDeviceAuthentication(chip, signed, none))).toBe('indeterminate proof-unsupported');
  });
});

it('takes an EF.CardSecurity that cannot be read as not verified', () => {
  const result = verifyLive(withFiles(genuine, { cardSecurity: fromHex('3000') }));
  expect(result.warnings.map(({ code }) => code)).toContain('card-security-not-verified');
});

it("leaves what is undecided of EF.SOD's signer to its own checks, where it signed EF.CardSecurity too", () => {
  const passport = issue({ ...small, pace: [{ variant: 'ECDH-CAM-AES-128' }], chipAuthentication: [] });
  const result = verifyLive(passport, { proofs: [proof(passport, 'PACE-CAM')] }, { trust: trusting({ anchors: [] }) });
  expect(result.verdict).toBe('indeterminate');
  expect(result.warnings.map(({ code }) => code)).not.toContain('card-security-not-verified');
});

it("holds the signer of EF.CardSecurity to its CSCA's country, where signers name none", () => {
  const abroad = createSpecimenPki({ at, country: 'FR', csca: { key }, signer: { key } });
  const [signer, foreign] = [pki, abroad].map((issuer) => issuer.issueSigner({ key, subject: { CN: 'Signer' } }));
  const trust = trusting({ anchors: [...pki.trust().anchors, ...abroad.trust().anchors] });
  const { warnings } = verifyDump(issue({ ...small, signer, cardSecurity: { signer: foreign } }), { trust });
  expect(warnings.map(({ message }) => message)).toContainEqual(expect.stringContaining('not of the same country'));
});

describe('a downgrade', () => {
  const dg14 = { listed: true, absent: false, content: decodeDg14(genuine.files.dataGroups.get(14)) };
  const weaker = der.sequence(der.oid('0.4.0.127.0.7.2.2.4.2.1'), der.integer(2), der.integer(13));
  const mixed = der.set(weaker, der.sequence(der.oid('1.2.3'), der.integer(1)));
  const [BAC, PACE] = ['BAC', 'PACE'].map((protocol) => ({ access: { protocol } }));
  const [broken, absent] = [fromHex('00'), { listed: true, absent: true }];
  const unverified = (status) => ({ dg14: UNLISTED, cardSecurity: { status } });
  const byCardSecurity = { dg14: absent, cardSecurity: { status: 'passed', infos: dg14.content } };

  it.each([
    [
      'a weaker offer, from a proved chip opened by BAC',
      der.set(weaker),
      BAC,
      { dg14 },
      true,
      'failed card-access-mismatch',
    ],
    ['an unreadable offer, from a chip opened by PACE', broken, PACE, { dg14 }, false, 'failed pace-avoided'],
    ['an unreadable offer in a dump', broken, undefined, { dg14 }, false, 'failed card-access-mismatch'],
    ['an offer whose signed copy is forged', mixed, PACE, unverified('failed'), true, 'failed card-access-not-signed'],
    [
      'an offer whose signed copy is in doubt',
      mixed,
      PACE,
      unverified('indeterminate'),
      true,
      'indeterminate signed-copy-unavailable',
    ],
    [
      'a chip that keeps back DG14',
      genuine.files.cardAccess,
      PACE,
      byCardSecurity,
      true,
      'indeterminate signed-copy-unavailable',
    ],
    [
      'a dump with EF.CardSecurity in place of DG14',
      genuine.files.cardAccess,
      undefined,
      byCardSecurity,
      false,
      'passed',
    ],
  ])('by %s', (_, cardAccess, chip, signed, isChipProved, want) => {
    expect(told(checkDowngrade({ files: { cardAccess }, chip }, signed, isChipProved))).toBe(want);
  });
});
