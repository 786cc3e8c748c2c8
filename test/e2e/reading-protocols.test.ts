// Every protocol and parameter set, reader against specimen chip.
import { describe, expect, it } from '@jest/globals';
import { CURVES, standardizedParameters } from '#pki';
import { PACE_PROTOCOLS, accessKeyFromCan, accessKeyFromFields } from '#protocols';
import { generateSpecimenKey } from '#specimens';
import { readSpecimen, summary } from '../support/reading.js';

const read = async (issue?, options?) => summary((await readSpecimen(issue, options)).result);
const sent = (chip, ins) => chip.commands.filter(({ command }) => command?.ins === ins);
const valid = { verdict: 'valid', warnings: [] };

const DH_SETS = { 0: 'MODP-1024-160', 1: 'MODP-2048-224', 2: 'MODP-2048-256' };
const CURVE_SETS = {
  8: 'P-192',
  9: 'brainpoolP192r1',
  10: 'P-224',
  11: 'brainpoolP224r1',
  12: 'P-256',
  13: 'brainpoolP256r1',
  14: 'brainpoolP320r1',
  15: 'P-384',
  16: 'brainpoolP384r1',
  17: 'brainpoolP512r1',
  18: 'P-521',
};

describe('chip access', () => {
  it('reads a chip that has none, without an MRZ', async () => {
    expect(await read({ bac: false, pace: [] }, { accessKey: undefined })).toMatchObject({
      verdict: 'valid',
      access: 'none',
      warnings: ['no-access-control'],
      proofs: ['CA proved'],
    });
  });

  it('uses BAC where there is no PACE, and PACE alone where there is', async () => {
    expect(await read({ pace: [] })).toMatchObject({ ...valid, access: 'BAC' });
    const { result, chip } = await readSpecimen();
    expect(summary(result)).toMatchObject({ ...valid, access: 'ECDH-GM-AES-128' });
    expect(sent(chip, 0x82)).toEqual([]);
  });

  it('warns where BAC has taken the place of a PACE that failed', async () => {
    expect(await read({ chip: { answers: [{ ins: 0x86, occurrence: 2, status: 0x6a80 }] } })).toMatchObject({
      access: 'BAC',
      warnings: ['access-fallback', 'pace-not-used'],
    });
  });

  it('knows 19 variants of PACE', () => {
    expect(new Set(PACE_PROTOCOLS.map(({ oid }) => oid)).size).toBe(19);
  });

  it.each(PACE_PROTOCOLS)('opens a chip that has only PACE $name', async ({ name, mapping }) => {
    expect(await read({ bac: false, pace: [{ variant: name }] })).toMatchObject({
      ...valid,
      access: name,
      proofs: mapping === 'CAM' ? ['PACE-CAM proved', 'CA proved'] : ['CA proved'],
    });
  });

  const sets = [
    ...Object.entries(DH_SETS).flatMap((set) => ['DH-GM-AES-128', 'DH-IM-3DES'].map((variant) => [variant, ...set])),
    ...Object.entries(CURVE_SETS).flatMap((set) =>
      ['ECDH-GM-3DES', 'ECDH-IM-AES-256', 'ECDH-CAM-AES-192'].map((variant) => [variant, ...set]),
    ),
  ].filter(([variant, , name]) => !(name === 'P-224' && variant.includes('IM')));
  it.each(sets)('runs %s with parameter set %s, %s', async (variant, id, parameters) => {
    const issue = { bac: false, pace: [{ variant, parameters: Number(id) }] };
    expect(await read(issue)).toMatchObject({ verdict: 'valid', access: variant, parameters });
  });

  it.each([
    { variant: 'ECDH-GM-AES-128', parameters: 16, parameterId: 40 },
    { variant: 'ECDH-IM-AES-128', parameters: 12, parameterId: null },
    { variant: 'ECDH-CAM-AES-128', parameters: 13 },
    { variant: 'DH-GM-AES-128', parameters: 0 },
    { variant: 'DH-IM-AES-128', parameters: 1 },
  ])('runs $variant with explicit parameters', async (spec) => {
    expect(await read({ bac: false, pace: [{ ...spec, explicit: true }] })).toMatchObject({
      ...valid,
      access: spec.variant,
    });
  });

  it.each([
    {
      kind: 'group',
      variant: 'DH-GM-AES-128',
      domain: { type: 'dh', group: { ...standardizedParameters(0).group, g: 4n } },
    },
    {
      kind: 'curve',
      variant: 'ECDH-GM-AES-128',
      domain: {
        type: 'ec',
        curve: { ...CURVES['P-256'], g: { ...CURVES['P-256'].g, y: CURVES['P-256'].p - CURVES['P-256'].g.y } },
      },
    },
  ])('does not start PACE on a $kind that it does not know', async ({ variant, domain }) => {
    const { result, chip } = await readSpecimen({ bac: false, pace: [{ variant, parameters: domain }] });
    expect(summary(result)).toMatchObject({ verdict: 'aborted', reason: 'unsupported-protocol' });
    expect(sent(chip, 0x86)).toEqual([]);
  });

  it.each([
    { offered: ['ECDH-IM-AES-128', 'ECDH-GM-AES-128'], want: 'ECDH-GM-AES-128' },
    { offered: ['ECDH-GM-AES-128', 'ECDH-CAM-AES-128'], want: 'ECDH-CAM-AES-128' },
    { offered: ['ECDH-GM-3DES', 'ECDH-IM-AES-128'], want: 'ECDH-IM-AES-128' },
    { offered: ['DH-GM-AES-256', 'ECDH-GM-AES-128', 'ECDH-GM-AES-192'], want: 'ECDH-GM-AES-192' },
  ])('chooses $want among $offered', async ({ offered, want }) => {
    expect(await read({ pace: offered.map((variant) => ({ variant })) })).toMatchObject({ ...valid, access: want });
  });

  it('runs PACE on a 2048-bit group through a reader with short APDUs only', async () => {
    const issue = {
      pace: [{ variant: 'DH-GM-AES-128', parameters: 2 }],
      chip: { responseChaining: { pieceBytes: 256 } },
    };
    expect(await read(issue, { extendedLength: false })).toMatchObject({ ...valid, access: 'DH-GM-AES-128' });
  });

  it('opens with a CAN, or with three typed fields', async () => {
    expect(await read({ can: '500540' }, { accessKey: accessKeyFromCan('500 540') })).toMatchObject(valid);
    const mrz = { documentNumber: 'AB12', dateOfBirth: '800229', dateOfExpiry: '330101' };
    const accessKey = accessKeyFromFields({
      documentNumber: 'ab 12',
      dateOfBirth: '1980-02-29',
      dateOfExpiry: '330101',
    });
    expect(await read({ mrz }, { accessKey })).toMatchObject(valid);
  });

  it.each([
    { case: 'a long number in TD1', mrz: { format: 'TD1', documentNumber: '000590696101' } },
    { case: 'a long number in TD2', mrz: { format: 'TD2', documentNumber: 'D23145890734' } },
    { case: 'an unknown day of birth', mrz: { dateOfBirth: '74<<<<' } },
  ])('derives the key from $case', async ({ mrz }) => {
    expect(await read({ mrz })).toMatchObject({ verdict: 'valid', access: 'ECDH-GM-AES-128' });
    expect(await read({ mrz, pace: [] })).toMatchObject({ verdict: 'valid', access: 'BAC' });
  });

  const otherMrz = accessKeyFromFields({ documentNumber: 'X', dateOfBirth: '800101', dateOfExpiry: '300101' });
  it.each([
    { case: 'a wrong MRZ, with PACE', issue: {}, accessKey: otherMrz, reason: 'access-denied' },
    { case: 'a wrong MRZ, with BAC', issue: { pace: [] }, accessKey: otherMrz, reason: 'access-denied' },
    { case: 'a wrong CAN', issue: {}, accessKey: accessKeyFromCan('000000'), reason: 'access-denied' },
    { case: 'a CAN for BAC', issue: { pace: [] }, accessKey: accessKeyFromCan('123456'), reason: 'mrz-required' },
    { case: 'no key, with PACE', issue: {}, accessKey: undefined, reason: 'password-required' },
    { case: 'no key, with BAC', issue: { pace: [] }, accessKey: () => undefined, reason: 'password-required' },
  ])('aborts after $case', async ({ issue, accessKey, reason }) => {
    const { result, chip } = await readSpecimen(issue, { accessKey });
    expect(result).toMatchObject({ verdict: 'aborted', reason, message: expect.stringMatching(/Scan/) });
    expect(chip.commands.filter(({ status }) => status === 0x6300).length).toBeLessThanOrEqual(1);
  });
});

