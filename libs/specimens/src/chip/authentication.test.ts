// Chip authentication and active authentication, checked with node:crypto against the keys in DG14 and DG15.
import { constants, createECDH, createPublicKey, publicDecrypt, verify } from 'node:crypto';
import { describe, expect, it } from '@jest/globals';
import { encodeTlv, fromBigInt, fromHex, hash, parsePublicKey, readTlv, toBigInt, toHex } from '#pki';
import { parseSecurityInfos } from '#protocols';
import { issuePassport } from '../passport/issue.js';
import { generateSpecimenKey } from '../pki/keys.js';
import { createSpecimenPki } from '../pki/specimen-pki.js';
import { Terminal } from '../testing/terminal.js';

const pki = createSpecimenPki();
const withLc = (data) => toHex(Buffer.of(data.length, ...data));

function open(options) {
  const passport = issuePassport(pki, options);
  const terminal = new Terminal(passport.chip());
  terminal.bac(passport.contents.mrzInformation);
  return { terminal, content: (group) => readTlv(passport.files.dataGroups.get(group)).value };
}

describe('chip authentication', () => {
  /** The statuses of the protocol's commands, and of a read under the new keys. */
  function authenticate(options, { form = 'KAT', keyId = undefined, sendId = true } = {}) {
    const { terminal, content } = open({ chipAuthentication: [{ cipher: '3DES' }], ...options });
    const key = parseSecurityInfos(content(14)).chipAuthenticationKeys.find((info) => info.keyId === keyId);
    const ecdh = createECDH('brainpoolP256r1');
    const ephemeral = ecdh.generateKeys();
    const id = keyId !== undefined && sendId ? encodeTlv(0x84, fromBigInt(keyId)) : Buffer.alloc(0);
    const commands =
      form === 'KAT'
        ? [`002241A6 ${withLc(Buffer.concat([encodeTlv(0x91, ephemeral), id]))}`]
        : [
            `002241A4 ${withLc(Buffer.concat([fromHex('800A04007F00070202030201'), id]))}`,
            `00860000 ${withLc(encodeTlv(0x7c, encodeTlv(0x80, ephemeral)))} 00`,
          ];
    const answers = commands.map((command) => terminal.send(command));
    terminal.restart(ecdh.computeSecret(key.publicKey.subarray(-65)));
    return [...answers, terminal.send('00B0810001')];
  }
  const twoKeys = { chipAuthentication: [{ cipher: '3DES' }, { cipher: '3DES', keyId: 195 }] };

  it.each([
    ['MSE:Set KAT', {}, {}, ['9000', '619000']],
    ['GENERAL AUTHENTICATE', {}, { form: 'AT' }, ['9000', '7C009000', '619000']],
    ['no ChipAuthenticationInfo', { chipAuthentication: [{ cipher: null }] }, {}, ['9000', '619000']],
    ['the second key', twoKeys, { keyId: 195n }, ['9000', '619000']],
    ['two keys and no keyId', twoKeys, { keyId: 195n, sendId: false }, ['6A88', 'bare 6988']],
    ['a keyId that is required', { chip: { requireKeyId: true } }, {}, ['6A88', 'bare 6988']],
    ['MSE:Set KAT for an AES key', { chipAuthentication: [{}] }, {}, ['6A80', 'bare 6988']],
    ['a clone', { forgery: { clone: true } }, {}, ['9000', 'bare 6988']],
    ['a clone of the other key alone', { forgery: { clone: ['AA'] } }, {}, ['9000', '619000']],
  ])('with %s', (_, options, run, answers) => {
    expect(authenticate(options, run)).toEqual(answers);
  });
});

describe('active authentication', () => {
  const key = generateSpecimenKey({ type: 'rsa', bits: 1024 });
  const challenge = fromHex('0102030405060708');
  const recover = (spki, signature) =>
    publicDecrypt({ key: spki, format: 'der', type: 'spki', padding: constants.RSA_NO_PADDING }, signature);

  function signed(options, apdu = `0088000008 ${toHex(challenge)} 00`) {
    const { terminal, content } = open(options);
    const answer = terminal.send(apdu);
    return { spki: content(15), signature: fromHex(answer.slice(0, -4)), status: answer.slice(-4) };
  }

  it.each([
    ['sha1', 'BC'],
    ['sha224', '38CC'],
    ['sha256', '34CC'],
    ['sha384', '36CC'],
    ['sha512', '35CC'],
  ])('signs with RSA, %s and the trailer %s', (name, trailer) => {
    const { spki, signature } = signed({ activeAuthentication: { key, hash: name } });
    const block = recover(spki, signature);
    const m1 = block.subarray(1, -hash(name).length - trailer.length / 2);
    expect(toHex(block)).toBe(`6A${toHex(m1)}${toHex(hash(name, m1, challenge))}${trailer}`);
  });

  it('can put zeros before the header, or give the complement', () => {
    const zeros = signed({ activeAuthentication: { key }, chip: { aaLeadingZeros: 2 } });
    expect(toHex(recover(key.spki, zeros.signature))).toMatch(/^00006A.*BC$/);
    const { signature } = signed({ activeAuthentication: { key }, chip: { aaSignature: 'complement' } });
    const plain = fromBigInt(parsePublicKey(key.spki).modulus - toBigInt(signature), 128);
    expect(toHex(recover(key.spki, plain))).toMatch(/^6A.*BC$/);
  });

  it('needs an extended Le for a long signature', () => {
    const options = { activeAuthentication: { key: generateSpecimenKey({ type: 'rsa', bits: 2048 }) } };
    expect(signed(options).status).toBe('6700');
    expect(signed(options, `00880000000008 ${toHex(challenge)} 0100`).signature).toHaveLength(256);
  });

  it.each([
    ['plain', {}, 'ieee-p1363', true],
    ['DER', { chip: { aaSignature: 'der' } }, 'der', true],
    ["a clone's", { forgery: { clone: true } }, 'ieee-p1363', false],
  ])('gives a %s ECDSA signature', (_, options, dsaEncoding, valid) => {
    const { spki, signature, status } = signed({ activeAuthentication: { key: { type: 'ec' } }, ...options });
    const publicKey = createPublicKey({ key: spki, format: 'der', type: 'spki' });
    expect([status, verify('sha256', challenge, { key: publicKey, dsaEncoding }, signature)]).toEqual(['9000', valid]);
  });
});
