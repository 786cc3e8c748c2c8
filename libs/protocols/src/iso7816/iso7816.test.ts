import { createCipheriv } from 'node:crypto';
import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { encodeTlv, fromBigInt, fromHex, toHex } from '#pki';
import { chainCommand, encodeCommand } from './apdu.js';
import { parseCapabilities } from './capabilities.js';
import { Card } from './card.js';
import { CIPHER_SUITES, encryptCbc, macOfPadded, pad } from './cipher-suites.js';
import { readBinary } from './commands.js';
import { FileImage } from './file-image.js';
import { FileReader } from './file-reader.js';
import { SecureMessaging, deriveSessionKeys } from './secure-messaging.js';
import { runBatch } from './transport.js';

const header = { cla: 0, ins: 0xb0, p1: 1, p2: 2 };

describe('command APDUs (ISO 7816-4 §5.2)', () => {
  it.each([
    { form: '1', body: {}, want: '' },
    { form: '2S', body: { le: 256 }, want: '00' },
    { form: '3S', body: { data: fromHex('AA') }, want: '01AA' },
    { form: '4S', body: { data: fromHex('AA'), le: 8 }, want: '01AA08' },
    { form: '2E', body: { le: 257 }, want: '000101' },
    { form: '3E', body: { data: Buffer.alloc(256) }, want: `000100${'00'.repeat(256)}` },
    { form: '4E', body: { data: fromHex('AA'), le: 65_536 }, want: '000001AA0000' },
  ])('encodes case $form', ({ body, want }) => {
    expect(toHex(encodeCommand({ ...header, ...body }))).toBe(`00B00102${want}`);
  });

  it('takes the odd instruction from offset 32,768', () => {
    expect(toHex(encodeCommand(readBinary(0x7fff, 100)))).toBe('00B07FFF64');
    expect(toHex(encodeCommand(readBinary(0x8000, 100)))).toBe('00B10000045402800066');
  });

  it('marks all but the last command of a chain', () => {
    const chain = chainCommand({ ...header, data: fromHex('0102030405'), le: 65_536 }, 2);
    expect(chain.map((link) => toHex(encodeCommand(link)))).toEqual([
      '10B00102020102',
      '10B00102020304',
      '00B00102010500',
    ]);
  });
});

describe('a batch at the reader', () => {
  async function run(steps, answers) {
    const sent = [];
    const transmit = (apdu) => {
      sent.push(toHex(apdu));
      return fromHex(typeof answers === 'string' ? answers : answers.shift());
    };
    const batch = steps.map(([apdu, stopOn]) => ({ apdu: fromHex(apdu), stopOn }));
    return { responses: (await runBatch(transmit, batch)).map(toHex), sent };
  }

  it('fetches the rest after 61xx, before the next command', async () => {
    expect(await run([['00B0000000'], ['00B0010000']], ['AA6102', 'BBCC6101', 'DD9000', '9000'])).toEqual({
      sent: ['00B0000000', '00C0000002', '00C0000001', '00B0010000'],
      responses: ['AABBCCDD9000', '9000'],
    });
  });

  it('asks again, once, with the Le that 6Cxx names', async () => {
    expect(await run([['00B0000000']], ['6C02', 'AABB9000'])).toEqual({
      sent: ['00B0000000', '00B0000002'],
      responses: ['AABB9000'],
    });
    expect((await run([['00B0000000']], '6C02')).sent).toHaveLength(2);
  });

  it('leaves the data of a command without Le alone', async () => {
    expect((await run([['00A4020C02011E']], '6C02')).sent).toEqual(['00A4020C02011E']);
  });

  it.each(['6100', `${'00'.repeat(256)}6100`])('gives up on a card that never finishes', async (answer) => {
    const { responses, sent } = await run([['00B0000000']], answer);
    expect(responses).toEqual(['6100']);
    expect(sent.length).toBeLessThanOrEqual(513);
  });

  it.each([
    { stopOn: 'error', answer: '6A82', count: 1 },
    { stopOn: 'error', answer: '9000', count: 2 },
    { stopOn: 'bare-status', answer: '9000', count: 1 },
    { stopOn: 'bare-status', answer: 'AA6A82', count: 2 },
    { stopOn: undefined, answer: '6A82', count: 2 },
  ])('sends $count of two after $answer when it stops on $stopOn', async ({ stopOn, answer, count }) => {
    expect((await run([['00B0000000', stopOn], ['00B0010000']], answer)).sent).toHaveLength(count);
  });
});