describe('chip authentication', () => {
  const ciphers = ['3DES', 'AES-128', 'AES-192', 'AES-256'];
  it.each(ciphers.flatMap((cipher) => [0, 2, 12, 17].map((parameters) => ({ cipher, parameters }))))(
    'proves a key of set $parameters with $cipher',
    async (spec) => {
      const { result, chip } = await readSpecimen({ chipAuthentication: [spec] });
      expect(summary(result)).toMatchObject({ verdict: 'valid', proofs: ['CA proved'] });
      expect(summary(result).warnings).not.toContain('session-restarted');
      expect(sent(chip, 0x22).at(-1).command.p2).toBe(spec.cipher === '3DES' ? 0xa6 : 0xa4);
    },
  );

  it('falls back on General Authenticate when MSE:Set KAT is refused', async () => {
    const chip = { answers: [{ ins: 0x22, p1: 0x41, occurrence: 1, status: 0x6a81 }] };
    expect(await read({ chipAuthentication: [{ cipher: '3DES' }], chip })).toMatchObject({
      verdict: 'valid',
      warnings: ['session-restarted'],
      proofs: ['CA proved'],
    });
  });

  it.each([
    { who: 'the reader', options: { extendedLength: false }, chip: {} },
    { who: 'the chip', options: {}, chip: { extendedLength: false } },
  ])('chains a long key when $who has no extended length', async ({ options, chip: behaviour }) => {
    const { result, chip } = await readSpecimen({ chipAuthentication: [{ parameters: 2 }], chip: behaviour }, options);
    expect(summary(result)).toMatchObject({ verdict: 'valid', proofs: ['CA proved'] });
    expect(chip.commands.some(({ apdu }) => apdu[0] === 0x1c)).toBe(true);
  });

  it('names the key among several', async () => {
    const chipAuthentication = [
      { parameters: 1, cipher: '3DES', keyId: 7 },
      { parameters: 16, keyId: 300 },
    ];
    expect(await read({ chipAuthentication })).toMatchObject({ ...valid, proofs: ['CA proved'] });
  });

  it('comes before any personal data is read', async () => {
    const { chip } = await readSpecimen();
    const firstPersonal = chip.commands.findIndex(({ command }) =>
      ['0101', '0102'].includes(command?.data.toString('hex')),
    );
    expect(firstPersonal).toBeGreaterThan(chip.commands.findLastIndex(({ command }) => command?.ins === 0x86));
  });
});

