import { describe, expect, it } from '@jest/globals';
import { Aborted } from './aborted.js';
import { abortedResult, concludedResult } from './conclude.js';
import { LEGACY_ALGORITHMS, PROFILES, decideVerdict } from './profile.js';

it.each([
  [{}, 'indeterminate'],
  [{ validity: 'skipped', revocation: 'indeterminate' }, 'indeterminate'],
  [{ validity: 'passed', revocation: 'indeterminate' }, 'valid'],
  [{ validity: 'indeterminate', revocation: 'passed' }, 'indeterminate'],
  [{ validity: 'indeterminate', revocation: 'failed' }, 'invalid'],
])('judges %j as %s', (statuses, verdict) => {
  const checks = Object.entries(statuses).map(([id, status]) => ({ id, status }));
  expect(decideVerdict(checks, PROFILES.default)).toBe(verdict);
});

it.each([
  ['default', 'valid', { excusesDeclaredFaults: true }],
  ['tr-03135', 'indeterminate', { excusesDeclaredFaults: false, isStrict: true }],
  ['sigg-1998', 'valid', { excusesDeclaredFaults: true, legacySignatureAlgorithms: LEGACY_ALGORITHMS }],
])('under %s, a document without revocation data is %s', (name, verdict, rules) => {
  const checks = [
    { id: 'validity', status: 'passed' },
    { id: 'revocation', status: 'indeterminate' },
  ];
  expect(decideVerdict(checks, PROFILES[name])).toBe(verdict);
  expect(PROFILES[name]).toMatchObject(rules);
});

describe('a result', () => {
  const at = new Date('2026-06-01T12:00:00Z');
  const stats = { durationMs: 1, roundTrips: 0, apdus: 0 };
  const checks = [
    { id: 'issuer-signature', status: 'passed' },
    { id: 'revocation', status: 'indeterminate' },
  ];

  it.each([
    [
      { trust: {} },
      { verdict: 'valid', profile: 'default', trustSnapshot: null, id: expect.stringMatching(/^.{36}$/) },
    ],
    [
      { trust: { snapshot: 7 }, profile: PROFILES['tr-03135'], id: 'mine' },
      { verdict: 'indeterminate', profile: 'tr-03135', trustSnapshot: 7, id: 'mine' },
    ],
  ])('judges by the profile that the result records: %#', (circumstances, want) => {
    const findings = { checks, warnings: [], data: {} };
    expect(concludedResult('passport', findings, stats, { at, ...circumstances })).toMatchObject(want);
  });

  it('says nothing of the document when a session is aborted', () => {
    const result = abortedResult('passport', new Aborted('card-removed'), stats, { at, trust: {}, id: 'mine' });
    expect(result).toMatchObject({ id: 'mine', verdict: 'aborted', reason: 'card-removed', checks: [], warnings: [] });
    expect(result.data).toEqual({});
  });
});
