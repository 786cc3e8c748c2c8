// Every operation against the specimen card, which was written from the standard by itself.
import { createHash, sign } from 'node:crypto';
import { describe, expect, it } from '@jest/globals';
import { TrustStore, fromHex, parseCertificate } from '#pki';
import { SIGNATURE_MAKERS, SignaturePki, generateSpecimenKey, signCms, signatureScenarios } from '#specimens';
import { localChannel } from '../iso7816/index.js';
import { Aborted, PROFILES } from '../result/index.js';
import { isSignatureCard } from './card/opening.js';
import { describeSignatureCardFile } from './describe.js';
import { parseSignatureTerminal } from './terminal/terminal-file.js';
import {
  DOCUMENT,
  FINGER,
  PIN,
  RESETTING_CODE,
  SIGN,
  at,
  chipOf,
  faultsOf,
  flipped,
  issue,
  operate,
  pki,
  rsa,
  trust,
  warningsOf,
} from './testing/desk.js';
import { verifyCardSignature } from './verify/verify.js';

const LEGACY = PROFILES['sigg-1998'];
const dsa = generateSpecimenKey({ type: 'dsa', bits: 1024 });
const cardOf = (maker, options = {}) => chipOf({ maker, keys: { rsa, dsa }, ...options });
const decode = (text) => Buffer.from(text, 'base64');
const verify = (document, options = {}) =>
  verifyCardSignature({ data: DOCUMENT, ...document }, { trust, at, profile: LEGACY, ...options });
const answering = (start, status) => (apdu, send) =>
  apdu.toString('hex').startsWith(start) ? fromHex(status) : send(apdu);
const FULL = { pin: 3, biometric: 3, 'resetting-code': 3 };

