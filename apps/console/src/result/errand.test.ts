import { expect, it } from '@jest/globals';
import { isErrand } from './errand.js';

it('takes a changed PIN for done, and not a certificate from an unknown issuer', () => {
  const checks = [
    { id: 'device-authentication', status: 'indeterminate' },
    { id: 'operation', status: 'passed' },
  ];
  const result = { kind: 'signature-card', verdict: 'indeterminate', checks };
  expect(isErrand(result)).toBe(true);
  expect(isErrand({ ...result, checks: [...checks, { id: 'issuer-chain', status: 'indeterminate' }] })).toBe(false);
});