describe('a card', () => {
  it.each([
    { answers: [], reason: 'reader-lost' },
    { answers: [fromHex('9000'), fromHex('9000')], reason: 'reader-lost' },
    { answers: [fromHex('90')], reason: 'chip-error' },
  ])('aborts as $reason when a command gets $answers.length answers', async ({ answers, reason }) => {
    const card = new Card({ extendedLength: true, exchange: async () => answers });
    await expect(card.send(header)).rejects.toMatchObject({ reason });
  });
});

describe('secure messaging', () => {
  const session = (name) => new SecureMessaging(deriveSessionKeys(CIPHER_SUITES[name], Buffer.alloc(16)));

  it('knows how much fits a short answer', () => {
    expect([session('3DES').capacity(), session('AES-128').capacity()]).toEqual([231, 223]);
  });

  it('carries the data of an odd instruction in object 85', () => {
    expect(session('AES-128').protect(readBinary(0x8000, 100)).command.data[0]).toBe(0x85);
  });

  it('never protects two commands alike', () => {
    const secureMessaging = session('AES-256');
    const macs = Array.from({ length: 300 }, () => toHex(secureMessaging.protect(readBinary(0, 1)).command.data));
    expect(new Set(macs).size).toBe(300);
  });
});

describe('EF.ATR/INFO', () => {
  it.each([
    { hex: '4703 9401E0 7F66 08 020203E8 020207D0', want: { chaining: true, extendedLength: true, maxResponse: 2000 } },
    { hex: '4703 940180 FFFFFF', want: { chaining: true, extendedLength: false } },
    { hex: '7F66 03 020105', want: { chaining: false, extendedLength: false } },
  ])('reads $hex', ({ hex, want }) => {
    expect(parseCapabilities(fromHex(hex))).toEqual(want);
  });
});

describe('a file image', () => {
  it('is whole exactly when every byte has come, in whatever pieces', () => {
    const cuts = fc.array(fc.integer({ min: 1, max: 300 }), { minLength: 1, maxLength: 20 });
    fc.assert(
      fc.property(fc.uint8Array({ maxLength: 2000, size: 'max' }), cuts, (content, sizes) => {
        const file = encodeTlv(0x75, Buffer.from(content));
        const onChip = Buffer.concat([file, Buffer.alloc(300, 0xff)]);
        const image = new FileImage(() => {});
        for (let turn = 0; image.whole === undefined; turn++) {
          const offset = image.headerOffset ?? image.gaps.at(turn % image.gaps.length).end - 1;
          const start = image.headerOffset ?? Math.max(0, offset - sizes[turn % sizes.length] + 1);
          image.write(start, onChip.subarray(start, start + sizes[turn % sizes.length]));
        }
        expect(image.whole.equals(file)).toBe(true);
      }),
    );
  });
});

it('refuses the file that takes a document past 1 MiB', async () => {
  const answer = ({ apdu }) => fromHex(apdu[1] === 0xa4 ? '9000' : '6583 07A120 9000');
  const card = new Card({ extendedLength: false, exchange: async (batch) => batch.map(answer) });
  const files = [1, 2, 3].map((fid) => ({ name: `file ${fid}`, fid }));
  const reader = new FileReader(card);
  reader.want(files);
  reader.queueRound();
  await card.flush();
  expect(files.map((file) => reader.outcome(file)?.error.reason)).toEqual([undefined, undefined, 'file-too-large']);
});

