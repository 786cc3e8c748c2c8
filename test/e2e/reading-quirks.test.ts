// Genuine chips that are a little odd. None of them may cost its holder a verdict.
import { describe, expect, it } from '@jest/globals';
import { der, encodeTlv, fromHex, parseTlv } from '#pki';
import { generateSpecimenKey } from '#specimens';
import { chipWith, issueSpecimen, readChip, readSpecimen, summary } from '../support/reading.js';

const PACE = 'ECDH-GM-AES-128';
const rsa1024 = generateSpecimenKey({ type: 'rsa', bits: 1024 });
const rsa1792 = generateSpecimenKey({ type: 'rsa', bits: 1792 });
const rsa2048 = generateSpecimenKey({ type: 'rsa', bits: 2048 });
const aaOnly = (key, hash?) => ({ chipAuthentication: [], activeAuthentication: { key, hash }, proofs: ['AA proved'] });

const QUIRKS = [
  ...[0x6982, 0x6a81, 0x6a86, 0x6a87].map((status) => ({
    quirk: `NZ, CN, AU, UA: SELECT MF answers ${status.toString(16)}`,
    chip: { refuseSelectMf: { status } },
  })),
  {
    quirk: 'SELECT MF only without 3F00',
    chip: { refuseSelectMf: { status: 0x6a86, only: 'with-id' }, refuseSfi: { status: 0x6a82 } },
  },
  { quirk: 'MY: EF.CardAccess is invalidated', chip: { fileStatus: { CardAccess: 0x6283 } }, access: 'BAC' },
  { quirk: 'US, NZ: EF.DIR needs access control', chip: { dirNeedsAccess: true } },
  { quirk: 'GB: no reading by short identifier', bac: false, chip: { refuseSfi: { status: 0x6a82 } } },
  { quirk: 'UA: MSE:Set AT needs tag 84', chip: { requireParameterId: true } },
  { quirk: 'DE: no BAC', bac: false, chip: { applicationNeedsPace: true, paceOnlyInMasterFile: true } },
  { quirk: 'FR: the integrated mapping alone', pace: [{ variant: 'ECDH-IM-AES-256' }], access: 'ECDH-IM-AES-256' },
  { quirk: 'BAC refuses Le 28', pace: [], chip: { refuseBacLe28: true }, access: 'BAC' },
  { quirk: 'ES: 6282 past the end', chip: { pastEnd: '6282' } },
  { quirk: '6Cxx past the end', chip: { pastEnd: '6Cxx' } },
  { quirk: '6700 past the end', chip: { pastEnd: '6700' } },
  ...[200, 128, 64].flatMap((above) => [
    { quirk: `reads above ${above} are refused`, chip: { refuseReads: { above } } },
    { quirk: `reads above ${above} end the session`, chip: { refuseReads: { above, bare: true } }, restarts: true },
  ]),
  { quirk: 'extended reads are refused', chip: { extendedLength: true, refuseReads: { above: 256 } } },
  { quirk: 'reads are cut to 100 bytes', portrait: { bytes: 40_000 }, chip: { shortReads: 100 } },
  { quirk: 'reads are cut to 3 bytes', portrait: { bytes: 600 }, chip: { shortReads: 3 } },
  ...[true, false].map((extendedApduKeepsSession) => ({
    quirk: `CN: an extended APDU gets a bare status, and the counter ${extendedApduKeepsSession ? 'stays' : 'is lost'}`,
    chip: { announcesExtendedLength: true, extendedApduKeepsSession },
    restarts: true,
  })),
  { quirk: 'AU: the signature needs extended length', ...aaOnly(rsa2048) },
  {
    quirk: 'the signature comes in pieces',
    ...aaOnly(rsa2048),
    chip: { extendedLength: false, responseChaining: { pieceBytes: 200 } },
    restarts: true,
  },
  { quirk: 'AU: zeros before the RSA block', ...aaOnly(rsa1024), chip: { aaLeadingZeros: 2 } },
  { quirk: 'the signature is n - s', ...aaOnly(rsa1024), chip: { aaSignature: 'complement' } },
  { quirk: 'NZ: RSA-1792 with SHA-256, under AES', ...aaOnly(rsa1792, 'sha256') },
  { quirk: 'NZ: RSA-1792 with SHA-256, under 3DES', ...aaOnly(rsa1792, 'sha256'), pace: [], access: 'BAC' },
  { quirk: 'PT: ECDSA in DER', ...aaOnly({ type: 'ec' }), chip: { aaSignature: 'der' } },
  { quirk: 'FR: no ChipAuthenticationInfo', chipAuthentication: [{ cipher: null }] },
  { quirk: 'DE: the only key has an id', chipAuthentication: [{ keyId: 195 }], chip: { requireKeyId: true } },
  { quirk: 'RU: a 192-bit curve', chipAuthentication: [{ parameters: 8, cipher: '3DES' }] },
  { quirk: 'US, TW, SG: no way to tell a copy', chipAuthentication: [], proofs: [] },
  { quirk: 'answers come in pieces (61xx)', chip: { responseChaining: { pieceBytes: 64 } } },
  {
    quirk: 'T=0: every answer waits for GET RESPONSE',
    chip: { responseChaining: { pieceBytes: 256, statusFirst: true } },
  },
  { quirk: 'Le must be exact (6Cxx)', chip: { exactLe: true } },
  { quirk: 'Le must be exact, with BAC', pace: [], chip: { exactLe: true }, access: 'BAC' },
  { quirk: 'the outer status is always 9000', chip: { outerStatusOk: true, pastEnd: '6700' } },
  { quirk: "PACE's last answer names a CVCA", chip: { cvcaReference: 'UTCVCA00001' } },
  {
    quirk: 'EF.COM is missing, and asking for it ends the session',
    chip: { answers: [{ ins: 0xa4, p1: 0x02, occurrence: 2, status: 0x6a82, bare: true }] },
    restarts: true,
  },
  { quirk: 'NZ, US: EF.SOD has indefinite lengths inside', sod: { indefiniteLengths: true } },
  { quirk: 'EF.COM declares a huge length', chip: { declaredLength: { file: 'COM', length: 2 ** 31 } } },
  { quirk: 'EF.COM is cut short', chip: { declaredLength: { file: 'COM', length: 500 } } },
  {
    quirk: 'every session ends after 25 commands',
    portrait: { bytes: 15_000 },
    chip: { endSession: { afterCommands: 25 }, sessionEndSelectsMf: true, plainCommandStatus: 0x6987 },
    restarts: true,
  },
  {
    quirk: 'PACE fails, and BAC works',
    chip: { answers: [{ ins: 0x86, occurrence: 2, status: 0x6a80 }] },
    access: 'BAC',
  },
];

