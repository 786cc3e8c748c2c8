import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { TrustStore, der, encodeTlv, fromHex, parseCrl, parseTlv } from '#pki';
import { createSpecimenPki, generateSpecimenKey, signCms, signSod } from '#specimens';
import { mutationsOf } from '../../../../pki/src/testing/mutations.js';
import { PROFILES } from '../../result/index.js';
import { decodeDg14 } from '../lds/data-groups.js';
import { decodeCardSecurity } from '../lds/sod.js';
import { chipStanding } from './chip-standing.js';
import { DeclaredFaults } from './declared-faults.js';
import { checkDeviceAuthentication } from './device-authentication.js';
import { checkDowngrade } from './downgrade.js';
import { checkIssuerCountry } from './issuer-country.js';
import { isAmong, weighProof } from './proofs.js';
import {
  at,
  check,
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

const activeAuthentication = { key: { type: 'ec', curve: 'P-256' } };
const pace = [{ variant: 'ECDH-GM-AES-128' }, { variant: 'ECDH-CAM-AES-256' }];
const BAC = { protocol: 'BAC' };
const both = issue({ activeAuthentication });
const DEVICE = 'device-authentication';

describe('device-authentication', () => {
  it.each([
    [{ CA: 'proved' }, 'valid'],
    [{ AA: 'proved' }, 'valid'],
    [{ CA: 'proved', AA: 'refused' }, 'valid !proof-not-counted'],
    [{ CA: 'unsupported', AA: 'proved' }, 'valid !proof-not-counted'],
    [{ CA: 'proved', AA: 'disproved' }, `invalid ${DEVICE}:proof-wrong`],
    [{ CA: 'refused', AA: 'unsupported' }, `invalid ${DEVICE}:proof-refused`],
    [{ CA: 'unsupported' }, `invalid ${DEVICE}:proof-missing`],
    [{}, `invalid ${DEVICE}:proof-missing`],
    [{ CA: 'unsupported', AA: 'unsupported' }, `indeterminate ?${DEVICE}:proof-unsupported`],
  ])('judges %j where both are offered', (outcomes, want) => {
    const proofs = Object.entries(outcomes).map(([protocol, outcome]) => proof(both, protocol, outcome));
    expect(summary(verifyLive(both, { proofs }))).toBe(want);
  });

  it('counts a key on a 192-bit curve, and flags it (RU)', () => {
    expect(summary(verifyLive(issue({ chipAuthentication: [{ parameters: 8 }] })))).toBe('valid !weak-algorithm');
  });

  it('is skipped for a dump, and where the signed data offers nothing (US, TW)', () => {
    const result = verifyLive(issue({ chipAuthentication: [] }), { proofs: [] });
    expect([summary(result), check(result, DEVICE).reason]).toEqual(['valid', 'not-offered']);
    expect(check(verifyDump(both), DEVICE)).toMatchObject({ status: 'skipped', reason: 'no-chip' });
  });

  it.each(['AA', 'CA'])('does not count %s with a key that the issuer did not sign, or with none', (protocol) => {
    const foreign = proof(issue({ activeAuthentication }), protocol);
    const other = proof(both, protocol === 'AA' ? 'CA' : 'AA', 'unsupported');
    for (const uncounted of [foreign, { ...foreign, publicKey: undefined }]) {
      expect(summary(verifyLive(both, { proofs: [uncounted, other] }))).toBe(`invalid ${DEVICE}:key-not-signed`);
    }
  });

  it('does not count a key in a DG15 that EF.SOD does not list', () => {
    const passport = issue({ activeAuthentication, sod: { unlisted: [15] } });
    expect(check(verifyLive(passport, { proofs: [proof(passport, 'AA')] }), DEVICE).reason).toBe('proof-missing');
  });

  it.each([
    ['a replaced DG14', { forgery: { replace: { 14: both.files.dataGroups.get(14) } } }],
    ['a bad signature', { sod: { fault: 'signature' } }],
  ])('does not count a proof under %s', (_, options) => {
    expect(check(verifyLive(issue(options)), DEVICE)).toMatchObject({
      status: 'indeterminate',
      reason: 'key-not-verified',
    });
  });

  it('is undecided when signed DG14 cannot be read', () => {
    const passport = issue({ pace: [], dataGroups: { 14: encodeTlv(0x6e, der.null()) } });
    expect(summary(verifyLive(passport, { proofs: [], access: BAC }))).toMatch(/^indeterminate \?device-auth/);
  });

  it.each([
    [14, 'AA'],
    [15, 'CA'],
  ])('fails for a hidden DG%i, even after %s', (number, protocol) => {
    const passport = issue({ activeAuthentication, forgery: { hide: [number] } });
    expect(summary(verifyLive(passport, { proofs: [proof(passport, protocol)] }))).toContain(
      `invalid data-integrity:group-withheld ${DEVICE}:key-withheld`,
    );
  });

  it('does not count a key that is declared compromised', () => {
    const trust = trusting({ declaredFaults: [declared('active-authentication-key-compromised')] });
    const judge = (outcome) =>
      summary(verifyLive(both, { proofs: [proof(both, 'AA'), proof(both, 'CA', outcome)] }, { trust }));
    expect(['proved', 'unsupported', 'refused'].map(judge)).toEqual([
      'valid !proof-not-counted',
      `indeterminate ?${DEVICE}:key-compromised`,
      `invalid ${DEVICE}:proof-refused`,
    ]);
  });
});

it('does not let a copy leave the period of a compromised key by hiding its day of issue', () => {
  const issuedAt = new Date(pki.signer.notBefore.getTime() + 20 * 86_400_000);
  const options = { activeAuthentication, chipAuthentication: [], groups: [12], issuedAt };
  const fault = declared('active-authentication-key-compromised', { issued: { first: issuedAt, last: at } });
  const trust = trusting({ declaredFaults: [fault] });
  for (const hide of [[], [12]]) {
    const copy = issue({ ...options, sod: { signingTime: pki.signer.notBefore }, forgery: { hide } });
    expect(check(verifyLive(copy, { proofs: [proof(copy, 'AA')] }, { trust }), DEVICE).reason).toBe('key-compromised');
  }
});

describe('the chip authentication mapping', () => {
  const mapped = (options = {}) => issue({ pace, chipAuthentication: [], ...options });
  const judge = (passport, options = {}) =>
    summary(verifyLive(passport, { proofs: [proof(passport, 'PACE-CAM')] }, options));
  const NOT_SIGNED = `invalid ${DEVICE}:key-not-signed !card-security-not-verified`;
  const genuine = mapped();
  const { content } = decodeCardSecurity(genuine.files.cardSecurity).signedData;

  it('proves the chip, and is required where it is the only way', () => {
    expect(judge(genuine)).toBe('valid');
    expect(summary(verifyLive(withFiles(genuine, { cardSecurity: undefined }), { proofs: [] }))).toBe(
      `invalid ${DEVICE}:proof-missing`,
    );
  });

  it('needs EF.CardSecurity with the right signature and content type', () => {
    expect(judge(mapped({ cardSecurity: { fault: 'signature' } }))).toBe(NOT_SIGNED);
    expect(judge(withFiles(genuine, { cardSecurity: signCms(pki.signer, '2.23.136.1.1.1', content) }))).toBe(
      NOT_SIGNED,
    );
  });

  it('needs a signer that is trusted, of the same country, and not revoked', () => {
    const foreign = createSpecimenPki({ at, country: 'FR' });
    const abroad = mapped({ cardSecurity: { signer: foreign.signer } });
    const anchors = [pki, foreign].flatMap((each) => each.trust().anchors);
    expect(judge(abroad)).toBe(`indeterminate ?${DEVICE}:key-not-verified !card-security-not-verified`);
    expect(judge(abroad, { trust: trusting({ anchors }) })).toBe(NOT_SIGNED);

    const signer = pki.issueSigner();
    const passport = mapped({ cardSecurity: { signer } });
    const listed = declared('signer-revoked', { signer: { type: 'key-id', keyId: signer.keyId } });
    expect(judge(passport)).toBe('valid');
    expect(judge(passport, { trust: new TrustStore(pki.trust({ revoked: [signer] })) })).toBe(NOT_SIGNED);
    expect(judge(passport, { trust: trusting({ declaredFaults: [listed] }) })).toBe(NOT_SIGNED);
    expect(judge(passport, { trust: trusting({ crls: [] }), profile: PROFILES['tr-03135'] })).toContain(
      'key-not-verified',
    );
  });

  it('does not count a key that is not in EF.CardSecurity, or is declared compromised', () => {
    expect(summary(verifyLive(genuine, { proofs: [proof(mapped(), 'PACE-CAM')] }))).toBe(
      `invalid ${DEVICE}:key-not-signed`,
    );
    const trust = trusting({ declaredFaults: [declared('chip-authentication-key-compromised')] });
    expect(judge(genuine, { trust })).toBe(`indeterminate ?${DEVICE}:key-compromised`);
  });

  it.each([
    ['CA', { chipAuthentication: [{}] }],
    ['AA', { activeAuthentication }],
  ])("does not stand in for %s with another chip's EF.CardSecurity", (protocol, options) => {
    const copy = withFiles(mapped(options), { cardSecurity: genuine.files.cardSecurity });
    expect(judge(copy)).toBe(`invalid ${DEVICE}:proof-missing`);
    expect(summary(verifyLive(copy, { proofs: [proof(copy, 'PACE-CAM'), proof(copy, protocol)] }))).toBe('valid');
  });

  it("does not count a key that is declared compromised for EF.CardSecurity's own signer", () => {
    const signer = pki.issueSigner();
    const fault = declared('chip-authentication-key-compromised', { signer: { type: 'key-id', keyId: signer.keyId } });
    const trust = trusting({ declaredFaults: [fault] });
    expect([genuine, mapped({ cardSecurity: { signer } })].map((passport) => judge(passport, { trust }))).toEqual([
      'valid',
      `indeterminate ?${DEVICE}:key-compromised`,
    ]);
  });

  it('does not count while DG14, which may name another key, cannot be read', () => {
    expect(judge(mapped({ dataGroups: { 14: encodeTlv(0x6e, der.null()) } }))).toContain(`?${DEVICE}:key-not-verified`);
  });

  it("stands in for chip authentication with one of DG14's keys", () => {
    const keyInfo = decodeCardSecurity(genuine.files.cardSecurity).securityInfos.chipAuthenticationKeys[0].raw;
    expect(judge(withFiles(mapped({ securityInfos: [keyInfo] }), { cardSecurity: genuine.files.cardSecurity }))).toBe(
      'valid',
    );
  });

  it('never counts, and never crashes, with damage to what EF.CardSecurity signs', () => {
    const proofs = [proof(genuine, 'PACE-CAM')];
    const property = fc.property(mutationsOf(genuine.files.cardSecurity), (cardSecurity) => {
      return (
        verifyLive(withFiles(genuine, { cardSecurity }), { proofs }).verdict !== 'valid' ||
        cardSecurity.includes(content)
      );
    });
    fc.assert(property);
  });
});

describe('downgrade', () => {
  const passport = issue({ pace: [{ variant: 'ECDH-GM-AES-256' }, { variant: 'ECDH-GM-3DES' }] });
  const [weak, strong] = parseTlv(passport.files.cardAccess)
    .children()
    .map(({ raw }) => raw);
  const otherCurve = Buffer.from(strong).fill(8, strong.length - 1);
  const extra = der.sequence(der.oid('0.4.0.127.0.7.2.2.2'), der.integer(2));
  const unknownPace = der.sequence(der.oid('0.4.0.127.0.7.2.2.4.9.1'), der.integer(2));
  const offering = (infos, from = passport) => withFiles(from, { cardAccess: encodeTlv(0x31, ...infos) });

  it.each([
    ['the same in another order', [strong, weak], 'valid'],
    ['the weaker protocol alone', [weak], 'invalid downgrade:card-access-mismatch'],
    ['another curve', [weak, otherCurve], 'invalid downgrade:card-access-mismatch'],
    ['a further protocol', [weak, strong, otherCurve], 'invalid downgrade:card-access-mismatch'],
    ['nothing', [], 'invalid downgrade:card-access-mismatch'],
    ['an unknown form of PACE', [weak, strong, unknownPace], 'invalid downgrade:card-access-not-signed'],
    ['an unsigned entry that access does not depend on', [weak, strong, extra], 'valid !card-access-not-vouched'],
    ['that entry, and the weaker protocol alone', [weak, extra], 'invalid downgrade:card-access-mismatch'],
  ])('judges an EF.CardAccess that offers %s', (_, infos, want) => {
    expect([verifyLive(offering(infos)), verifyDump(offering(infos))].map(summary)).toEqual([want, want]);
  });

  it('takes other entries from DG14 or from EF.CardSecurity', () => {
    const cardSecurity = signCms(pki.signer, '0.4.0.127.0.7.3.2.1', der.set(weak, strong, extra));
    const inDg14 = issue({ pace: [{ variant: 'ECDH-GM-3DES' }], securityInfos: [extra] });
    expect(summary(verifyLive(offering([weak, extra], inDg14)))).toBe('valid');
    expect(summary(verifyLive(withFiles(offering([weak, strong, extra]), { cardSecurity })))).toBe('valid');
  });

  it('lets EF.CardSecurity vouch for PACE only where DG14 lists none', () => {
    const cardSecurity = signCms(pki.signer, '0.4.0.127.0.7.3.2.1', der.set(weak));
    expect(summary(verifyLive(withFiles(offering([weak], issue({ pace: [] })), { cardSecurity })))).toBe('valid');
    expect(summary(verifyLive(withFiles(offering([weak]), { cardSecurity })))).toBe(
      'invalid downgrade:card-access-mismatch',
    );
  });

  it('needs a proved chip where PACE can be signed only in an EF.CardSecurity that is out of reach', () => {
    const card = offering([weak, extra], issue({ pace: [] }));
    expect([verifyLive(card), verifyDump(card)].map(summary)).toEqual([
      'valid !card-access-not-vouched',
      'indeterminate ?downgrade:signed-copy-unavailable',
    ]);
    const cardSecurity = signCms(pki.signer, '0.4.0.127.0.7.3.2.1', der.set(extra));
    expect(summary(verifyLive(withFiles(card, { cardSecurity })))).toBe('invalid downgrade:card-access-not-signed');
  });

  it('fails for PACE that nothing signed vouches for, and for replaced domain parameters', () => {
    const explicit = (parameters) => issue({ pace: [{ variant: 'ECDH-GM-AES-128', explicit: true, parameters }] });
    const replaced = withFiles(explicit(13), { cardAccess: explicit(8).files.cardAccess });
    for (const forged of [offering([weak], issue({ pace: [] })), replaced]) {
      expect(summary(verifyLive(forged))).toBe('invalid downgrade:card-access-not-signed');
    }
  });

  it.each([
    ['hidden', () => undefined, ''],
    ['unreadable', () => Buffer.of(0x31, 9), ' !card-access-unreadable'],
    ['there', ({ files }) => files.cardAccess, ''],
  ])('fails for BAC while EF.CardAccess is %s, unless the chip proved its key', (_, cardAccessOf, warned) => {
    const [keyless, keyed] = [issue({ chipAuthentication: [] }), passport].map((each) =>
      withFiles(each, { cardAccess: cardAccessOf(each) }),
    );
    expect(summary(verifyLive(keyless, { access: BAC, proofs: [] }))).toBe(`invalid downgrade:pace-avoided${warned}`);
    expect(summary(verifyLive(keyed, { access: BAC }))).toBe(`valid !pace-not-used${warned}`);
  });

  it('is skipped without PACE, and for a dump without EF.CardAccess', () => {
    expect(check(verifyLive(issue({ pace: [] }), { access: BAC }), 'downgrade').reason).toBe('no-pace');
    expect(check(verifyDump(withFiles(passport, { cardAccess: undefined })), 'downgrade').reason).toBe(
      'nothing-to-compare',
    );
  });
});

// Cases in which one condition of a check decides, and no other check stands behind it.
describe('a condition that decides alone:', () => {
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

    it.each([[[]], [[12]]])(
      'of a leaked key spares a document whose dates are all known, and outside: %j',
      (groups) => {
        const leak = declared('chip-authentication-key-compromised', {
          issued: { first: new Date(0), last: new Date(0) },
        });
        const trust = Object.assign(trusting(), { declaredFaultsFor: () => [leak] });
        expect(verifyLive(issue({ ...small, groups, sod: { signingTime: at } }), {}, { trust }).checks).toContainEqual(
          expect.objectContaining({ id: 'device-authentication', status: 'passed' }),
        );
      },
    );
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
    const result = verifyLive(
      passport,
      { proofs: [proof(passport, 'PACE-CAM')] },
      { trust: trusting({ anchors: [] }) },
    );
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
      [
        'an offer whose signed copy is forged',
        mixed,
        PACE,
        unverified('failed'),
        true,
        'failed card-access-not-signed',
      ],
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
});