// Answers whose MAC is made with the right key, so that each rule of §9.8.4 is the only one that they break.
describe('secure messaging with the right keys', () => {
  const suite = CIPHER_SUITES['3DES'];
  const keys = deriveSessionKeys(suite, Buffer.alloc(16, 1));
  const ICAO = { plainAnswers: false, minMacLength: 8, needsStatus: false, padsBareHeader: true };
  const HEADER = { cla: 0, ins: 0xb0, p1: 0, p2: 0 };
  const OK = '99029000';

  const macOver = (ssc, hex) => macOfPadded(suite, keys.ksMac, pad([fromBigInt(ssc, 8), fromHex(hex)], 8));
  const encrypted = (hex) => toHex(encryptCbc(suite, keys.ksEnc, fromHex(hex)));
  const SECRET = encrypted('CAFE800000000000');

  function open(objects, { dialect, ssc = 0n, macSsc = ssc + 2n, macTag = 0x8e, spoil = (mac) => mac } = {}) {
    const data = Buffer.concat([fromHex(objects), encodeTlv(macTag, spoil(macOver(macSsc, objects)))]);
    const session = new SecureMessaging(keys, ssc, dialect && { ...ICAO, ...dialect });
    const answer = session.protect(HEADER).unprotect({ data, status: 0x6f00 });
    return { ...answer, data: toHex(answer.data) };
  }

  const cut = (length) => (mac) => mac.subarray(0, length);
  const bare = { data: 'CAFE', status: 0x6f00, hasBareStatus: true };

  it.each([
    ['a status', OK, {}, { data: '', status: 0x9000 }],
    ['a cryptogram and a status', `870901${SECRET}99026282`, {}, { data: 'CAFE', status: 0x6282 }],
    ['the cryptogram of an odd instruction, marking the bare status', `8508${SECRET}`, {}, bare],
    ['a MAC alone, marking the bare status', '', {}, { ...bare, data: '' }],
    ['a counter that carries', OK, { ssc: 0xfffen }, { data: '', status: 0x9000 }],
    ['a counter that wraps', OK, { ssc: 2n ** 64n - 1n, macSsc: 1n }, { data: '', status: 0x9000 }],
    ['plain data, if allowed', '8102CAFE', { dialect: { plainAnswers: true, needsStatus: true } }, bare],
    ['a cryptogram where plain data is allowed', `870901${SECRET}`, { dialect: { plainAnswers: true } }, bare],
    ['a status where one is needed', OK, { dialect: { needsStatus: true } }, { data: '', status: 0x9000 }],
    ['half a MAC, if allowed', OK, { dialect: { minMacLength: 4 }, spoil: cut(4) }, { data: '', status: 0x9000 }],
  ])('takes %s', (_, objects, options, want) => {
    expect(open(objects, options)).toEqual(want);
  });

  it.each([
    ['an empty MAC', OK, { spoil: cut(0) }, 'wrong MAC'],
    ['a MAC that is a byte short', OK, { spoil: cut(7) }, 'wrong MAC'],
    ['a MAC that is shorter than allowed', OK, { dialect: { minMacLength: 4 }, spoil: cut(3) }, 'wrong MAC'],
    ['a MAC with a byte added', OK, { spoil: (mac) => Buffer.concat([mac], 9) }, 'wrong MAC'],
    ["a MAC under the command's counter", OK, { macSsc: 1n }, 'wrong MAC'],
    ['a MAC under another tag', OK, { macTag: 0x8f }, 'not protected'],
    ['two cryptograms', `8508${SECRET}8508${SECRET}${OK}`, {}, 'unknown parts'],
    ['a status of three bytes', '9903900000', {}, 'unknown parts'],
    ['a MAC alone where a status is needed', '', { dialect: { needsStatus: true } }, 'neither data nor a status'],
    ['plain data', `8102CAFE${OK}`, {}, 'no cryptogram'],
    ['a cryptogram under another tag', `860901${SECRET}${OK}`, {}, 'no cryptogram'],
    ['another padding indicator', `870902${SECRET}${OK}`, {}, 'no cryptogram'],
    ['data that is not padded', `870901${encrypted('CAFE000000000000')}${OK}`, {}, 'not padded'],
  ])('refuses %s', (_, objects, options, message) => {
    expect(() => open(objects, options)).toThrow(message);
  });

  it.each([
    ['a bare header, padded twice', {}, undefined, '0CB0000080000000', ''],
    ['a bare header, padded once', { data: fromHex('') }, { ...ICAO, padsBareHeader: false }, '0CB00000', ''],
    ['a header and Le', { le: 1 }, { ...ICAO, padsBareHeader: false }, '0CB0000080000000', '970101'],
    ['plain data', { data: fromHex('CAFE'), plainValue: true }, undefined, '0CB0000080000000', '8102CAFE'],
  ])('puts %s under the MAC of a command', (_, body, dialect, header, objects) => {
    const { command } = new SecureMessaging(keys, 0n, dialect).protect({ ...HEADER, ...body });
    expect(toHex(command.data)).toBe(`${objects}8E08${toHex(macOver(1n, header + objects))}`);
  });

  it('encrypts with AES from the encrypted counter (§9.8.7.1)', () => {
    const aes = deriveSessionKeys(CIPHER_SUITES['AES-128'], Buffer.alloc(16, 1));
    const iv = createCipheriv('aes-128-ecb', aes.ksEnc, null).update(fromBigInt(1n, 16));
    const cryptogram = createCipheriv('aes-128-cbc', aes.ksEnc, iv).update(pad(fromHex('CAFE'), 16));
    const { command } = new SecureMessaging(aes).protect({ ...HEADER, data: fromHex('CAFE') });
    expect(toHex(command.data.subarray(0, 19))).toBe(`871101${toHex(cryptogram)}`);
  });
});
