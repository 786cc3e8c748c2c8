// Forged and broken chips: never `valid`, never a crash, never without end.
import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { der, encodeTlv, fromHex, parseTlv } from '#pki';
import { accessKeyFromCan } from '#protocols';
import { generateSpecimenKey } from '#specimens';
import { chipWith, issueSpecimen, readChip, readSpecimen, summary } from '../support/reading.js';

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

it('a copy does not borrow the mapping proof of a genuine chip by breaking the session', async () => {
  const onlyMapping = { chipAuthentication: [], pace: cam };
  const own = issueSpecimen({ ...onlyMapping, mrz: { surname: 'FORGER' } });
  const copied = issueSpecimen({ ...onlyMapping, forgery: { clone: true } });
  const [genuine, copy] = [own.chip(), copied.chip()];
  // The genuine chip runs the first PACE and gives its EF.CardSecurity. The copy takes over at the application.
  const isAtApplication = () => genuine.commands.some(({ command }) => command?.ins === 0xa4 && command.p1 === 0x04);
  const transmit = (apdu) => (isAtApplication() ? copy : genuine).transmit(apdu);
  expect(summary(await readChip(copied, transmit, { accessKey: accessKeyFromCan(own.can) }))).toMatchObject({
    verdict: 'invalid',
    failed: ['device-authentication'],
    proofs: ['PACE-CAM disproved'],
  });
});

describe("keys that are used before EF.SOD is verified, and so are anyone's", () => {
  it('an RSA key that OpenSSL will not use proves nothing', async () => {
    const key = der.sequence(der.integer(2n ** 4096n - 1n), der.integer(2n ** 100n + 1n));
    const spki = der.sequence(der.sequence(der.oid('1.2.840.113549.1.1.1'), der.null()), der.bits(key));
    const chip = { extendedLength: true, answers: [{ ins: 0x88, status: 0x9000, data: Buffer.of(2) }] };
    expect(await read({ chipAuthentication: [], dataGroups: { 15: encodeTlv(0x6f, spki) }, chip })).toMatchObject({
      verdict: 'invalid',
      proofs: ['AA disproved'],
    });
  });

  it('more keys than any chip has are not validated, one exponentiation after another', async () => {
    const chipAuthentication = Array(9).fill({});
    expect(await read({ chipAuthentication })).toMatchObject({ verdict: 'indeterminate', proofs: [] });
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
    {
      case: 'an optional group cut short',
      groups: [11],
      chip: { declaredLength: { file: 'DG11', length: 3000 } },
      detail: /DG11: it ends before/,
    },
    {
      case: 'a portrait that it will not give',
      chip: { fileStatus: { DG2: 0x6400 } },
      detail: /DG2: the chip refuses/,
    },
    { case: 'a key that it will not give', chip: { fileStatus: { DG14: 0x6400 } }, detail: /DG14: the chip refuses/ },
    {
      case: 'sessions too short to finish in',
      pace: [],
      chipAuthentication: [],
      portrait: { bytes: 15_000 },
      chip: { endSession: { afterCommands: 4 } },
      detail: /broke more than 24 times/,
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
    ...Object.entries({
      'echo-mapping-key': /PACE: the chip's public key is the terminal's own/,
      'echo-key': /PACE: the chip's public key is the terminal's own/,
      'invalid-mapping-key': /PACE: .*not on brainpool/,
      'invalid-key': /PACE: .*not on brainpool/,
      'wrong-token': /PACE: the chip's token is wrong/,
    }).map(([paceFault, detail]) => ({
      case: `PACE with ${paceFault}`,
      ...paceOnly,
      chip: { paceFault },
      detail,
    })),
  ])('$case', async ({ reason = 'chip-error', detail, ...issue }) => {
    const { result } = await readSpecimen(issue);
    expect(result).toMatchObject({ verdict: 'aborted', reason, message: expect.stringMatching(detail) });
    expect(result.data).toEqual({});
  });

  const [pace, bac] = [issueSpecimen(), issueSpecimen({ pace: [] })];

  it.each([
    ['is never closed', Buffer.concat([fromHex('7780'), parseTlv(pace.files.sod).value]), 'chip-error'],
    ['holds a huge object', fromHex('7780 3084 7FFFFFFF 0000'), 'file-too-large'],
  ])('an EF.SOD of indefinite length that %s', async (_, sod, reason) => {
    const result = await readChip(pace, chipWith(pace, { sod }).transmit);
    expect(result).toMatchObject({ verdict: 'aborted', reason, message: expect.stringContaining('EF.SOD') });
  });

  it('a card that is pulled away, at whichever command', async () => {
    const { stats } = await readChip(pace, pace.chip().transmit);
    for (let after = 0; after < stats.apdus - 1; after += 3) {
      expect(await readChip(pace, pace.chip({ removed: { after } }).transmit)).toMatchObject({
        verdict: 'aborted',
        reason: 'card-removed',
      });
    }
  });

  it('a chip that starts to answer nonsense, at whichever command', async () => {
    const status = fc.constantFrom('9000', '6282', '6982', '6A82', '6700', '6110', '6C04', '6300');
    const answer = fc.tuple(fc.uint8Array({ maxLength: 300, size: 'medium' }), status);
    await fc.assert(
      fc.asyncProperty(fc.nat(25), answer, fc.boolean(), async (after, [data, sw], usesBac) => {
        const passport = usesBac ? bac : pace;
        const chip = passport.chip({ nonsense: { after, answer: Buffer.concat([data, fromHex(sw)]) } });
        expect((await readChip(passport, chip.transmit)).verdict).toBe('aborted');
      }),
      { numRuns: 60 },
    );
  });
});
