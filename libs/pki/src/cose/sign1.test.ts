import { createPublicKey, generateKeyPairSync, sign } from 'node:crypto';
import { describe, expect, it } from '@jest/globals';
import { fromHex } from '../bytes.js';
import { decodeCbor, encodeCbor } from '../cbor/index.js';
import { parsePublicKey } from '../keys/index.js';
import { CoseAlgorithm, coseCertificateChain, createCoseSign1, parseCoseSign1, verifyCoseSign1 } from './index.js';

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
