import { X509Certificate, generateKeyPairSync } from 'node:crypto';
import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { der, encodeTlv, parseTlv } from '../asn1/index.js';
import { fromHex } from '../bytes.js';
import { TRUE, authority, certify, crl, ext, extension, name, newKeys, signer } from '../testing/builder.js';
import { expectFormatErrorAtMost, mutationsOf } from '../testing/mutations.js';
import * as x509 from './index.js';

const { describeCertificate, describeCrl, parseCertificate, parseCrl, verifySignedBy } = x509;
const root = authority('C=ut,O=Utopia,CN=Root');
const full = signer(root, {
  more: [
    ext.purposes('1.2.3'),
    ext.keyPeriod('2021-01-01', '2021-04-01'),
    ext.documentTypes('P', 'ID'),
    ext.crlAt('http://crl.example/a'),
  ],
});

describe('certificates', () => {
  it.each([
    ['a named curve', newKeys()],
    ['explicit parameters', newKeys({ namedCurve: 'brainpoolP384r1', paramEncoding: 'explicit' })],
    ['RSA', generateKeyPairSync('rsa', { modulusLength: 1024 })],
  ])('reads what OpenSSL reads, under %s', (_, keys) => {
    const issuer = authority('C=UT,CN=Root', undefined, { keys });
    const { certificate } = signer(issuer, { subject: 'C=UT,O=Bürgeramt,CN=DS 1', to: '2051-02-03T04:05:06Z' });
    const openssl = new X509Certificate(certificate.raw);
    expect(describeCertificate(certificate)).toMatchObject({
      subject: openssl.subject.replaceAll('\n', ', '),
      issuer: openssl.issuer.replaceAll('\n', ', '),
      serialNumber: openssl.serialNumber,
      notBefore: new Date(openssl.validFrom).toISOString(),
      notAfter: new Date(openssl.validTo).toISOString(),
      fingerprint: openssl.fingerprint256.replaceAll(':', ''),
    });
    expect(certificate.publicKey.keyObject.equals(openssl.publicKey)).toBe(true);
    expect([openssl.verify(keys.publicKey), verifySignedBy(certificate, issuer.certificate)]).toEqual([true, true]);
    expect(verifySignedBy(certificate, root.certificate)).toBe(false);
  });

  it('describes extensions in plain JSON', () => {
    const description = describeCertificate(full.certificate);
    expect(description).toMatchObject({
      key: 'EC P-256',
      signatureAlgorithm: 'ECDSA with SHA-256',
      ca: false,
      authorityKeyId: describeCertificate(root.certificate).subjectKeyId,
      keyUsage: ['digitalSignature'],
      extendedKeyUsage: ['1.2.3'],
      privateKeyUsagePeriod: { notBefore: '2021-01-01T00:00:00.000Z', notAfter: '2021-04-01T00:00:00.000Z' },
      documentTypes: ['P', 'ID'],
      crlDistributionPoints: ['http://crl.example/a'],
    });
    expect(JSON.parse(JSON.stringify(description))).toStrictEqual(description);
  });

  it('tells a root from a link of the same name', () => {
    expect([root, authority(root.subject, root)].map(({ certificate }) => x509.isSelfSigned(certificate))).toEqual([
      true,
      false,
    ]);
  });

  it('loads a certificate whose key is not supported', () => {
    const { certificate } = signer(root, { keys: newKeys({ namedCurve: 'secp256k1' }) });
    expect(describeCertificate(certificate).key).toBe('unreadable: the curve 1.3.132.0.10 is not supported');
  });

  it('holds the unsigned algorithm to the meaning of the signed one', () => {
    const check = (...fields) =>
      verifySignedBy(signer(root, { outerAlgorithm: der.sequence(...fields) }).certificate, root.certificate);
    expect([check(der.oid('1.2.840.10045.4.3.2'), der.null()), check(der.oid('1.2.840.10045.4.3.3'))]).toEqual([
      true,
      false,
    ]);
  });

  it('takes 01 for TRUE', () => {
    const extensions = [extension('basicConstraints', der.sequence(encodeTlv(0x01, Buffer.of(1))))];
    expect(certify('CN=A', root, { extensions }).certificate.extensions.basicConstraints).toEqual({ ca: true });
  });

  it.each([
    ['trailing bytes', Buffer.concat([root.certificate.raw, Buffer.of(0)]), 'malformed'],
    ['half of one', root.certificate.raw.subarray(0, 100), 'truncated'],
    ['a CRL', crl(root).raw, 'malformed'],
    ['a huge one', Buffer.alloc(70_000), 'too-large'],
  ])('refuses %s', (_, bytes, code) => {
    expect(() => parseCertificate(bytes)).toThrow(expect.objectContaining({ code }));
  });

  it('describes a damaged certificate, or throws FormatError on parsing', () => {
    const check = (bytes) => {
      let certificate;
      expectFormatErrorAtMost(() => (certificate = parseCertificate(bytes)));
      expect(certificate && describeCertificate(certificate).fingerprint).not.toBe(full.certificate.fingerprint);
    };
    fc.assert(fc.property(mutationsOf(full.certificate.raw), check), { numRuns: 1000 });
  });
});

