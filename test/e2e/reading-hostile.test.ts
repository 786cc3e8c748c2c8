// Forged and broken chips: never `valid`, never a crash, never without end.
import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { fromHex } from '#pki';
import { generateSpecimenKey } from '#specimens';
import { readSpecimen, summary } from '../support/reading.js';

const read = async (issue?, options?) => summary((await readSpecimen(issue, options)).result);
const rsa = { key: generateSpecimenKey({ type: 'rsa', bits: 1024 }) };
const ecdsa = { key: { type: 'ec' } };
const cam = [{ variant: 'ECDH-CAM-AES-128' }];

describe('a forgery fails the check that should catch it, and no other', () => {
  const copy = ['device-authentication'];
  it.each([
    { case: 'an altered portrait', forgery: { alter: [2] }, failed: ['data-integrity'] },
    { case: 'a copy, against chip authentication', forgery: { clone: true }, failed: copy },
    {
      case: 'a copy, against MSE:Set KAT',
      chipAuthentication: [{ cipher: '3DES', parameters: 0 }],
      forgery: { clone: true },
      failed: copy,
    },
    {
      case: 'a copy, against RSA',
      chipAuthentication: [],
      activeAuthentication: rsa,
      forgery: { clone: true },
      failed: copy,
    },
    {
      case: 'a copy, against ECDSA',
      chipAuthentication: [],
      activeAuthentication: ecdsa,
      forgery: { clone: true },
      failed: copy,
    },
    { case: 'a copy, against the mapping', chipAuthentication: [], pace: cam, forgery: { clone: true }, failed: copy },
    { case: 'a copy with the mapping key alone', pace: cam, forgery: { clone: ['CA'] }, failed: copy },
    { case: 'a copy without the mapping key', pace: cam, forgery: { clone: ['PACE-CAM'] }, failed: copy },
    { case: 'a copy without the signing key', activeAuthentication: rsa, forgery: { clone: ['AA'] }, failed: copy },
    {
      case: 'a copy that refuses chip authentication',
      chip: { answers: [{ ins: 0x22, p1: 0x41, status: 0x6a88 }] },
      failed: copy,
    },
    {
      case: 'a copy that says 9000 and keeps its keys',
      chipAuthentication: [{ cipher: '3DES' }],
      pace: [],
      chip: {
        answers: [
          { ins: 0x22, status: 0x9000 },
          { ins: 0x86, status: 0x9000 },
        ],
      },
      failed: copy,
    },
    {
      case: 'a copy that refuses to sign',
      chipAuthentication: [],
      activeAuthentication: rsa,
      chip: { answers: [{ ins: 0x88, status: 0x6d00 }] },
      failed: copy,
    },
    {
      case: 'a copy that signs with nothing',
      chipAuthentication: [],
      activeAuthentication: rsa,
      chip: { answers: [{ ins: 0x88, status: 0x9000 }] },
      failed: copy,
    },
    {
      case: 'a copy that sends no mapping data',
      chipAuthentication: [],
      pace: cam,
      chip: { paceFault: 'no-authentication-data' },
      failed: copy,
    },
    { case: 'a weaker EF.CardAccess', forgery: { cardAccess: [{ variant: 'ECDH-GM-3DES' }] }, failed: ['downgrade'] },
    { case: 'another printed name', forgery: { printedMrz: { surname: 'OTHER' } }, failed: ['mrz-match'] },
    { case: 'an expired document', expiresAt: new Date('2026-05-31T00:00:00Z'), failed: ['validity'] },
  ])('$case', async ({ failed, ...issue }) => {
    expect(await read(issue)).toMatchObject({ verdict: 'invalid', failed });
  });

  it.each([
    { case: 'DG14', pace: [], forgery: { clone: true, hide: [14] } },
    { case: 'DG15', chipAuthentication: [], activeAuthentication: rsa, forgery: { clone: true, hide: [15] } },
    { case: 'DG14 behind 6982', pace: [], forgery: { clone: true }, chip: { fileStatus: { DG14: 0x6982 } } },
    { case: 'EF.CardSecurity', chipAuthentication: [], pace: cam, forgery: { clone: true, hideCardSecurity: true } },
    { case: 'the mapping', chipAuthentication: [], pace: cam, forgery: { clone: true, cardAccess: 'hidden' } },
  ])('a copy that hides $case', async (issue) => {
    expect(await read(issue)).toMatchObject({ verdict: 'invalid', failed: expect.arrayContaining(copy) });
  });
});

