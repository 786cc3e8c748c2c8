import { createECDH, generateKeyPairSync } from 'node:crypto';
import { describe, expect, it } from '@jest/globals';
import { fromHex } from '../bytes.js';
import { decodeCbor, encodeCbor } from '../cbor/index.js';
import { CURVES } from '../keys/index.js';
import {
  KEY_AGREEMENT_CURVES,
  SIGNATURE_CURVES,
  agreeSecret,
  createCoseMac0,
  encodeCoseKey,
  generateKeyPair,
  keyPairFromSecret,
  parseCoseKey,
  parseCoseMac0,
  parseKeyPair,
  verifyCoseMac0,
} from './index.js';

const read = (key) => parseCoseKey(decodeCbor(encodeCbor(key)));
const ALL = [...new Set([...KEY_AGREEMENT_CURVES, ...SIGNATURE_CURVES])];

describe('COSE_Key', () => {
  it('has the numbers of the IANA registry for the eleven curves of Table 22', () => {
    const numbers = ALL.map((curve) => [
      curve,
      [1, -1].map((label) => encodeCoseKey(generateKeyPair(curve).publicKey).get(label)).join(),
    ]);
    expect(Object.fromEntries(numbers)).toEqual({
      ...{ 'P-256': '2,1', 'P-384': '2,2', 'P-521': '2,3', X25519: '1,4', X448: '1,5', Ed25519: '1,6', Ed448: '1,7' },
      ...{ brainpoolP256r1: '2,256', brainpoolP320r1: '2,257', brainpoolP384r1: '2,258', brainpoolP512r1: '2,259' },
    });
  });

  it.each(ALL)('reads a %s key back, also compressed', (curve) => {
    const { publicKey } = generateKeyPair(curve);
    expect([false, true].map((compressed) => read(encodeCoseKey(publicKey, { compressed })))).toEqual([
      publicKey,
      publicKey,
    ]);
  });

  it('restores a leading zero, and drops a sign byte', () => {
    // 379 is the first multiple of the generator whose x starts with a zero byte.
    const { publicKey } = keyPairFromSecret('P-256', fromHex('017B'));
    expect(publicKey.x[0]).toBe(0);
    expect(
      read(
        encodeCoseKey({ curve: 'P-256', x: publicKey.x.subarray(1), y: Buffer.concat([Buffer.of(0), publicKey.y]) }),
      ),
    ).toEqual(publicKey);
  });

  const good = [...encodeCoseKey(generateKeyPair('P-256').publicKey)];
  it.each([
    [[[-3, Buffer.alloc(32, 1)]], /not on P-256/],
    [
      [
        [-2, Buffer.alloc(32, 0xff)],
        [-3, true],
      ],
      /not on P-256/,
    ],
    [[[-2, Buffer.alloc(33, 1)]], /too long/],
    [[[1, 1]], /type does not go with/],
    [[[-1, 8]], /curve 8 is not in/],
    [
      [
        [1, 1],
        [-1, 5],
      ],
      /56 bytes, not 32/,
    ],
  ])('refuses a bad key: case %#', (changes, message) => {
    expect(() => read(new Map([...good, ...changes]))).toThrow(message);
  });
});

describe('key agreement', () => {
  it('gives the X25519 secret of RFC 7748 §6.1', () => {
    const alice = keyPairFromSecret(
      'X25519',
      fromHex('77076d0a7318a57d3c16c17251b26645df4c2f87ebc0992ab177fba51db92c2a'),
    );
    const bob = { curve: 'X25519', x: fromHex('de9edb7d7b7dc1b4d35b61c2ece435373f8343c85b78674dadfc7e146f882b4f') };
    expect(agreeSecret(alice, bob)).toEqual(
      fromHex('4a5d9d5ba4ce2de1728e3bf480350f25e07e21c947d19e3376f09b3c1e161742'),
    );
  });

  it.each(KEY_AGREEMENT_CURVES.filter((name) => name in CURVES))("agrees with OpenSSL's own keys on %s", (curve) => {
    const [ours, theirs] = [generateKeyPair(curve), createECDH(CURVES[curve].opensslName)];
    const [point, { size }] = [theirs.generateKeys(), CURVES[curve]];
    const secret = theirs.computeSecret(Buffer.concat([Buffer.of(4), ours.publicKey.x, ours.publicKey.y]));
    expect(agreeSecret(ours, { curve, x: point.subarray(1, 1 + size), y: point.subarray(1 + size) })).toEqual(secret);
  });

  it.each([
    ['X25519', { curve: 'X25519', x: Buffer.alloc(32) }, /gives no secret/],
    ['X448', { curve: 'X448', x: Buffer.alloc(56) }, /gives no secret/],
    ['P-256', generateKeyPair('P-384').publicKey, /one key is on P-256/],
    ['Ed25519', generateKeyPair('Ed25519').publicKey, /cannot agree/],
  ])('refuses a peer that cannot go with %s', (curve, peer, message) => {
    expect(() => agreeSecret(generateKeyPair(curve), peer)).toThrow(message);
  });
});