describe('names', () => {
  const parse = (text) => x509.parseName(parseTlv(name(text)));
  const commonName = (tag, bytes) =>
    x509.parseName(parseTlv(der.sequence(der.set(der.sequence(der.oid('2.5.4.3'), encodeTlv(tag, bytes))))));

  it.each([
    ['C=UT,CN=Root CA', 'C=ut,CN=  ROOT   ca ', true, true],
    ['CN=Straße é', 'CN=STRASSE e\u0301', true, true],
    ['C=UT,CN=Root', 'CN=Root,C=UT', false, true],
    ['C=UT,CN=Root', 'C=UT,O=Root', false, false],
    ['CN=Root CA', 'CN=RootCA', false, false],
    ['CN=A,CN=A', 'CN=A', false, false],
  ])('compares %s with %s', (a, b, strictly, loosely) => {
    expect([parse(a).key === parse(b).key, parse(a).looseKey === parse(b).looseKey]).toEqual([strictly, loosely]);
  });

  it.each([
    ['PrintableString with UTF-8', 0x13, 'c3966c'],
    ['TeletexString', 0x14, 'd66c'],
    ['BMPString', 0x1e, '00d6006c'],
    ['UniversalString', 0x1c, '000000d60000006c'],
  ])('reads a %s', (_, tag, hex) => {
    const { text, key } = commonName(tag, fromHex(hex));
    expect({ text, key }).toEqual({ text: 'CN=Öl', key: parse('CN=öL').key });
  });

  it('keeps a value from passing for a line, an escape sequence or another attribute', () => {
    expect(commonName(0x0c, Buffer.from('a\n\x1b[2J\u202e, C=DE')).text).toBe('CN=a\\u{a}\\u{1b}[2J\\u{202e}\\, C=DE');
  });

  it('gives the country in upper case', () => {
    expect([root.certificate.subject.country, parse('CN=A').country]).toEqual(['UT', undefined]);
  });
});

describe('times and serial numbers', () => {
  const read = (tag, text) => x509.readTime(parseTlv(encodeTlv(tag, Buffer.from(text))), 'the time').toISOString();

  it.each([
    [0x17, '491231235959Z', '2049-12-31T23:59:59.000Z'],
    [0x17, '500101000000Z', '1950-01-01T00:00:00.000Z'],
    [0x17, '2402290100+0200', '2024-02-28T23:00:00.000Z'],
    [0x18, '99991231235959.5Z', '9999-12-31T23:59:59.000Z'],
  ])('reads %i %s', (tag, text, expected) => {
    expect(read(tag, text)).toBe(expected);
  });

  it.each(['20230229000000Z', '20231301000000Z', '20230101250000Z', '20230101000000', '20230101000000+9999', ''])(
    'refuses "%s"',
    (text) => {
      expect(() => read(0x18, text)).toThrow('the time is not a time');
    },
  );

  it.each([
    ['000001', '01'],
    ['0000', '00'],
    ['0080', '0080'],
    ['ff80', '80'],
    ['ff7f', 'ff7f'],
  ])('shortens serial %s to %s', (given, expected) => {
    expect(x509.readSerialNumber(parseTlv(encodeTlv(0x02, fromHex(given))))).toEqual(fromHex(expected));
  });
});

describe('CRLs', () => {
  const entryExtensions = [extension('reasonCode', encodeTlv(0x0a, Buffer.of(1)))];
  const list = crl(root, [fromHex('0005'), fromHex('ff')], {
    entryExtensions,
    extensions: [extension('crlNumber', der.integer(7))],
  });

  it('finds a serial number by its value, sign included', () => {
    expect(['05', 'ff', '00ff', '06'].map((serial) => list.find(fromHex(serial))?.reason)).toEqual([
      'keyCompromise',
      'keyCompromise',
      undefined,
      undefined,
    ]);
  });

  it('is described', () => {
    expect(describeCrl(list)).toMatchObject({
      country: 'UT',
      number: '7',
      thisUpdate: '2025-12-01T00:00:00.000Z',
      nextUpdate: '2026-02-01T00:00:00.000Z',
      revoked: [{ serialNumber: '05', revokedAt: '2025-12-01T00:00:00.000Z' }, { serialNumber: 'FF' }],
    });
    expect(list.unusable).toBeUndefined();
  });

  it.each([
    [{ extensions: [extension('deltaCrlIndicator', der.integer(1))] }, 'delta'],
    [
      { extensions: [extension('issuingDistributionPoint', der.sequence(encodeTlv(0x84, Buffer.of(0xff))))] },
      'indirect',
    ],
    [{ extensions: [extension('issuingDistributionPoint', TRUE)] }, 'cannot be read'],
    [{ extensions: [extension('1.2.3', der.null(), true)] }, '1.2.3'],
    [{ entryExtensions: [extension('1.2.4', der.null(), true)] }, '1.2.4'],
  ])('says why it is unusable (%#)', (options, cause) => {
    expect(crl(root, [full], options).unusable).toContain(cause);
  });

  it('describes a damaged CRL, or throws FormatError on parsing', () => {
    const check = (bytes) => {
      let damaged;
      expectFormatErrorAtMost(() => (damaged = parseCrl(bytes)));
      expect(damaged && describeCrl(damaged).fingerprint).not.toBe(list.fingerprint);
    };
    fc.assert(fc.property(mutationsOf(list.raw), check), { numRuns: 1000 });
  });
});
