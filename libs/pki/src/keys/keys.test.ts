import { constants, createECDH, generateKeyPairSync, getDiffieHellman, privateEncrypt, sign } from 'node:crypto';
import { describe, expect, it } from '@jest/globals';
import { brainpoolP256r1 } from '@noble/curves/misc.js';
import { p256, p521 } from '@noble/curves/nist.js';
import fc from 'fast-check';
import { der, encodeTlv, parseTlv } from '../asn1/index.js';
import { bitLength, fromBigInt, toBigInt, toHex } from '../bytes.js';
import { expectFormatErrorAtMost, mutationsOf } from '../testing/mutations.js';
import * as keys from './index.js';
import { KeyOid } from './oids.js';

const { CURVES, parsePublicKey, verifySignature } = keys;
const data = Buffer.from('signed data');
const spkiOf = (pair) => pair.publicKey.export({ format: 'der', type: 'spki' });
const spki = (bits, ...algorithm) => der.sequence(der.sequence(...algorithm), der.bits(bits));
const integers = (...values) => der.sequence(...values.map(der.integer));
const refused = (code) => expect.objectContaining({ name: 'FormatError', code });
const rsa = generateKeyPairSync('rsa', { modulusLength: 1536 });
const ec = generateKeyPairSync('ec', { namedCurve: 'brainpoolP256r1' });
const dsa = generateKeyPairSync('dsa', { modulusLength: 1024, divisorLength: 160 });
const ed = generateKeyPairSync('ed25519');

describe.each(Object.values(CURVES))('$name', (curve) => {
  const generate = (paramEncoding) => generateKeyPairSync('ec', { namedCurve: curve.opensslName, paramEncoding });

  it.each(['named', 'explicit'])("is recognised in OpenSSL's %s parameters, and verifies", (encoding) => {
    const pair = generate(encoding);
    const key = parsePublicKey(spkiOf(pair));
    const signature = sign('sha256', data, pair.privateKey);
    expect(key.curve).toBe(curve);
    expect(verifySignature({ scheme: 'ecdsa', hash: 'sha256', format: 'der' }, key, data, signature)).toBe(true);
  });

  it('multiplies and adds as ECDH says', () => {
    const [a, b] = [createECDH(curve.opensslName), createECDH(curve.opensslName)];
    const [pointA, pointB] = [a, b].map((ecdh) => keys.decodePoint(curve, ecdh.generateKeys()));
    const [ka, kb] = [a, b].map((ecdh) => toBigInt(ecdh.getPrivateKey()));
    const product = keys.multiplyPoint(curve, pointB, ka);
    expect(product.x).toBe(toBigInt(a.computeSecret(b.getPublicKey())));
    expect(product).toEqual(keys.multiplyPoint(curve, curve.g, ka * kb));
    expect(keys.addPoints(curve, pointA, pointB)).toEqual(keys.multiplyPoint(curve, curve.g, ka + kb));
    expect(keys.addPoints(curve, pointA, pointA)).toEqual(keys.multiplyPoint(curve, pointA, 2n));
    expect(keys.multiplyPoint(curve, pointA, 1n)).toEqual(pointA);
    expect(keys.addPoints(curve, pointA, keys.multiplyPoint(curve, pointA, curve.n - 1n))).toBeUndefined();
    expect(() => keys.multiplyPoint(curve, pointA, curve.n)).toThrow(RangeError);
  });
});