describe('signing', () => {
  it.each([
    ['table-g1', {}, 'rsa-iso9796-2', 'sha1', ['2A9E9A']],
    ['table-g1', { hash: 'ripemd160' }, 'rsa-iso9796-2', 'ripemd160', ['2A9E9A']],
    ['table-g2', {}, 'rsa-iso9796-2', 'sha1', ['2A90A0', '2A9E9A']],
    ['table-g3', {}, 'rsa-iso9796-2', 'sha1', ['227301', '2A9E9A']],
    ['table-g3', { scheme: 'rsa-pkcs1' }, 'rsa-pkcs1', 'sha1', ['227302', '2A9E9A']],
    ['table-g3', { hash: 'sha256' }, 'rsa-pkcs1', 'sha256', ['227302', '2A9E9A']],
    ['table-g3', { scheme: 'ecdsa' }, 'ecdsa', 'sha1', ['227303', '2A9E9A']],
    ['ripemd-chained', {}, 'rsa-pkcs1', 'ripemd160', ['2A90A0', '2A9E9A']],
    ['dsa-t0', {}, 'dsa', 'sha1', ['2A9080', '2A9E9A']],
    ['own-commands', {}, 'rsa-pkcs1', 'sha1', ['2241B6', '2A9E9A']],
    ['no-descriptors', {}, 'rsa-iso9796-2', 'sha1', ['2A9E9A', '2A9E9A']],
    ['ecdsa', { hash: 'ripemd160' }, 'ecdsa', 'ripemd160', ['2A9E9A']],
    ['ecdsa', { hash: 'sha512' }, 'ecdsa', 'sha512', ['2A9E9A']],
  ])('%s with %j signs by %s and %s', async (maker, request, scheme, hash, headers) => {
    const chip = cardOf(maker);
    const result = await operate(chip, { ...SIGN, ...request });
    expect(result).toMatchObject({ verdict: 'valid', data: { signature: { scheme, hash } } });
    expect(chip.commands.map(({ header }) => header).filter((header) => /^2[2A]/.test(header))).toEqual(headers);
    expect([chip.memory.signatures, result.prompts.length, chip.isUnlocked, chip.tries]).toEqual([1, 1, false, FULL]);

    const { signature, certificates } = result.data;
    expect(certificates).toHaveLength(3);
    expect(signature.cms === undefined).toBe(scheme === 'rsa-iso9796-2');
    const forms = [
      { signature: decode(signature.value), certificates: certificates.map(decode).reverse() },
      ...(signature.cms ? [{ signature: decode(signature.cms) }] : []),
    ];
    for (const form of forms) {
      expect(verify(form).verdict).toBe('valid');
      expect(faultsOf(verify({ ...form, data: flipped(DOCUMENT) }))).toEqual(['signature failed bad-signature']);
    }
  });

  it.each(['table-g2', 'ripemd-chained', 'dsa-t0'])(
    '%s hashes data on either side of each block edge',
    async (maker) => {
      const chip = cardOf(maker);
      for (const length of [0, 55, 56, 64, 65, 128, 129]) {
        const { verdict } = await operate(chip, { action: 'sign', data: DOCUMENT.toString('base64', 0, length) });
        expect([length, verdict]).toEqual([length, 'valid']);
      }
    },
  );

  it('hands a digest over by PSO: HASH, and reads an algorithm by its OID', async () => {
    const maker = (descriptors, algorithmId) => ({
      descriptors,
      environments: [{ number: 0, algorithmId, certificateFile: 0xc000, authorityFile: 0xc008 }],
    });
    const viaHash = await operate(cardOf(maker('A4-0F-[80-04-002A90A0 80-04-002A9E9A 81-01-01]', 1)), SIGN);
    const byOid = await operate(cardOf(maker('A4-11-[80-04-002A9E9A 06-06-2B2403030102 81-01-77]', 2)), SIGN);
    expect([viaHash, byOid]).toMatchObject([
      { verdict: 'valid' },
      { verdict: 'valid', data: { signature: { scheme: 'rsa-pkcs1', hash: 'ripemd160' } } },
    ]);
  });

  it("gives each of a service's two MSE commands its own replacement", async () => {
    const standard = '80-04-0022F301 80-04-002241B6 80-04-002A9E9A';
    const chip = cardOf({
      descriptors: `A4-27-[${standard} 52-04-00227301 52-04-002241B6 52-04-002A9E9A 81-01-04]`,
      environments: [{ number: 1, algorithmId: 4, certificateFile: 0xc010, authorityFile: 0xc018 }],
    });
    expect((await operate(chip, SIGN)).verdict).toBe('valid');
    expect(chip.commands.map(({ header }) => header).filter((one) => /^22/.test(one))).toEqual(['227301', '2241B6']);
  });

  it("sends the bytes of the standard's tables", async () => {
    const sent = [];
    const wire = (apdu, send) => (sent.push(apdu.toString('hex').toUpperCase()), send(apdu));
    const sha1 = createHash('sha1').update(DOCUMENT).digest('hex').toUpperCase();
    const maker = { ...SIGNATURE_MAKERS['table-g1'], environments: SIGNATURE_MAKERS['table-g3'].environments };
    const descriptors = 'A4-0C-[80-04-002A9E9A 81-01-01 8C-01-01]';
    await operate(cardOf({ ...maker, descriptors }), { ...SIGN, terminalId: 'T', documentId: 'D' }, { wire });
    const record = Buffer.from(`202603010930${'T'.padEnd(18)}${'D'.padEnd(20)}001`).toString('hex');
    const tables = [
      ['00 A4 02 0C 02 2F02', '00 B0 0000 00'], // 1, 3
      ['00 A4 04 0C 06 D27600006601'], // 5
      ['00 A4 02 0C 02 1F00', '00 B0 0000 00'], // 7, 9
      ['00 20 00 81 06 313233343536'], // 11
      ['00 A4 02 0C 02 C010'], // 29
      ['00 22 F3 01', `00 2A 9E 9A 14 ${sha1} 00`], // 27, 19
      ['00 A4 02 0C 02 A000', '00 B2 01 04 35', `00 E2 0000 35 ${record}`], // 37, 39, 41
      ['00 A4 00 0C 02 3F00'], // 67
    ];
    expect(sent.join()).toMatch(new RegExp(`${tables.join(',(.*,)?').replaceAll(' ', '')}$`, 'i'));
  });

  it("selects a service's key file first", async () => {
    const descriptors = 'A4-0D-[80-04-002A9E9A 81-01-04 83-02-B000]';
    const chip = cardOf({ ...SIGNATURE_MAKERS.ecdsa, descriptors });
    await operate(chip, SIGN);
    const before = chip.commands[chip.commands.findIndex(({ header }) => header === '2A9E9A') - 1];
    expect(before).toMatchObject({ header: 'A4020C', data: fromHex('B000') });
  });

  it('needs the set of descriptors that a card only names', async () => {
    const { descriptors, ...maker } = SIGNATURE_MAKERS['table-g2'];
    const chip = cardOf({ ...maker, descriptors: '8D-01-2A' });
    expect(await operate(chip, SIGN)).toMatchObject({ reason: 'service-not-offered', prompts: [] });
    const descriptorSets = { '2A': descriptors.replace(/[-[\]]/g, '') };
    expect(await operate(chip, { ...SIGN, descriptorSets })).toMatchObject({ verdict: 'valid' });
  });

  it("takes the holder's certificate from the caller where the card has none", async () => {
    const card = issue({ files: { 0xc000: null } });
    expect(await operate(card.chip(), SIGN)).toMatchObject({ reason: 'no-signer-certificate', prompts: [] });
    const certificates = [card.holders[0].certificate.toString('base64')];
    expect(await operate(card.chip(), { ...SIGN, certificates })).toMatchObject({ verdict: 'valid' });
  });

  it.each(['table-g1', 'dsa-t0'])('%s works on a logical channel, and closes it', async (maker) => {
    const chip = cardOf(maker);
    expect(await operate(chip, { ...SIGN, logicalChannel: 2 })).toMatchObject({ verdict: 'valid' });
    expect(chip.commands.filter(({ channel }) => channel !== 2).map(({ header }) => header)).toEqual([
      '700002',
      '708002',
    ]);
  });

  it('settles 61xx and 6Cxx under T=0, with or without batches', async () => {
    const statuses = new Set();
    const wire = (apdu, send) => {
      const answer = send(apdu);
      statuses.add(answer.at(-2));
      return answer;
    };
    const { verdict, stats } = await operate(cardOf({ ...SIGNATURE_MAKERS['table-g1'], t0: true }), SIGN, {
      wire,
      batching: false,
    });
    expect([verdict, statuses.has(0x61), statuses.has(0x6c), stats.roundTrips]).toEqual([
      'valid',
      true,
      true,
      stats.apdus,
    ]);
  });

  it.each([
    ['a scheme that it lacks', 'table-g1', { scheme: 'dsa' }],
    ['a hash that it lacks', 'table-g2', { hash: 'ripemd160' }],
    ['too much to hash itself', 'dsa-t0', { data: Buffer.alloc(256 * 1024 + 1).toString('base64') }],
    ['a fingerprint that it lacks', 'ecdsa', { holder: 'biometric' }],
  ])('asks for no PIN when the card is given %s', async (_, maker, request) => {
    expect(await operate(cardOf(maker), { ...SIGN, ...request })).toMatchObject({
      reason: 'service-not-offered',
      prompts: [],
    });
  });

  it.each([
    ['00a4040c', '6A82', 'wrong-document', '6A82'],
    ['002a9e9a', '6581', 'card-refused', "6581: the card's memory has failed"],
    ['0020008106', '6985', 'card-refused', '6985: the conditions of use are not met'],
  ])('ends when %s is answered with %s, and says why', async (start, status, reason, words) => {
    const chip = chipOf();
    const result = await operate(chip, SIGN, { wire: answering(start, status) });
    expect(result).toMatchObject({ verdict: 'aborted', reason, message: expect.stringContaining(words) });
    expect(chip.isUnlocked).toBe(false);
  });

  it('keeps the signature when the card is taken out just after it', async () => {
    const chip = chipOf();
    const wire = (apdu, send) => {
      if (chip.memory.signatures > 0) throw new Aborted('card-removed');
      return send(apdu);
    };
    const result = await operate(chip, { ...SIGN, hash: 'sha256' }, { wire });
    expect([result.verdict, warningsOf(result)]).toEqual(['valid', ['log-not-written', 'card-not-closed']]);
  });
});

