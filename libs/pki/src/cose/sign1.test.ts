import { createHmac, createPublicKey, generateKeyPairSync, sign } from 'node:crypto';
import { describe, expect, it } from '@jest/globals';
import { fromHex } from '../bytes.js';
import { TaggedCbor, decodeCbor, encodeCbor } from '../cbor/index.js';
import { parsePublicKey } from '../keys/index.js';
import {
  CoseAlgorithm,
  coseCertificateChain,
  createCoseSign1,
  parseCoseMac0,
  parseCoseSign1,
  verifyCoseMac0,
  verifyCoseSign1,
} from './index.js';

const HASHES = { ES256: 'sha256', ES384: 'sha384', ES512: 'sha512', EdDSA: null };
const payload = Buffer.from('payload');
const keyOf = (publicKey) => parsePublicKey(publicKey.export({ type: 'spki', format: 'der' }));
const parse = (value) => parseCoseSign1(decodeCbor(encodeCbor(value)));

function signer(name, curve) {
  const { publicKey, privateKey } = curve.startsWith('ed')
    ? generateKeyPairSync(curve)
    : generateKeyPairSync('ec', { namedCurve: curve });
  return {
    key: keyOf(publicKey),
    algorithm: CoseAlgorithm[name],
    sign: (data) => sign(HASHES[name], data, { key: privateKey, dsaEncoding: 'ieee-p1363' }),
  };
}

describe('COSE_Sign1', () => {
  const p256 = signer('ES256', 'P-256');

  it('verifies the example of RFC 9052 C.2.1', () => {
    const message = fromHex(`d284 43a10126 a104423131 54546869732069732074686520636f6e74656e742e 5840
      8eb33e4ca31d1c465ab05aac34cc6b23d58fef5c083106c4d25a91aef0b0117e
      2af9a291aa32e14ab834dc56ed2a223444547e01f11d3b0916e5a4c345cacb36`);
    const x = fromHex('bac5b11cad8f99f9c72b05cf4b9e26d244dc189f745228255a219a86d6a09eff').toString('base64url');
    const y = fromHex('20138bf82dc1b6d562be0fa54ab7804a3a64b6d72ccfed6b6fb6ed28bbfc117e').toString('base64url');
    const key = keyOf(createPublicKey({ key: { kty: 'EC', crv: 'P-256', x, y }, format: 'jwk' }));
    expect(verifyCoseSign1(parseCoseSign1(decodeCbor(message)), key)).toEqual({ valid: true });
  });

  it.each([
    ['ES256', 'brainpoolP256r1'],
    ['ES384', 'P-384'],
    ['ES384', 'brainpoolP320r1'],
    ['ES384', 'brainpoolP384r1'],
    ['ES512', 'P-521'],
    ['ES512', 'brainpoolP512r1'],
    ['EdDSA', 'ed25519'],
    ['EdDSA', 'ed448'],
  ])('verifies %s on %s, and sees a change', (name, curve) => {
    const own = signer(name, curve);
    const message = parse(createCoseSign1(payload, own));
    expect(verifyCoseSign1(message, own.key)).toEqual({ valid: true });
    expect(verifyCoseSign1({ ...message, payload: Buffer.from('x') }, own.key).reason).toBe('signature-invalid');
  });

  it.each([
    ['ES384', 'P-256'],
    ['ES256', 'P-521'],
    ['ES256', 'P-224'],
  ])('refuses a correct %s signature on %s', (name, curve) => {
    const own = signer(name, curve);
    expect(verifyCoseSign1(parse(createCoseSign1(payload, own)), own.key).reason).toBe('algorithm-key-mismatch');
  });

  it.each([
    [-9, 'ES256', 'P-256', 'brainpoolP256r1'],
    [-51, 'ES384', 'P-384', 'brainpoolP384r1'],
    [-52, 'ES512', 'P-521', 'brainpoolP512r1'],
    [-265, 'ES256', 'brainpoolP256r1', 'P-256'],
    [-266, 'ES384', 'brainpoolP320r1', 'brainpoolP384r1'],
    [-267, 'ES384', 'brainpoolP384r1', 'P-384'],
    [-268, 'ES512', 'brainpoolP512r1', 'P-521'],
    [-19, 'EdDSA', 'ed25519', 'ed448'],
    [-53, 'EdDSA', 'ed448', 'ed25519'],
  ])('takes algorithm %i of RFC 9864 for %s on %s, and not on %s', (algorithm, name, ...curves) => {
    const reasons = curves
      .map((curve) => signer(name, curve))
      .map((own) => verifyCoseSign1(parse(createCoseSign1(payload, { ...own, algorithm })), own.key).reason);
    expect(reasons).toEqual([undefined, 'algorithm-key-mismatch']);
  });

  it.each([
    ['an unprotected algorithm', '', 'algorithm-unsupported'],
    ['an unknown critical parameter', 'a2 0126 02811863', 'critical-header-unknown'],
    ['a protected header that is not the shortest', 'b90001 0126', undefined],
  ])('judges %s', (_, header, reason) => {
    const signature = p256.sign(encodeCbor(['Signature1', fromHex(header), Buffer.alloc(0), payload]));
    const message = parse([fromHex(header), new Map([[1, -7]]), payload, signature]);
    expect(verifyCoseSign1(message, p256.key).reason).toBe(reason);
  });

  it("prefers the caller's payload to an attached one", () => {
    const detached = parse(createCoseSign1(payload, p256, { detached: true }));
    expect(verifyCoseSign1(detached, p256.key).reason).toBe('payload-missing');
    expect(verifyCoseSign1(detached, p256.key, payload).valid).toBe(true);
    expect(verifyCoseSign1(parse(createCoseSign1(payload, p256)), p256.key, Buffer.from('x')).valid).toBe(false);
  });

  it.each([0, 1, 3])('reads an x5chain of %i', (length) => {
    const chain = Array.from({ length }, (_, index) => Buffer.of(index));
    expect(coseCertificateChain(parse(createCoseSign1(payload, { ...p256, chain })))).toEqual(chain);
  });
});

