import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { TrustStore, der, encodeTlv, parseTlv } from '#pki';
import { createSpecimenPki, signCms } from '#specimens';
import { mutationsOf } from '../../../../pki/src/testing/mutations.js';
import { PROFILES } from '../../result/index.js';
import { decodeCardSecurity } from '../lds/sod.js';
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