describe('each check of a signature fails alone', () => {
  it.each(['table-g1', 'ripemd-chained', 'ecdsa'])('a copy of %s gives no signature', async (maker) => {
    const result = await operate(cardOf(maker, { forgedKeys: ['signing'] }), SIGN);
    expect([result.verdict, faultsOf(result), result.data.signature]).toEqual([
      'invalid',
      ['signature failed bad-signature'],
      undefined,
    ]);
  });

  it('a signature over another digest is refused', async () => {
    const wire = (apdu, send) => send(apdu[1] === 0x2a ? flipped(apdu, 6) : apdu);
    expect(faultsOf(await operate(cardOf('table-g1'), SIGN, { wire }))).toEqual(['signature failed bad-signature']);
  });

  const serialNumber = Buffer.of(7);
  it.each([
    ['issuer-chain failed signer-expired', { notAfter: new Date('2026-01-15') }, []],
    ['issuer-chain failed signer-not-yet-valid', { notBefore: new Date('2026-04-15') }, []],
    ['issuer-chain failed wrong-key-usage', { keyUsage: ['keyEncipherment'] }, []],
    ['revocation failed signer-revoked', { serialNumber }, [{ serialNumber }]],
  ])('%s: the holder is not asked to sign', async (fault, certificate, revoked) => {
    const chip = chipOf({ certificate });
    const result = await operate(chip, SIGN, { trust: new TrustStore(pki.trust(revoked)) });
    expect(faultsOf(result)).toEqual(['signature indeterminate nothing-signed', fault]);
    expect([result.verdict, result.prompts, chip.memory.signatures]).toEqual(['invalid', [], 0]);
    expect(JSON.stringify(result.checks)).not.toMatch(/Erika|2026-0[14]-15/);
  });

  it('the root key on a card earns it no trust', async () => {
    const stranger = new SignaturePki({ at, root: { subject: { CN: 'Another root' } } });
    const result = await operate(issue({}, stranger).chip(), SIGN);
    expect([result.verdict, faultsOf(result)[0]]).toEqual([
      'indeterminate',
      'issuer-chain indeterminate unknown-issuer',
    ]);
  });

  it('an anchor for passports does not count', async () => {
    const anchors = [{ certificate: parseCertificate(pki.root.certificate), purpose: 'csca' as const, source: 'test' }];
    const result = await operate(chipOf(), SIGN, { trust: new TrustStore({ anchors }) });
    expect(faultsOf(result)[0]).toBe('issuer-chain indeterminate unknown-issuer');
  });
});

