// Each check of an eID card, given only what it looks at.
import { describe, expect, it } from '@jest/globals';
import { hash } from '#pki';
import { authenticationOutcomes } from './authentication.js';
import { checkBlockList, checkIssuerCountry, checkValidity, combineRevocation, expectLookUp } from './card.js';
import { findKeyLeak, weighDefects } from './defects.js';
import { checkRequestedData } from './requested-data.js';
import { examineEid } from './verify.js';

const at = new Date('2026-06-15T23:59:59Z');
const told = ({ status, reason }) => (reason ? `${status} ${reason}` : status);
const PASSED = { status: 'passed' };

it.each([
  [true, undefined, 'passed'],
  [undefined, '2026-06-15', 'passed'],
  [false, '2026-06-15', 'failed document-expired'],
  [true, '2026-06-14', 'failed document-expired'],
  [undefined, '2026-13-01', 'indeterminate validity-unconfirmed'],
  [undefined, undefined, 'indeterminate validity-unconfirmed'],
  [0x6982, undefined, 'indeterminate validity-unconfirmed'],
])('a card that answers %s, and expires on %s, is %s', (answer, day, want) => {
  expect(told(checkValidity(answer, day, at))).toBe(want);
});

it.each([
  ['D', 'DE', 'DE', 'DE', 'passed'],
  [{ country: 'D' }, 'ZZ', 'DE', undefined, 'passed'],
  ['D', 'DE', undefined, 'FR', 'failed country-mismatch'],
  ['D', 'DE', 'FR', 'DE', 'failed country-mismatch'],
  ['D', 'DE', 'DE', 'FR', 'failed country-mismatch'],
  ['D', 'DE', undefined, 'DE', 'indeterminate no-issuer-country'],
  ['ZZZ', 'DE', 'DE', 'DE', 'indeterminate unknown-state'],
  ['D', 'FR', 'DE', 'DE', 'indeterminate cvca-of-other-state'],
  [undefined, 'FR', 'DE', 'DE', 'indeterminate cvca-of-other-state'],
  [undefined, 'DE', 'DE', 'DE', 'passed'],
  [undefined, 'ZZ', 'DE', 'DE', 'skipped no-issuing-state'],
  [undefined, 'DE', undefined, 'DE', 'skipped no-issuing-state'],
])('the state %j, with a CVCA of %s, a CSCA of %s and a signer of %s, is %s', (state, cvca, csca, signer, want) => {
  const of = (country) => ({ subject: { country } });
  const issuer = { signer: of(signer), anchor: csca && { certificate: of(csca) } };
  expect(told(checkIssuerCountry(state, `${cvca}CVCA00001`, issuer))).toBe(want);
});

describe('the block list', () => {
  // A sector is named for what its list says of any card.
  const lists = { at, trust: { blockListStatus: ({ id }) => id } };
  const given = (status) => ({ sector: { id: status }, id: Buffer.of(1) });
  const kept = (status, more = {}) => ({ sector: { id: status }, problem: 'refused', ...more });

  it.each([
    [[given('not-listed')], 'passed'],
    [[given('stale'), given('not-listed')], 'passed'],
    [[given('not-listed'), given('listed')], 'failed card-revoked'],
    [[given('stale')], 'indeterminate block-list-stale'],
    [[given('no-list')], 'indeterminate no-block-list'],
    [[kept('not-listed')], 'indeterminate no-revocation-id'],
    [[], 'indeterminate no-sector-key'],
  ])('%#: gives its answer', (ids, want) => {
    expect(told(checkBlockList(ids, PASSED, lists))).toBe(want);
  });

  it('revokes a card that may have expired, but does not clear it', () => {
    const judge = (status) => checkBlockList([given(status)], { status: 'indeterminate' }, lists).reason;
    expect(['listed', 'not-listed'].map(judge)).toEqual(['card-revoked', 'card-not-current']);
  });

  it("is looked for under the certificate's hash of the sector key, and under its SHA-256", () => {
    const [key, digest] = [Buffer.of(1), Buffer.of(2)];
    const asked = [];
    const trust = { blockListStatus: ({ keyHashes }) => asked.push(...keyHashes) && 'listed' };
    checkBlockList([{ sector: { key, hash: digest }, id: Buffer.of(3) }], PASSED, { at, trust });
    expect(asked).toEqual([digest, hash('sha256', key)]);
  });

  it.each([[[kept('not-listed')]], [[given('stale'), kept('stale')]]])('%#: cannot be got round', (ids) => {
    expect(() => expectLookUp(ids, lists)).toThrow(expect.objectContaining({ reason: 'revocation-id-refused' }));
  });

  it.each([
    [[kept('no-list')]],
    [[kept('not-listed', { hasNoKey: true })]],
    [[given('stale')]],
    [[kept('not-listed'), given('not-listed')]],
  ])('%#: is not what the card avoids', (ids) => {
    expect(() => expectLookUp(ids, lists)).not.toThrow();
  });

  it.each([
    ['passed', 'passed', 'passed'],
    ['passed', 'indeterminate', 'indeterminate'],
    ['indeterminate', 'failed', 'failed'],
    ['failed', 'passed', 'failed'],
  ])('%s, with a signer that is %s, is %s', (ofCard, ofSigner, want) => {
    expect(combineRevocation({ status: ofCard }, { status: ofSigner }).status).toBe(want);
  });
});

