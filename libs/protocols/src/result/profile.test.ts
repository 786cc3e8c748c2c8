import { expect, it } from '@jest/globals';
import { PROFILES, decideVerdict } from './profile.js';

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