describe('a key file', () => {
  const d = Buffer.alloc(32, 7);
  const { privateKey, publicKey } = keyPairFromSecret('P-256', d);
  const pem = privateKey.export({ format: 'pem', type: 'pkcs8' });
  it.each([
    ['PKCS #8', pem],
    ['UTF-16 with CRLF', Buffer.from(`\uFEFF${pem.replaceAll('\n', '\r\n')}`, 'utf16le')],
    [
      'SEC 1 after its parameters',
      `-----BEGIN EC PARAMETERS-----\nBggqhkjOPQMBBw==\n-----END EC PARAMETERS-----\n${privateKey.export({ format: 'pem', type: 'sec1' })}`,
    ],
    ['DER', privateKey.export({ format: 'der', type: 'pkcs8' })],
    ['a JWK', JSON.stringify({ kty: 'EC', crv: 'P-256', d: d.toString('base64url') })],
    ['a JWK in hex', JSON.stringify({ crv: 'P-256', d: d.toString('hex').toUpperCase() })],
    ['a COSE_Key', encodeCbor(encodeCoseKey(publicKey).set(-4, d))],
    ['a bare number in hex', `${d.toString('hex')}\n`],
  ])('reads as %s', (_, file) => {
    expect(parseKeyPair(Buffer.from(file)).publicKey).toEqual(publicKey);
  });

  const asPem = (type, options, more = {}) =>
    generateKeyPairSync(type, {
      ...options,
      publicKeyEncoding: { format: 'pem', type: 'spki' },
      privateKeyEncoding: { format: 'pem', type: 'pkcs8', ...more },
    });
  it.each([
    [asPem('ec', { namedCurve: 'P-256' }).publicKey, /no private key/],
    [asPem('ec', { namedCurve: 'P-256' }, { cipher: 'aes-128-cbc', passphrase: 'x' }).privateKey, /encrypted/],
    [asPem('ec', { namedCurve: 'P-224' }).privateKey, /P-224, which is not in/],
    [asPem('rsa', { modulusLength: 1024 }).privateKey, /RSA, which is not in/],
    ['{"crv":"P-256","x":"AA"}', /public key/],
    ['{"crv":"P-256","d":"AA"}', /not one of P-256/],
    ['{"d":"secret', /^the key starts like a JWK, but is not JSON$/],
  ])('is refused with its cause: case %#', (file, message) => {
    expect(() => parseKeyPair(Buffer.from(file))).toThrow(message);
  });
});

describe('COSE_Mac0', () => {
  const [key, payload] = [Buffer.alloc(32, 1), Buffer.from('payload')];
  const parts = createCoseMac0(payload, key);
  const reasonOf = (message, ...inputs) =>
    verifyCoseMac0(parseCoseMac0(decodeCbor(encodeCbor(message))), ...inputs).reason;

  it('holds only for its key, its payload, its whole tag and HMAC 256/256', () => {
    expect([
      reasonOf(parts, key, payload),
      reasonOf(parts, Buffer.alloc(32), payload),
      reasonOf(parts.with(2, payload), key, Buffer.from('another')),
      reasonOf(parts.with(3, parts[3].subarray(0, 8)), key, payload),
      reasonOf(parts.with(0, fromHex('A10104')), key, payload),
    ]).toEqual([undefined, 'signature-invalid', 'signature-invalid', 'signature-invalid', 'algorithm-unsupported']);
  });
});