describe('a broken chip ends the session, with the cause', () => {
  const paceOnly = { bac: false };
  it.each([
    {
      case: 'a bank card',
      chip: { nonsense: { after: 0, answer: fromHex('6A82') } },
      reason: 'unsupported-document',
      detail: /6A82/,
    },
    { case: 'no status word', chip: { nonsense: { after: 5, answer: fromHex('90') } }, detail: /no status word/ },
    {
      case: '9000 to everything',
      chip: { nonsense: { after: 0, answer: fromHex('9000') } },
      detail: /EF.SOD: it ends/,
    },
    { case: 'endless 61xx', chip: { endlessResponse: { after: 12 } }, detail: /6100/ },
    {
      case: 'a huge portrait',
      chip: { declaredLength: { file: 'DG2', length: 2 ** 31, endless: true } },
      reason: 'file-too-large',
      detail: /DG2 declares/,
    },
    {
      case: 'a huge EF.SOD',
      chip: { declaredLength: { file: 'SOD', length: 600_000, endless: true } },
      reason: 'file-too-large',
      detail: /EF.SOD declares/,
    },
    {
      case: 'a portrait cut short',
      chip: { declaredLength: { file: 'DG2', length: 30_000 } },
      detail: /DG2: it ends before/,
    },
    { case: 'an EF.SOD that is none', chip: { declaredLength: { file: 'SOD', length: 100 } }, detail: /EF.SOD/ },
    { case: 'no EF.SOD', chip: { fileStatus: { SOD: 0x6a82 } }, detail: /EF.SOD is absent/ },
    ...['unprotected', 'wrong-mac', 'no-mac', 'stale-counter', 'bad-padding'].map((kind) => ({
      case: `answers with the fault ${kind}`,
      chip: { secureMessagingFault: { kind, after: 8 } },
      detail: /secure messaging/,
    })),
    ...['wrong-mac', 'wrong-challenge'].map((bacFault) => ({
      case: `BAC with ${bacFault}`,
      pace: [],
      chip: { bacFault },
      detail: /BAC/,
    })),
    ...['echo-mapping-key', 'echo-key', 'invalid-mapping-key', 'invalid-key', 'wrong-token'].map((paceFault) => ({
      case: `PACE with ${paceFault}`,
      ...paceOnly,
      chip: { paceFault },
      detail: /PACE/,
    })),
  ])('$case', async ({ reason = 'chip-error', detail, ...issue }) => {
    const { result } = await readSpecimen(issue);
    expect(result).toMatchObject({ verdict: 'aborted', reason, message: expect.stringMatching(detail) });
    expect(result.data).toEqual({});
  });

  it('a card that is pulled away, at whichever command', async () => {
    const { chip } = await readSpecimen();
    for (let after = 0; after < chip.commands.length - 1; after += 3) {
      expect(await read({ chip: { removed: { after } } })).toMatchObject({
        verdict: 'aborted',
        reason: 'card-removed',
      });
    }
  });

  it('a chip that starts to answer nonsense, at whichever command', async () => {
    const status = fc.constantFrom('9000', '6282', '6982', '6A82', '6700', '6110', '6C04', '6300');
    const answer = fc.tuple(fc.uint8Array({ maxLength: 300, size: 'medium' }), status);
    await fc.assert(
      fc.asyncProperty(fc.nat(25), answer, fc.boolean(), async (after, [data, sw], bac) => {
        const nonsense = { after, answer: Buffer.concat([data, fromHex(sw)]) };
        expect((await read({ ...(bac && { pace: [] }), chip: { nonsense } })).verdict).toBe('aborted');
      }),
      { numRuns: 60 },
    );
  });
});