describe('points', () => {
  const curve = CURVES.brainpoolP256r1;

  it.each([
    ['P-256', p256],
    ['P-521', p521],
    ['brainpoolP256r1', brainpoolP256r1],
  ])('multiplies on %s as noble does', (name, { Point }) => {
    const base = Point.BASE.multiplyUnsafe(7n);
    const agrees = (k) => {
      expect(keys.multiplyPoint(CURVES[name], base.toAffine(), k)).toEqual(base.multiplyUnsafe(k).toAffine());
    };
    fc.assert(fc.property(fc.bigInt(1n, CURVES[name].n - 1n), agrees), { numRuns: 5 });
  });

  it.each([
    ['off the curve', keys.encodePoint(curve, { x: curve.g.x, y: curve.g.y + 1n })],
    ['with a coordinate past p', keys.encodePoint(curve, { x: curve.g.x, y: curve.g.y + curve.p })],
    ['at infinity', Buffer.of(0)],
    ['of another curve', keys.encodePoint(CURVES['P-256'], CURVES['P-256'].g)],
  ])('refuses a point %s', (_, bytes) => {
    expect(() => keys.decodePoint(curve, bytes)).toThrow(refused('malformed'));
  });

  it.each([{ g: keys.multiplyPoint(curve, curve.g, 2n) }, { a: 1n }, { b: 1n }, { n: 7n }, { p: curve.p + 2n }])(
    'refuses explicit parameters that differ from a known curve in one value (%#)',
    (change) => {
      const algorithm = der.sequence(der.oid(KeyOid.ec), keys.explicitCurveParameters({ ...curve, ...change }));
      expect(() => keys.parseDomainParameters(parseTlv(algorithm))).toThrow(refused('unsupported'));
    },
  );

  it('gives one fingerprint to every encoding of a key', () => {
    const { point } = parsePublicKey(spkiOf(ec));
    const compressed = Buffer.concat([Buffer.of(2 + Number(point.y & 1n)), fromBigInt(point.x, 32)]);
    const forms = [
      spki(keys.encodePoint(curve, point), der.oid(KeyOid.ec), keys.explicitCurveParameters(curve)),
      spki(keys.encodePoint(curve, point), der.oid(KeyOid.standardized), der.integer(13)),
      spki(compressed, der.oid(KeyOid.ec), der.oid(curve.oid)),
    ];
    expect(new Set(forms.map(keys.keyFingerprint))).toEqual(new Set([toHex(keys.hash('sha256', spkiOf(ec)))]));
  });
});

describe('Diffie-Hellman', () => {
  const { group } = keys.standardizedParameters(0);
  const dhKey = (oid, parameters, y) => spki(der.integer(y), der.oid(oid), integers(...parameters));

  it('numbers the standardized parameters as ICAO 9303-11 §9.5.1 does', () => {
    const names = Array.from({ length: 20 }, (_, id) => keys.standardizedParameters(id)).map(
      (domain) => domain?.curve?.name ?? (domain ? `${bitLength(domain.group.p)}/${bitLength(domain.group.q)}` : '-'),
    );
    expect(names.join(' ').replaceAll('brainpool', 'b')).toBe(
      '1024/160 2048/224 2048/256 - - - - - P-192 bP192r1 P-224 bP224r1 P-256 bP256r1 bP320r1 P-384 bP384r1 bP512r1 P-521 -',
    );
  });

  it.each([0, 1, 2])('has a generator of order q in group %i, and raises any base', (id) => {
    const { p, g, q } = keys.standardizedParameters(id).group;
    expect(keys.modPow(g, q, p)).toBe(1n);
    const agrees = (base, exponent) => keys.dhPower({ p, g }, base, exponent) === keys.modPow(base, exponent, p);
    const examples = [0n, 1n, p - 1n, p, g].flatMap((base) => [0n, 1n, q].map((exponent) => [base, exponent]));
    fc.assert(fc.property(fc.bigInt(0n, p), fc.bigInt(0n, q), agrees), { numRuns: 20, examples });
  });

  it("agrees with OpenSSL's own exchange in a group without q", () => {
    const peer = getDiffieHellman('modp14');
    const [y, p] = [toBigInt(peer.generateKeys()), toBigInt(peer.getPrime())];
    const key = parsePublicKey(dhKey(KeyOid.dhPkcs3, [p, 2n, 256n], y));
    const secret = peer.computeSecret(fromBigInt(keys.dhPower(key.group, 2n, 2n ** 200n + 5n)));
    expect(key.group).toEqual({ p, g: 2n });
    expect(keys.dhPower(key.group, key.y, 2n ** 200n + 5n)).toBe(toBigInt(secret));
  });

  it.each([
    ['1', [group.p, group.g, group.q], 1n, 'malformed'],
    ['outside the subgroup', [group.p, group.g, group.q], 2n, 'malformed'],
    ['with a wrong order', [group.p, group.g, group.q + 2n], group.g, 'malformed'],
    ['with generator 1', [group.p, 1n, group.q], group.g, 'malformed'],
    ['in a small group', [23n, 2n, 11n], 4n, 'unsupported'],
    ['in a huge group', [2n ** 4096n + 1n, 2n, group.q], 4n, 'too-large'],
  ])('refuses a key that is %s', (_, parameters, y, code) => {
    expect(parsePublicKey(dhKey(KeyOid.dhX942, [group.p, group.g, group.q], group.g)).group).toBe(group);
    expect(() => parsePublicKey(dhKey(KeyOid.dhX942, parameters, y))).toThrow(refused(code));
  });
});

