import { expect, it } from '@jest/globals';
import { summarisePassport } from './passport.js';

it('shows what was not read, and nothing of a record that is not verified', () => {
  const stamp = { state: 'UTO', date: '2026-04-02' };
  const entries = [
    { number: 1, status: 'verified', content: stamp },
    { number: 2, status: 'indeterminate', reason: 'unknown-issuer', unverified: { ...stamp, state: 'SWE' } },
  ];
  const requested = {
    fingerprints: { status: 'read' },
    iris: { status: 'not-read', reason: 'terminal-right-missing' },
  };
  expect(
    summarisePassport({
      fingerprints: [{ position: 'right-index', mediaType: 'image/png', width: 4, height: 5, base64: 'AAAA' }],
      travelRecords: { entries, exits: [] },
      extendedAccess: { terminal: { certificate: 'UTTERMIS00001' }, requested },
    }),
  ).toEqual({
    fingerprints: 'right-index: image/png, 4 x 5, 3 bytes',
    entries: 'UTO 2026-04-02; record 2 NOT VERIFIED (unknown-issuer)',
    exits: 'none',
    terminal: 'UTTERMIS00001',
    unread: 'iris (terminal-right-missing)',
  });
});