describe('active authentication', () => {
  const rsa = generateSpecimenKey({ type: 'rsa', bits: 1024 });
  it.each([
    ...['sha1', 'sha224', 'sha256', 'sha384', 'sha512'].map((hash) => ({ type: 'RSA', key: rsa, hash })),
    { type: 'ECDSA', key: { type: 'ec', curve: 'brainpoolP256r1' }, hash: 'sha256' },
    { type: 'ECDSA', key: { type: 'ec', curve: 'P-224', named: true }, hash: 'sha224' },
    { type: 'ECDSA', key: { type: 'ec', curve: 'P-521' }, hash: 'sha512' },
  ])('proves an $type key with $hash', async ({ key, hash }) => {
    const { result } = await readSpecimen({ pace: [], chipAuthentication: [], activeAuthentication: { key, hash } });
    expect(summary(result)).toMatchObject({ verdict: 'valid', proofs: ['AA proved'] });
    expect(result.data.chip.proofs[0].detail).toContain(hash);
  });

  it('sends eight new bytes as each challenge, under secure messaging', async () => {
    const issue = { pace: [], chipAuthentication: [], activeAuthentication: { key: rsa } };
    const chips = [(await readSpecimen(issue)).chip, (await readSpecimen(issue)).chip];
    const challenges = chips.flatMap((chip) => sent(chip, 0x88));
    expect(challenges.map(({ apdu, command }) => [apdu[0], command.data.length])).toEqual([
      [0x0c, 8],
      [0x0c, 8],
    ]);
    expect(challenges[0].command.data).not.toEqual(challenges[1].command.data);
  });
});

describe('batches', () => {
  it.each([15, 70])('take seven round trips for a portrait of %d KB, in short APDUs', async (kilobytes) => {
    const { result, chip } = await readSpecimen({ portrait: { bytes: kilobytes * 1024 } });
    expect(summary(result)).toMatchObject(valid);
    expect(result.stats).toMatchObject({ roundTrips: 7, apdus: chip.commands.length });
    expect(Math.max(...chip.commands.map(({ response }) => response.length))).toBeLessThanOrEqual(258);
    expect(sent(chip, 0xb1).length > 0).toBe(kilobytes > 32);
  });

  it('can be turned off', async () => {
    const { result } = await readSpecimen({}, { batching: false });
    expect(result).toMatchObject({ verdict: 'valid', stats: { roundTrips: result.stats.apdus } });
  });

  it('use extended length only where both the chip and the reader have it', async () => {
    const issue = { portrait: { bytes: 60 * 1024 }, chip: { extendedLength: true } };
    const [extended, short] = [await readSpecimen(issue), await readSpecimen(issue, { extendedLength: false })];
    expect([summary(extended.result), summary(short.result)]).toMatchObject([valid, valid]);
    expect(extended.result.stats.apdus).toBeLessThan(short.result.stats.apdus / 3);
    expect(short.chip.commands.filter(({ apdu }) => apdu.length > 5 && apdu[4] === 0)).toEqual([]);
  });

  it('never ask for fingerprints or irises', async () => {
    const { result, chip } = await readSpecimen({ groups: [3, 4, 5, 7, 11, 12, 13, 16] });
    expect(summary(result)).toMatchObject(valid);
    expect(result.stats.roundTrips).toBe(7);
    const selected = sent(chip, 0xa4).map(({ command }) => command.data.toString('hex'));
    expect(selected).toEqual(expect.arrayContaining(['0105', '0107', '010b', '010c', '010d', '0110']));
    expect(selected.filter((fid) => ['0103', '0104'].includes(fid))).toEqual([]);
  });
});