describe('signatures', () => {
  const pss = { key: rsa.privateKey, padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: 64 };
  const pkcs1 = { scheme: 'rsa-pkcs1', hash: 'sha256' };
  const ecdsa = { scheme: 'ecdsa', hash: 'sha256', format: 'der' };
  const rows = [
    [pkcs1, rsa, sign('sha256', data, rsa.privateKey)],
    [{ scheme: 'rsa-pss', hash: 'sha512', mgfHash: 'sha512', saltLength: 64 }, rsa, sign('sha512', data, pss)],
    [{ scheme: 'dsa', hash: 'sha256' }, dsa, sign('sha256', data, dsa.privateKey)],
    [ecdsa, ec, sign('sha256', data, ec.privateKey)],
    [{ ...ecdsa, format: 'plain' }, ec, sign('sha256', data, { key: ec.privateKey, dsaEncoding: 'ieee-p1363' })],
    [{ scheme: 'eddsa' }, ed, sign(null, data, ed.privateKey)],
  ];
  const rsaKey = parsePublicKey(spkiOf(rsa));

  it.each(rows)('verifies %j under that algorithm alone, and for that data alone', (algorithm, pair, signature) => {
    const key = parsePublicKey(spkiOf(pair));
    expect(rows.map(([other]) => other).filter((other) => verifySignature(other, key, data, signature))).toEqual([
      algorithm,
    ]);
    expect(verifySignature(algorithm, key, Buffer.from('other data'), signature)).toBe(false);
    expect(verifySignature(algorithm, key, data, Buffer.alloc(0))).toBe(false);
  });

  it('holds PSS to its mask hash and salt length, and a PSS key to PSS', () => {
    const options = { modulusLength: 1024, hashAlgorithm: 'sha256', mgf1HashAlgorithm: 'sha1', saltLength: 20 };
    const pair = generateKeyPairSync('rsa-pss', options);
    const hashField = encodeTlv(0xa0, der.sequence(der.oid(keys.HASH_OIDS.sha256)));
    const algorithm = keys.parseSignatureAlgorithm(
      parseTlv(der.sequence(der.oid(KeyOid.rsaPss), der.sequence(hashField))),
    );
    const signature = sign('sha256', data, { key: pair.privateKey, saltLength: 20 });
    const check = (change) =>
      verifySignature({ ...algorithm, ...change }, parsePublicKey(spkiOf(pair)), data, signature);
    expect([{}, { mgfHash: 'sha256' }, { mgfHash: 'sha384' }, { saltLength: 21 }].map(check)).toEqual([
      true,
      false,
      false,
      false,
    ]);

    const pssKey = spki(rsa.publicKey.export({ format: 'der', type: 'pkcs1' }), der.oid(KeyOid.rsaPss));
    expect(verifySignature(pkcs1, parsePublicKey(pssKey), data, rows[0][2])).toBe(false);
    expect(keys.keyFingerprint(pssKey)).toBe(keys.keyFingerprint(spkiOf(rsa)));
  });

  it('accepts a DigestInfo without NULL, but nothing after it', () => {
    const info = der.sequence(der.sequence(der.oid(keys.HASH_OIDS.sha256)), der.octets(keys.hash('sha256', data)));
    const check = (block) => verifySignature(pkcs1, rsaKey, data, privateEncrypt(rsa.privateKey, block));
    expect([check(info), check(Buffer.concat([info, Buffer.of(0)]))]).toEqual([true, false]);
  });

  it('accepts r and s that are padded, but no third number', () => {
    const padded = parseTlv(rows[3][2])
      .children()
      .map(({ value }) => encodeTlv(2, Buffer.of(0), value));
    const check = (...parts) => verifySignature(ecdsa, parsePublicKey(spkiOf(ec)), data, der.sequence(...parts));
    expect([check(...padded), check(...padded, der.integer(1))]).toEqual([true, false]);
  });

  it("takes a bare key algorithm only with a signer's digest, and never MD5", () => {
    const parse = (oid, digest) => keys.parseSignatureAlgorithm(parseTlv(der.sequence(der.oid(oid))), digest);
    expect(parse(KeyOid.rsa, 'sha256')).toEqual(pkcs1);
    expect(() => parse(KeyOid.rsa)).toThrow(refused('unsupported'));
    expect(() => parse('1.2.840.113549.1.1.4', 'sha256')).toThrow(refused('unsupported'));
  });

  it.each([
    ['exponent 1', rsaKey.modulus, 1n, 'malformed'],
    ['a huge exponent', rsaKey.modulus, 2n ** 300n + 1n, 'too-large'],
    ['a huge modulus', 2n ** 8192n + 1n, 3n, 'too-large'],
    ['a tiny modulus', 3233n, 17n, 'unsupported'],
  ])('refuses an RSA key with %s', (_, n, e, code) => {
    expect(() => parsePublicKey(spki(integers(n, e), der.oid(KeyOid.rsa)))).toThrow(refused(code));
  });

  it('reads a damaged key or throws FormatError', () => {
    const damaged = fc.oneof(...[rsa, ec, dsa, ed].map((pair) => mutationsOf(spkiOf(pair))));
    fc.assert(
      fc.property(damaged, (bytes) => expectFormatErrorAtMost(() => parsePublicKey(bytes).keyObject)),
      { numRuns: 400 },
    );
  });
});