describe('an odd chip is read', () => {
  it.each(QUIRKS)('$quirk', async ({ access = PACE, proofs = ['CA proved'], restarts = false, ...issue }) => {
    const { result, chip } = await readSpecimen(issue);
    expect(summary(result)).toMatchObject({ verdict: 'valid', message: undefined, access, proofs });
    expect(summary(result).warnings.includes('session-restarted')).toBe(restarts);

    // A protected command repeats only if a counter value does.
    const secured = chip.commands
      .filter(({ apdu }) => (apdu[0] & 0x0c) === 0x0c)
      .map(({ apdu }) => apdu.toString('hex'));
    expect(new Set(secured).size).toBe(secured.length);
  });
});

it.each([
  { sod: {}, chip: {} },
  { sod: { indefiniteLengths: true }, chip: {} },
  { sod: { indefiniteLengths: true }, chip: { pastEnd: '6700' } },
])('reads an EF.SOD whose own length is indefinite: %j', async (issue) => {
  const passport = issueSpecimen(issue);
  const sod = Buffer.concat([fromHex('7780'), parseTlv(passport.files.sod).value, fromHex('0000')]);
  const result = await readChip(passport, chipWith(passport, { sod }, issue.chip).transmit);
  expect(summary(result)).toMatchObject({ verdict: 'valid', message: undefined, warnings: [] });
});