describe('a defect list', () => {
  const declaring = (...faults) => ({ declaredFaultsFor: () => faults });
  const issuer = { signer: {}, signedAt: at };
  const leak = { kind: 'chip-authentication-key-compromised' };
  const uncertain = { kind: 'eid-application', oid: '0.4.0.127.0.7.3.1.5.3.2' };

  it.each([
    [{}, { outcome: 'proved' }, [], 'passed'],
    [{}, { outcome: 'proved' }, [leak], 'indeterminate key-compromised'],
    [{}, { outcome: 'disproved' }, [leak], 'failed proof-wrong'],
    [{}, { outcome: 'refused' }, [], 'failed proof-refused'],
    [{}, undefined, [], 'indeterminate proof-unsupported'],
    [undefined, { outcome: 'proved' }, [], 'indeterminate key-not-verified'],
  ])("%#: is weighed with the chip's proof", (signed, proof, faults, want) => {
    const outcomes = authenticationOutcomes({ passive: { issuer, signed }, proof }, declaring(...faults));
    expect(told(outcomes['device-authentication'])).toBe(want);
  });

  it('declares a leak whatever the time of signing, which is not the day of issue', () => {
    const earlier = { ...leak, issued: { first: new Date('2020-01-01'), last: new Date('2020-12-31') } };
    expect(findKeyLeak(issuer, declaring(earlier))).toBe(earlier);
  });

  it.each([
    ['passed', uncertain, 'indeterminate', 0],
    ['failed', uncertain, 'failed', 1],
    ['passed', { ...uncertain, kind: 'chip' }, 'passed', 0],
    ['passed', { ...uncertain, oid: '0.4.0.127.0.7.3.1.5.3.1' }, 'passed', 1],
    ['passed', { ...uncertain, oid: '0.4.0.127.0.7.3.1.5.3.4' }, 'passed', 0],
  ])('%#: is weighed with the integrity of the data', (status, fault, want, warningCount) => {
    const { integrity, warnings } = weighDefects({ status }, issuer, declaring(fault));
    expect([integrity.status, warnings.length]).toEqual([want, warningCount]);
  });
});

it.each([
  [{}, { answers: { validity: false } }, 'skipped nothing-requested'],
  [{}, { answers: { age: true } }, 'passed'],
  [{}, { answers: { age: true, community: false } }, 'failed value-not-accepted'],
  [{}, { answers: { age: 0x6982 } }, 'indeterminate element-withheld'],
  [{ pseudonym: true }, { pseudonyms: [{ id: Buffer.of(1) }] }, 'passed'],
  [{ pseudonym: true }, { pseudonyms: [{ problem: 'refused' }] }, 'indeterminate element-withheld'],
  [{ fields: ['sex', 'nationality'] }, { states: { sex: 'hashed', dateOfExpiry: 'withheld' } }, 'passed'],
  [{ fields: ['sex'] }, { states: { sex: 'withheld' } }, 'indeterminate element-withheld'],
  [{ fields: ['sex'] }, { states: { sex: 'altered' } }, 'indeterminate element-unusable'],
  [{ fields: ['sex'] }, { states: { sex: 'absent' } }, 'indeterminate no-elements'],
])(
  '%#: the request %j is held against what the card gave',
  (request, { answers = {}, pseudonyms = [], states = {} }, want) => {
    const having = (...wanted) => Object.keys(states).filter((field) => wanted.includes(states[field]));
    const groups = { having, fields: Object.fromEntries(having('hashed').map((field) => [field, 'F'])) };
    expect(told(checkRequestedData(request, { answers: new Map(Object.entries(answers)), pseudonyms }, groups))).toBe(
      want,
    );
  },
);

describe('a reading', () => {
  const issuer = { signature: PASSED, chain: PASSED, revocation: PASSED };
  const passive = { issuer, downgrade: PASSED, signed: { eidSecurity: [], others: [] }, warnings: [] };
  const trust = { blockListStatus: () => 'not-listed' };

  function examine(answers, revocationIds = []) {
    const reading = { answers: new Map(Object.entries(answers)), groups: new Map(), pseudonyms: [], revocationIds };
    const request = { minimumAge: 18, communityId: '0276' };
    return examineEid({ passive, cvca: 'ZZ', proof: { outcome: 'proved' } }, reading, { trust, at, request });
  }

  it('takes a status word for no answer on age or community', () => {
    expect(examine({ age: 0x6982, community: 0x6982 }).data).toEqual({});
    expect(examine({ age: true, community: false }).data).toEqual({
      ageVerification: { minimumAge: 18, fulfilled: true },
      communityVerification: { communityId: '0276', fulfilled: false },
    });
  });

  it('that has failed stays failed, though the card keeps back its revocation id', () => {
    const kept = [{ sector: {}, problem: 'refused' }];
    expect(() => examine({ validity: true }, kept)).toThrow(
      expect.objectContaining({ reason: 'revocation-id-refused' }),
    );
    expect(examine({ validity: false }, kept).checks.map(told)).toContain('failed document-expired');
  });
});
