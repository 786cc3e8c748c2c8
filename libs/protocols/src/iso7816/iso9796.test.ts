// Blocks that are signed with the right key, and laid out by hand with one thing wrong.
import { constants, generateKeyPairSync, privateEncrypt } from 'node:crypto';
import { describe, expect, it } from '@jest/globals';
import { fromBigInt, fromHex, hash, parsePublicKey, toBigInt, toHex } from '#pki';
import { recoverIso9796, recoverableLength, signIso9796, verifyIso9796, verifyIso9796Random } from './iso9796.js';

const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 1024 });
const key = parsePublicKey(publicKey.export({ type: 'spki', format: 'der' }));
const NOTHING = Buffer.alloc(0);
const challenge = Buffer.alloc(8, 7);

const signed = (hex) => privateEncrypt({ key: privateKey, padding: constants.RSA_NO_PADDING }, fromHex(hex));

/** header ‖ M1 ‖ H(M1 ‖ M2) ‖ trailer, with an M1 that fills the modulus. */
function block({ header = '6A', trailer = 'BC', name = 'sha1', m2 = challenge }) {
  const m1 = Buffer.alloc(128 - (header.length + trailer.length) / 2 - hash(name, m2).length, 1);
  return { m1, m2, signature: signed(header + toHex(m1) + toHex(hash(name, m1, m2)) + trailer) };
}

describe('a signature over a challenge', () => {
  it.each([
    [{}, 'sha1'],
    [{ trailer: '34CC', name: 'sha256' }, 'sha256'],
    [{ trailer: '34DC', name: 'sha256' }, undefined],
    [{ trailer: '37CC' }, undefined],
    [{ header: '4A' }, undefined],
    [{ m2: Buffer.alloc(8) }, undefined],
  ])('%#: %j is %s', (layout, want) => {
    expect(verifyIso9796(key, block(layout).signature, challenge)).toBe(want);
  });

  it('may be n - s, but neither s + n nor n', () => {
    const s = toBigInt(block({}).signature);
    const judge = (value) => verifyIso9796(key, fromBigInt(value), challenge);
    expect([key.modulus - s, key.modulus + s, key.modulus].map(judge)).toEqual(['sha1', undefined, undefined]);
  });
});

describe('a signature that carries its message', () => {
  it.each([
    ['in part', {}, true],
    ['whole', { header: '4A', m2: NOTHING }, true],
    ['whole and padded', { header: '4BBBBBBA', m2: NOTHING }, true],
    ['in part, marked as whole', { header: '4A' }, false],
    ['in part and padded', { header: '4BBBBBBA' }, false],
    ['whole, marked as a part', { m2: NOTHING }, false],
    ['with padding that starts wrongly', { header: '4CBBBBBA', m2: NOTHING }, false],
    ['with padding that ends wrongly', { header: '4BBBBBB9', m2: NOTHING }, false],
    ['in a block shorter than the modulus', { header: '006A' }, false],
    ['before another trailer', { trailer: 'AC' }, false],
  ])('%s', (_, layout, isGood) => {
    const { m1, m2, signature } = block(layout);
    expect(recoverIso9796(key, 'sha1', signature, m2)).toEqual(isGood ? m1 : undefined);
  });

  it('has a header', () => {
    const m1 = Buffer.alloc(107, 1);
    const headless = signed(`${toHex(m1)}${toHex(hash('sha1', m1, challenge))}BC`);
    expect(recoverIso9796(key, 'sha1', headless, challenge)).toBeUndefined();
    expect(recoverIso9796(key, 'sha1', fromBigInt(key.modulus), challenge)).toBeUndefined();
  });

  it('is made as the smaller of s and n - s', () => {
    for (let filler = 0; filler < 16; filler++) {
      const m1 = Buffer.alloc(recoverableLength(key, 'sha1'), filler);
      const signature = signIso9796(key, privateKey, 'sha1', m1, challenge);
      expect(2n * toBigInt(signature) < key.modulus).toBe(true);
      expect(recoverIso9796(key, 'sha1', signature, challenge)).toEqual(m1);
    }
  });
});

describe('a signature with a random number (DIN NI-17.4)', () => {
  const digest = hash('sha1', challenge);
  const zeros = '00'.repeat(97);

  it.each([
    ['as it should be', `60${zeros}01`, digest, true],
    ['with another header', `40${zeros}01`, digest, false],
    ['with something in its padding', `6001${zeros.slice(2)}01`, digest, false],
    ['without its border bit', `60${zeros}00`, digest, false],
    ['over another digest', `60${zeros}01`, hash('sha1', NOTHING), false],
  ])('%s', (_, head, signedDigest, want) => {
    const signature = signed(`${head}${'AA'.repeat(8)}${toHex(signedDigest)}BC`);
    expect(verifyIso9796Random(key, digest, signature)).toBe(want);
  });
});