it.each([
  { how: 'with 6400', chip: { fileStatus: { DG11: 0x6400 } } },
  { how: 'with 6A86', chip: { fileStatus: { DG11: 0x6a86 } } },
  { how: 'because it is empty', forgery: { replace: { 11: Buffer.alloc(0) } } },
])('goes on without an optional group that the chip refuses $how', async (issue) => {
  const { result } = await readSpecimen({ groups: [11, 12], ...issue });
  expect(summary(result)).toMatchObject({ verdict: 'valid', warnings: ['group-not-read'] });
  expect(result.data.dataGroups).toMatchObject({ DG11: 'withheld', DG12: 'matched' });
});

it('DE: reads a card whose EF.CardAccess also serves its eID, and whose EF.CardSecurity is locked', async () => {
  const passport = issueSpecimen({ bac: false, cardSecurity: {}, portrait: { bytes: 15_000 } });
  const terminalAuthentication2 = der.sequence(der.oid('0.4.0.127.0.7.2.2.2'), der.integer(2));
  const cardAccess = encodeTlv(0x31, parseTlv(passport.files.cardAccess).value, terminalAuthentication2);
  const locked = { fileStatus: { CardSecurity: 0x6982 } };
  expect(summary(await readChip(passport, chipWith(passport, { cardAccess }, locked).transmit))).toMatchObject({
    verdict: 'valid',
    warnings: ['card-access-not-vouched'],
  });
});

it('keeps its batches for a chip that ends the session at a locked file', async () => {
  const passport = issueSpecimen({ groups: [7], portrait: { bytes: 15_000 } });
  const contents = { ...passport.contents, protectedGroups: [7] };
  const chip = chipWith({ contents }, {}, { endSession: { atDeniedFile: true } });
  const result = await readChip(passport, chip.transmit);
  expect(summary(result)).toMatchObject({ verdict: 'valid', warnings: ['session-restarted', 'group-not-read'] });
  expect(result.stats.roundTrips).toBeLessThan(20);
});

describe('secure messaging that breaks once', () => {
  it.each([
    { access: 'BAC', issue: { pace: [], activeAuthentication: { key: rsa1024 } }, proofs: ['CA proved', 'AA proved'] },
    {
      access: 'ECDH-CAM-AES-128',
      issue: { pace: [{ variant: 'ECDH-CAM-AES-128' }] },
      proofs: ['PACE-CAM proved', 'CA proved'],
    },
    { access: 'none', issue: { pace: [], bac: false }, proofs: ['CA proved'] },
  ])('is resumed after $access, at whichever command', async ({ access, issue, proofs }) => {
    const { chip, passport } = await readSpecimen({ ...issue, portrait: { bytes: 600 } });
    const count = chip.commands.filter(({ apdu }) => apdu[0] === 0x0c).length;
    expect(count).toBeGreaterThan(10);
    for (let atCommand = 1; atCommand <= count; atCommand++) {
      const behaviour = { endSession: { atCommand }, sessionEndSelectsMf: true, paceOnlyInMasterFile: true };
      const result = await readChip(passport, passport.chip(behaviour).transmit);
      expect({ atCommand, ...summary(result) }).toMatchObject({ atCommand, verdict: 'valid', access, proofs });
    }
  });

  it('does not read again what it has', async () => {
    const portrait = { bytes: 30_000 };
    const whole = await readSpecimen({ portrait });
    const broken = await readSpecimen({ portrait, chip: { endSession: { atCommand: 100 } } });
    expect(summary(broken.result)).toMatchObject({ verdict: 'valid', warnings: ['session-restarted'] });
    expect(broken.result.stats.apdus - whole.result.stats.apdus).toBeLessThan(20);
    expect(broken.result.stats.roundTrips - whole.result.stats.roundTrips).toBe(3);
  });
});