describe('verification', () => {
  const keyOf = ({ publicKey }) => parsePublicKey(publicKey.export({ format: 'der', type: 'spki' }));
  const PSS = { scheme: 'rsa-pss', hash: 'sha256', mgfHash: 'sha256', saltLength: 20 };

  // OpenSSL ignores RSA's padding for a key of another type.
  it('does not take an ECDSA signature for one of RSA-PSS', () => {
    const pair = generateKeyPairSync('ec', { namedCurve: 'P-256' });
    const data = Buffer.from('signed data');
    expect(verifySignature(PSS, keyOf(pair), data, sign('sha256', data, pair.privateKey))).toBe(false);
  });

  it('takes an RSA signature that has lost its leading zero', () => {
    // A modulus of 1,025 bits has a first byte of 01, so at least half of its signatures start with 00.
    const pair = generateKeyPairSync('rsa', { modulusLength: 1025 });

    const messages = Array.from({ length: 256 }, (_, index) => Buffer.of(index));
    const data = messages.find((message) => sign('sha256', message, pair.privateKey)[0] === 0);
    const signature = sign('sha256', data, pair.privateKey).subarray(1);
    expect(verifySignature({ scheme: 'rsa-pkcs1', hash: 'sha256' }, keyOf(pair), data, signature)).toBe(true);
  });
});