describe('weak algorithms', () => {
  const allowing = (...names) => ({ ...PROFILES.default, legacySignatureAlgorithms: names });

  it('are not used where the card can do without', async () => {
    const result = await operate(cardOf('table-g3'), SIGN, { profile: PROFILES.default });
    expect(result).toMatchObject({ verdict: 'valid', data: { signature: { scheme: 'ecdsa', hash: 'sha256' } } });
    expect(warningsOf(result)).not.toContain('weak-algorithm');
  });

  it.each([
    ['table-g2', ['sha1', 'short-rsa'], 'SHA-1, RSA under 2048 bits'],
    ['ripemd-chained', ['ripemd160', 'short-rsa'], 'RIPEMD-160, RSA under 2048 bits'],
    ['dsa-t0', ['sha1', 'dsa'], 'SHA-1, DSA'],
  ])('%s needs each of %j by name, and is warned of', async (maker, names, words) => {
    const chip = cardOf(maker);
    for (const name of names) {
      const result = await operate(chip, SIGN, { profile: allowing(name) });
      expect([result.reason, chip.memory.signatures]).toEqual(['algorithm-not-allowed', 0]);
    }
    const { verdict, warnings, data } = await operate(chip, SIGN, { profile: allowing(...names) });
    expect([verdict, warnings[0]]).toEqual([
      'valid',
      { code: 'weak-algorithm', message: expect.stringContaining(words) },
    ]);
    for (const name of names) {
      const document = { signature: decode(data.signature.value), certificates: data.certificates.map(decode) };
      expect(faultsOf(verify(document, { profile: allowing(name) }))[0]).toMatch(
        /signature indeterminate algorithm-not/,
      );
    }
  });

  it("count in an authority's signature too", async () => {
    const old = new SignaturePki({ at, root: { signing: { hash: 'sha1' } } });
    const [card, options] = [issue({}, old), { trust: new TrustStore(old.trust()), profile: PROFILES.default }];
    expect(await operate(card.chip(), SIGN, options)).toMatchObject({ reason: 'algorithm-not-allowed', prompts: [] });
    const { data } = await operate(card.chip(), { ...SIGN, hash: 'sha256' }, { ...options, profile: LEGACY });
    const result = verify({ signature: decode(data.signature.cms) }, options);
    expect([result.verdict, faultsOf(result)[0]]).toEqual([
      'indeterminate',
      'issuer-chain indeterminate algorithm-not-allowed',
    ]);
  });

  it('are all that sets their profile apart from the default', () => {
    expect({ ...LEGACY, name: 'default', legacySignatureAlgorithms: undefined }).toEqual(PROFILES.default);
  });
});

