// Answers whose MAC is made with the right key, so that each rule of §9.8.4 is the only one that they break.
import { createCipheriv } from 'node:crypto';
import { expect, it } from '@jest/globals';
import { encodeTlv, fromBigInt, fromHex, toHex } from '#pki';
import { CIPHER_SUITES, encryptCbc, macOfPadded, pad } from './cipher-suites.js';
import { SecureMessaging, deriveSessionKeys } from './secure-messaging.js';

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
