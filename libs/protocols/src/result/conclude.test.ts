import { expect, it } from '@jest/globals';
import { Aborted } from './aborted.js';
import { abortedResult, concludedResult } from './conclude.js';
import { PROFILES } from './profile.js';

const at = new Date('2026-06-01T12:00:00Z');
const stats = { durationMs: 1, roundTrips: 0, apdus: 0 };
const checks = [
  { id: 'issuer-signature', status: 'passed' },
  { id: 'revocation', status: 'indeterminate' },
];

it.each([
  [{ trust: {} }, { verdict: 'valid', profile: 'default', trustSnapshot: null, id: expect.stringMatching(/^.{36}$/) }],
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