describe("the holder's tries", () => {
  it.each(Object.keys(SIGNATURE_MAKERS))('%s loses none without an answer', async (maker) => {
    const chip = cardOf(maker);
    for (const action of ['identify', 'pin-status', 'read-log', 'change-pin', 'reset-pin', 'sign']) {
      await operate(chip, action === 'sign' ? SIGN : { action }, { answers: [] });
    }
    await operate(chip, SIGN, { askSecret: undefined });
    await operate(chip, SIGN, { answers: ['', '12345', '1234567890123', ' 123456', '12345ü'] });
    expect(chip.tries).toEqual(FULL);
    expect(chip.commands.filter(({ header, data }) => /^2[04C]/.test(header) && data.length > 0)).toEqual([]);
  });

  it.each([
    ['table-g1', 2],
    ['dsa-t0', 2],
    ['own-commands', undefined],
  ])('%s loses one for one wrong PIN', async (maker, triesLeft) => {
    const chip = cardOf(maker);
    const result = await operate(chip, SIGN, { answers: ['999999'] });
    expect([result.reason, chip.tries.pin]).toEqual(['wrong-pin', 2]);
    expect(result.prompts[1]).toEqual({ secret: 'pin', cause: 'wrong', triesLeft });
    expect(JSON.stringify(result)).not.toContain('999999');
  });

  it('are not spent again when the answer to a wrong PIN is lost', async () => {
    const chip = chipOf();
    const wire = (apdu, send) => {
      const answer = send(apdu);
      if (chip.tries.pin < 3) throw new Aborted('reader-lost');
      return answer;
    };
    const result = await operate(chip, SIGN, { wire, answers: ['999999', PIN] });
    expect([result.reason, chip.tries.pin]).toEqual(['reader-lost', 2]);
  });

  it('come back with the right PIN, after a slip and a wrong one', async () => {
    const chip = chipOf();
    const { verdict, prompts } = await operate(chip, SIGN, { answers: ['123', '999999', PIN] });
    expect([verdict, prompts.map(({ cause }) => cause), chip.tries.pin]).toEqual([
      'valid',
      ['required', 'malformed', 'wrong'],
      3,
    ]);
  });

  it.each([
    ['table-g1', 1, { state: 'ready', triesLeft: 1 }],
    ['table-g1', 0, { state: 'blocked', triesLeft: 0 }],
    ['own-commands', 2, { state: 'unknown' }],
  ])('%s with %i is reported as %j', async (maker, pinTries, pin) => {
    expect((await operate(cardOf(maker, { pinTries }), { action: 'pin-status' })).data.pin).toEqual(pin);
  });

  it("end at a blocked PIN, in the maker's own status too", async () => {
    expect(await operate(chipOf({ pinTries: 0 }), SIGN)).toMatchObject({ reason: 'pin-blocked', prompts: [] });
    expect(await operate(cardOf('own-commands', { pinTries: 0 }), SIGN)).toMatchObject({ reason: 'pin-blocked' });
  });

  const described = (holder, maker = {}) =>
    cardOf({ ...SIGNATURE_MAKERS.ecdsa, descriptors: `${holder} A4-09-[80-04-002A9E9A 81-01-04]`, ...maker });
  const holderCommands = async (chip, operation, answers) => {
    const sent = [];
    const wire = (apdu, send) => {
      if (![0x20, 0x24, 0x2c].includes(apdu[1])) return send(apdu);
      sent.push(apdu.toString('hex', 0, 5));
      return fromHex('9000');
    };
    return { ...(await operate(chip, operation, { wire, answers })), sent };
  };

  it.each([
    ['a format 2 block named by its reference alone', 'A0-07-[80-02-0020 8A-01-80]', { format2: true }],
    ['a fingerprint named so', 'A0-07-[80-02-0020 8A-01-91] A0-04-[80-02-0020]', { biometricReference: 0x91 }],
    ['an unknown reference', 'A0-06-[80-04-00200082] A0-06-[80-04-00200081]', { biometricReference: 0x82 }],
  ])('are kept with the right PIN, where the descriptors begin with %s', async (_, holder, maker) => {
    const chip = described(holder, maker);
    expect([(await operate(chip, SIGN)).verdict, chip.tries]).toEqual(['valid', FULL]);
  });

  it.each([
    ['a command of its own', 'A0-0C-[80-04-00200081 52-04-00200085]'],
    ['a key reference', 'A0-09-[80-04-00200081 82-01-85]'],
    ['a PIN reference', 'A0-09-[80-04-00200081 8A-01-85]'],
  ])('of another PIN are not touched, where VERIFY has %s', async (_, holder) => {
    const chip = described(`${holder} A0-04-[80-02-002C]`);
    const changed = await holderCommands(chip, { action: 'change-pin' }, [PIN, '654321']);
    const reset = await holderCommands(chip, { action: 'reset-pin', keepPin: true }, [RESETTING_CODE]);
    expect([...changed.sent, ...reset.sent]).toEqual(['00200085', '0020008506', '002400850c', '002c018508']);
  });

  it.each([
    ["VERIFY is in the maker's own class", 'A0-09-[80-04-00200081 8B-01-80]'],
    ['VERIFY has a P1 of its own', 'A0-0C-[80-04-00200081 52-04-00200181]'],
    ['a VERIFY seems to prepare for another command', 'A0-13-[80-04-00200081 52-05-0020008106 52-04-00200081]'],
  ])('are not asked for where %s', async (_, holder) => {
    for (const operation of [{ action: 'pin-status' }, SIGN]) {
      expect((await holderCommands(described(holder), operation, [])).sent).toEqual([]);
    }
  });

  it('are not risked on descriptors that cannot be read', async () => {
    const chip = chipOf({ files: { 0x1f00: fromHex('A0 06 8005 0020') } });
    expect(await operate(chip, SIGN)).toMatchObject({ reason: 'chip-error', prompts: [] });
  });

  it.each(['table-g1', 'ripemd-chained'])('%s counts those of a fingerprint apart', async (maker) => {
    const chip = cardOf(maker);
    await operate(chip, { ...SIGN, holder: 'biometric' }, { answers: ['AAAA'] });
    expect(chip.tries).toEqual({ ...FULL, biometric: 2 });
    expect((await operate(chip, { ...SIGN, holder: 'biometric' }, { answers: [FINGER] })).verdict).toBe('valid');
    await operate(chip, { action: 'change-pin', holder: 'biometric' }, { answers: [PIN, 'AAAA'] });
    expect((await operate(chip, { ...SIGN, holder: 'biometric' }, { answers: ['AAAA'] })).verdict).toBe('valid');
  });
});

