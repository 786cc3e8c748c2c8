import { expect, it } from '@jest/globals';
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