// Messages that are signed or MACed with the right key, so that only their form can refuse them.
describe('under the right key,', () => {
  const payload = Buffer.from('payload');
  const item = (value) => decodeCbor(encodeCbor(value));
  const headerOf = (algorithm, critical) => encodeCbor(new Map([[1, algorithm], ...(critical ? [[2, critical]] : [])]));
  const covered = (context, header) => encodeCbor([context, header, Buffer.alloc(0), payload]);

  describe('COSE_Mac0', () => {
    const key = Buffer.alloc(32, 1);
    const message = (header, spoil = (tag) => tag) => [
      header,
      new Map(),
      null,
      spoil(createHmac('sha256', key).update(covered('MAC0', header)).digest()),
    ];
    const good = message(headerOf(5));

    it.each([
      ['as it was made', good, undefined],
      ['in its tag', new TaggedCbor(17, good), undefined],
      ['with another MAC', message(headerOf(5), () => Buffer.alloc(32)), 'signature-invalid'],
      ['with its MAC cut short', message(headerOf(5), (tag) => tag.subarray(0, 8)), 'signature-invalid'],
      ['with another algorithm', message(headerOf(4)), 'algorithm-unsupported'],
      ['with a critical parameter', message(headerOf(5, [99])), 'critical-header-unknown'],
    ])('%s', (_, value, want) => {
      const { valid, reason } = verifyCoseMac0(parseCoseMac0(item(value)), key, payload);
      expect([valid, reason]).toEqual([want === undefined, want]);
    });

    it('has four elements', () => {
      expect(() => parseCoseMac0(item([...good, 0]))).toThrow('5 elements');
    });
  });

  describe('COSE_Sign1', () => {
    const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
    const key = parsePublicKey(publicKey.export({ type: 'spki', format: 'der' }));
    const message = (header, unprotected = new Map()) => [
      header,
      unprotected,
      payload,
      sign('sha256', covered('Signature1', header), { key: privateKey, dsaEncoding: 'ieee-p1363' }),
    ];

    it.each([
      [[1, 33], undefined],
      [[1, 99], 'critical-header-unknown'],
      [['1'], 'critical-header-unknown'],
      [1, 'critical-header-unknown'],
    ])('with %j as critical', (critical, want) => {
      expect(verifyCoseSign1(parseCoseSign1(item(message(headerOf(-7, critical)))), key).reason).toBe(want);
    });

    it('has four elements', () => {
      expect(() => parseCoseSign1(item([...message(headerOf(-7)), 0]))).toThrow('5 elements');
    });

    it('has eight certificates at most', () => {
      const chainOf = (count) =>
        coseCertificateChain(parseCoseSign1(item(message(headerOf(-7), new Map([[33, Array(count).fill(payload)]])))));
      expect(chainOf(8)).toHaveLength(8);
      expect(() => chainOf(9)).toThrow('more than 8');
    });
  });
});