describe('changing and resetting the PIN', () => {
  it.each([
    ['table-g1', 'Pass w0', '3132333435 36 50617373207730'],
    ['dsa-t0', '7654321', '26123456FFFFFFFF 277654321FFFFFFF'],
  ])('%s changes it', async (maker, fresh, data) => {
    const chip = cardOf(maker);
    const result = await operate(chip, { action: 'change-pin' }, { answers: [PIN, fresh] });
    expect(result.checks.find(({ id }) => id === 'operation').status).toBe('passed');
    expect(chip.commands.find(({ header }) => header.startsWith('24')).data).toEqual(fromHex(data));
    expect((await operate(chip, SIGN, { answers: [fresh] })).verdict).toBe('valid');
  });

  it("does not let the old PIN's extra digit into the new one", async () => {
    const chip = chipOf();
    const result = await operate(chip, { action: 'change-pin' }, { answers: [`${PIN}7`, '654321'] });
    expect([result.reason, chip.memory.references.pin.value.toString()]).toEqual(['wrong-pin', PIN]);
  });

  it.each([
    ['table-g1', false],
    ['table-g1', true],
    ['dsa-t0', false],
  ])('%s is unblocked, keeping the PIN: %s', async (maker, keepPin) => {
    const chip = cardOf(maker, { pinTries: 0 });
    await operate(chip, { action: 'reset-pin', keepPin }, { answers: [RESETTING_CODE, '654321'] });
    expect((await operate(chip, SIGN, { answers: [keepPin ? PIN : '654321'] })).verdict).toBe('valid');
  });

  it('counts the tries of the resetting code', async () => {
    const chip = chipOf();
    const reset = (...answers) => operate(chip, { action: 'reset-pin', keepPin: true }, { answers });
    expect([(await reset('00000000')).reason, chip.tries['resetting-code']]).toEqual(['wrong-resetting-code', 2]);
    expect((await reset('00000000', '00000000', RESETTING_CODE)).reason).toBe('resetting-code-blocked');
  });
});

