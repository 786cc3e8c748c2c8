// The judge of `npm run conformance`, and what its cases led to in reading a chip.
import { describe, expect, it } from '@jest/globals';
import { fromHex } from '#pki';
import { PROFILES } from '#protocols';
import { judgeTrial } from '../conformance/judge.js';
import { unit } from '../conformance/plan.js';
import { authority, issueProtected, readProtected } from '../support/extended-access.js';
import { issueSpecimen, readChip, readSpecimen } from '../support/reading.js';

describe('the judge', () => {
  const valid = { verdict: 'valid', checks: [], warnings: [] };
  const failing = (reason, message = 'DG2 is wrong') => ({
    ...valid,
    verdict: 'invalid',
    checks: [{ id: 'data-integrity', status: 'failed', reason, message }],
  });
  const refuses = { expect: { fails: 'data-integrity:hash-mismatch', says: /DG2/ } };
  const differs = { ...refuses, byDefault: { because: 'a document' } };

  it.each([
    ['the named fault', refuses, failing('hash-mismatch'), 'passed passed'],
    ['no fault', refuses, valid, 'failed failed'],
    ['another reason', refuses, failing('group-withheld'), 'failed failed'],
    ['another message', refuses, failing('hash-mismatch', 'DG1 is wrong'), 'failed failed'],
    ['a fault where none is due', { expect: {} }, failing('hash-mismatch'), 'failed failed'],
    ['a missing warning', { expect: { warns: 'com-differs' } }, valid, 'failed failed'],
    ['a failed assertion', { expect: { shows: () => expect(1).toBe(2) } }, valid, 'failed failed'],
    ['a listed difference', differs, valid, 'failed differs'],
    ['an unexpected pass', differs, failing('hash-mismatch'), 'passed failed'],
  ])('on %s', (_, trial, result, states) => {
    expect(['tr-03135', 'default'].map((profile) => judgeTrial(trial, profile, result).state).join(' ')).toBe(states);
  });

  it('refuses a unit that lacks a case', () => {
    expect(() => unit('LDS_A', 'EF.COM', 2, [[2, 'The second', 'deleted']])).toThrow('cases 1 to 2');
  });
});

const strict = { profile: PROFILES['tr-03135'] };

it('takes protected answers without a status, unless the profile is tr-03135', async () => {
  const issue = { chip: { secureMessagingFault: { kind: 'no-status' } } };
  expect((await readSpecimen(issue)).result.verdict).toBe('valid');
  expect((await readSpecimen(issue, strict)).result.checks).toContainEqual(
    expect.objectContaining({ status: 'failed', reason: 'status-not-protected' }),
  );
});

it('ends an integrated mapping in which the chip sends mapping data', async () => {
  const passport = issueSpecimen({ pace: [{ variant: 'ECDH-IM-AES-128' }], bac: false });
  const { transmit } = passport.chip();
  const result = await readChip(passport, (apdu) => {
    const answer = transmit(apdu);
    return answer.equals(fromHex('7C02 8200 9000')) ? fromHex('7C03 820101 9000') : answer;
  });
  expect(result).toMatchObject({ reason: 'chip-error', message: expect.stringContaining('mapping data is not empty') });
});

it.each([
  [0x05, 'read'],
  [0x06, 'extended-access-not-offered'],
])("under tr-03135 alone, needs EF.CVCA's short identifier in DG14 to be right (%i)", async (sfi, outcome) => {
  const terminals = authority();
  const cvcaFile = { fid: 0x0120, sfi: 0x05 };
  const passport = issueProtected(terminals, { terminalAuthentication: { trustPoints: [terminals.root], cvcaFile } });
  Object.assign(cvcaFile, { sfi });
  const read = async (options) =>
    (await readProtected(passport, { terminals: terminals.source, ...options })).requested;
  expect([(await read({})).fingerprints, (await read(strict)).fingerprints]).toEqual(['read', outcome]);
});
