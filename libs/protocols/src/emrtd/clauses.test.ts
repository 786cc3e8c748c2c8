// Rules of ICAO 9303-11 that its worked examples do not reach.
import { constants, generateKeyPairSync, privateEncrypt, randomBytes } from 'node:crypto';
import { describe, expect, it } from '@jest/globals';
import { der, fromHex, hash, parsePublicKey, standardizedParameters, toHex } from '#pki';
import { encodeCommand } from '../iso7816/apdu.js';
import { NO_CAPABILITIES } from '../iso7816/capabilities.js';
import { Card } from '../iso7816/card.js';
import { localChannel } from '../iso7816/transport.js';
import { groupOf } from './access/group.js';
import { paceOptions } from './access/pace-options.js';
import { setAuthenticationTemplate } from './access/pace-template.js';
import { pacePassword, startPace } from './access/pace.js';
import { typedPassword } from './access/password.js';
import { verifyChallenge } from './authentication/active.js';
import { chipAuthentication } from './authentication/chip.js';
import { INSPECTION_CHAT } from './reading/sensitive/requests.js';
import { parseSecurityInfos } from './security-infos/index.js';

const BSI = '0.4.0.127.0.7.2.2';
const [GM, IM] = [`${BSI}.4.2.2`, `${BSI}.4.4.2`];
const info = (oid, ...numbers) => der.sequence(der.oid(oid), ...numbers.map((number) => der.integer(number)));
const optionsOf = (...infos) => paceOptions(parseSecurityInfos(der.set(...infos)), { extendedLength: true });
const spkiOf = ({ publicKey }) => publicKey.export({ type: 'spki', format: 'der' });

describe('§4.4.4.1: MSE:Set AT', () => {
  const bytesFor = (infos, authorization = []) =>
    encodeCommand(setAuthenticationTemplate(optionsOf(...infos)[0], 2, authorization));
  const START = '80 0A 04007F00070202040202  83 01 02';

  it('names the parameters only where the chip has several sets', () => {
    expect(bytesFor([info(GM, 2, 13), info(IM, 2, 13)])).toEqual(fromHex(`0022C1A4 0F ${START}`));
    expect(bytesFor([info(GM, 2, 13), info(GM, 2, 16)])).toEqual(fromHex(`0022C1A4 12 ${START} 84 01 10`));
  });

  it('ends with the template of an inspection system that asks for every right', () => {
    const chat = '7F4C 0E  06 09 04007F000703010201  53 01 3F';
    expect(toHex(bytesFor([info(GM, 2, 13), info(GM, 2, 16)], [INSPECTION_CHAT]))).toBe(
      toHex(fromHex(`0022C1A4 23 ${START} 84 01 10 ${chat}`)),
    );
  });
});

it.each([
  ['§9.2: an unknown entry', info('1.2.3.4', 1)],
  ['§9.2.1: PACE of version 1', info(GM, 1, 16)],
  ['§9.5.1: a reserved parameter id', info(GM, 2, 19)],
  ['§9.5.1: the integrated mapping on P-224', info(IM, 2, 10)],
  ['§4.4.3.2: ECDH in a DH group', info(GM, 2, 0)],
])('%s is passed over', (_, odd) => {
  expect(optionsOf(odd, info(GM, 2, 13)).map(({ parameterId }) => parameterId)).toEqual([13]);
});

it('§4.4.5.2.2: the integrated mapping takes no mapping data from the chip', async () => {
  const answers = ['', `7C12 8010 ${'11'.repeat(16)}`, '7C03 820101'];
  const card = new Card(localChannel(() => fromHex(`${answers.shift()} 9000`)));
  const password = pacePassword(typedPassword('can', '123456'));
  await expect(startPace(card, optionsOf(info(IM, 2, 13))[0], password, randomBytes, () => undefined)).rejects.toThrow(
    'mapping data is not empty',
  );
});

it('§9.4.1: a point is uncompressed', () => {
  const group = groupOf(standardizedParameters(13));
  const compressed = Buffer.concat([Buffer.of(2 + (group.generator[64] & 1)), group.generator.subarray(1, 33)]);
  expect(() => group.validate(compressed)).toThrow('uncompressed');
});

describe('§6.1.2.2: the trailer', () => {
  const rsa = generateKeyPairSync('rsa', { modulusLength: 1024 });
  const challenge = Buffer.alloc(8, 7);

  it.each([
    ['BC', 'sha1', true],
    ['33CC', 'sha1', true],
    ['38CC', 'sha224', true],
    ['34CC', 'sha256', true],
    ['36CC', 'sha384', true],
    ['35CC', 'sha512', true],
    ['BC', 'sha256', false],
    ['BC', 'ripemd160', false],
    ['31CC', 'ripemd160', false],
  ] as const)('%s with %s is taken: %s', (trailer, name, isTaken) => {
    const m1 = Buffer.alloc(127 - hash(name, challenge).length - trailer.length / 2, 1);
    const block = Buffer.concat([Buffer.of(0x6a), m1, hash(name, m1, challenge), fromHex(trailer)]);
    const signature = privateEncrypt({ key: rsa.privateKey, padding: constants.RSA_NO_PADDING }, block);
    expect(verifyChallenge(parsePublicKey(spkiOf(rsa)), undefined, challenge, signature)).toBe(
      isTaken ? `RSA-1024 with ${name}` : undefined,
    );
  });
});

it('§9.2.5: only version 1 of chip authentication is run', async () => {
  const key = der.sequence(der.oid(`${BSI}.1.2`), spkiOf(generateKeyPairSync('ec', { namedCurve: 'P-256' })));
  const card = new Card(localChannel(() => fromHex('6D00')));
  const waysFor = async (version) =>
    chipAuthentication(
      parseSecurityInfos(der.set(key, info(`${BSI}.3.2.2`, version))),
      card,
      NO_CAPABILITIES,
      randomBytes,
    );
  expect(await waysFor(1)).toHaveLength(1);
  expect(await waysFor(2)).toMatchObject({ outcome: 'unsupported' });
});