describe('other operations', () => {
  it('identifies a card without its PIN, and never calls that valid', async () => {
    const card = issue();
    const result = await operate(card.chip(), { action: 'identify' });
    expect(result).toMatchObject({ verdict: 'indeterminate', prompts: [] });
    expect(result.data.signer.subject).toContain('Erika Specimen');
    expect(result.data.card).toMatchObject({
      serialNumber: card.serialNumber.toString('hex').toUpperCase(),
      holderName: 'Erika Specimen',
      atr: { protocols: ['T=1'], logicalChannels: 4 },
      rootKeys: [{ subject: expect.stringContaining('Specimen signature root') }],
    });
  });

  it('warns of what is irregular, and goes on', async () => {
    const files = { 0x2f02: null, 0xb000: fromHex('3000') };
    const odd = await operate(cardOf('table-g3', { files }), { action: 'identify' });
    expect(warningsOf(odd)).toEqual(['unreadable-file', 'irregular-descriptors', 'unreadable-file']);
    expect(warningsOf(await operate(cardOf('no-descriptors'), { action: 'identify' }))).toEqual(['no-descriptors']);
  });

  it('tells a signature card from another', async () => {
    const chip = chipOf();
    expect(await isSignatureCard(localChannel((apdu) => chip.transmit(apdu)))).toBe(true);
    expect(await isSignatureCard(localChannel(() => fromHex('6A82')))).toBe(false);
  });

  it.each(['ecdsa', 'own-commands'])('%s logs each signature, and drops the oldest record', async (maker) => {
    const records = Array.from({ length: 20 }, (_, age) => Buffer.from(`199812150800${'old'.padEnd(38)}${998 - age}`));
    const chip = cardOf(maker, { files: { 0xa000: records } });
    await operate(chip, { ...SIGN, documentId: 'lease', terminalId: 'DESK 1' });
    await operate(chip, SIGN);
    const { log } = (await operate(chip, { action: 'read-log' })).data;
    expect(log.slice(0, 2)).toEqual([
      {
        time: '2026-03-01T09:30',
        terminalId: 'idgate',
        documentId: expect.stringMatching(/^[\dA-F]{20}$/),
        counter: 0,
      },
      { time: '2026-03-01T09:30', terminalId: 'DESK 1', documentId: 'lease', counter: 999 },
    ]);
    expect([log.length, log.at(-1).counter]).toEqual([20, 981]);
  });

  it('signs without a log, and asks no PIN for one that is not there', async () => {
    const chip = chipOf({ files: { 0xa000: null } });
    expect(await operate(chip, { ...SIGN, hash: 'sha256' })).toMatchObject({ verdict: 'valid', warnings: [] });
    expect(await operate(chip, { action: 'read-log' })).toMatchObject({ reason: 'service-not-offered', prompts: [] });
  });

  it('has the card verify a signature under a key that it holds', async () => {
    const { value } = (await operate(cardOf('table-g1'), SIGN)).data.signature;
    const chip = cardOf('table-g2', { verificationKeys: { '0a0b': rsa } });
    const request = { action: 'verify-in-card', data: SIGN.data, signature: value, keyReference: '0A0B' };
    const statusOf = async (change) =>
      (await operate(chip, { ...request, ...change })).checks.find(({ id }) => id === 'operation');
    expect(await statusOf({})).toMatchObject({ status: 'passed' });
    expect(await statusOf({ data: 'AAAA' })).toMatchObject({ status: 'failed', reason: 'card-rejected-signature' });
    expect((await operate(chip, { ...request, keyReference: '0C' })).message).toContain('6A88');
    expect((await operate(chipOf(), request)).reason).toBe('service-not-offered');
  });
});

describe('verifying without the card', () => {
  const holder = pki.issueHolder('Erika Specimen');
  const certificates = [holder.certificate, pki.authority.certificate];
  const cms = (options = {}, type = '1.2.840.113549.1.7.1') =>
    signCms(holder, type, DOCUMENT, { certificates, ...options });

  it('takes CMS with signed attributes, in each form in which people save it', () => {
    const base64 = cms().toString('base64').replace(/.{64}/g, '$&\r\n');
    const pem = `\ufeff-----BEGIN PKCS7-----\r\n${base64}\r\n-----END PKCS7-----\r\n`;
    for (const signature of [cms(), Buffer.from(base64), Buffer.from(pem), Buffer.from(pem, 'utf16le')]) {
      expect(verify({ signature }, { profile: PROFILES.default })).toMatchObject({ verdict: 'valid', warnings: [] });
    }
  });

  it.each([
    ['failed digest-mismatch', { signature: cms(), data: Buffer.from('not the content inside it') }],
    ['failed bad-signature', { signature: cms({ fault: 'signature' }) }],
    ['failed wrong-content-type', { signature: cms({}, '2.23.136.1.1.1') }],
    ['indeterminate signer-not-found', { signature: cms({ certificates: [] }) }],
    ['indeterminate signer-not-found', { signature: Buffer.alloc(64, 0x80) }],
  ])('gives %s', (fault, document) => {
    expect(faultsOf(verify(document))).toEqual([`signature ${fault}`]);
  });

  it("finds the holder's certificate among others that issued nothing", async () => {
    const { signature, certificates } = (await operate(chipOf(), SIGN)).data;
    const files = [holder.certificate, ...certificates.map(decode)];
    const result = verify({ signature: decode(signature.value), certificates: files });
    expect([result.verdict, result.data.certificates[0]]).toEqual(['valid', certificates[0]]);
  });

  it('hands an RSA signature on at the length of the modulus, which other programs insist on', () => {
    const signer = pki.issueHolder('Erika Specimen', { key: rsa });
    const value = (data) => sign('sha256', data, rsa.privateKey);
    let data = Buffer.alloc(0);
    while (value(data)[0] !== 0) data = createHash('sha1').update(data).digest();
    const { signature } = verify({ data, signature: value(data).subarray(1), certificates: [signer.certificate] }).data;
    expect([decode(signature.value), decode(signature.cms).subarray(-128)]).toEqual([value(data), value(data)]);
  });

  it('names what cannot be read', () => {
    expect(() => verify({ signature: cms().subarray(0, 200) })).toThrow(/^the signature: /);
    expect(() => verify({ signature: cms(), certificates: [Buffer.from('hello')] })).toThrow(/certificate/);
  });

  it('describes a detached signature', async () => {
    const { signature } = (await operate(chipOf(), SIGN)).data;
    expect(describeSignatureCardFile(Buffer.from(signature.cms))).toMatchObject({
      type: 'Detached signature',
      signer: { subject: expect.stringContaining('Erika Specimen') },
    });
  });
});

describe('the demo', () => {
  const set = signatureScenarios(at);
  it.each(set.scenarios.map((one) => [one.name, one] as const))('%s has its outcome', async (_, scenario) => {
    const { verdict, reason, checks } = await operate(scenario.present().chip, scenario.session.signature, {
      answers: scenario.secrets.map(({ value }) => value),
      profile: PROFILES[scenario.session.profile ?? 'default'],
      trust: new TrustStore(set.trust),
      terminal: parseSignatureTerminal(set.signatureTerminal),
    });
    const failedCheck = checks.find(({ status }) => status === 'failed')?.id;
    expect({ verdict, reason, failedCheck }).toEqual(scenario.expected);
  });
});
