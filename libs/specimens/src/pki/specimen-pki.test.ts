// The PKI's output, as OpenSSL (through node:crypto) and pkijs read it.
import { X509Certificate, createPublicKey, verify } from 'node:crypto';
import { describe, expect, it } from '@jest/globals';
import { CertificateRevocationList, ContentInfo, SignedData } from 'pkijs';
import { fromHex, parseTlv, readBits, toHex } from '#pki';
import { signCms } from './cms.js';
import { generateSpecimenKey } from './keys.js';
import { createSpecimenPki } from './specimen-pki.js';

const at = new Date('2026-06-01T00:00:00Z');
const x509 = ({ certificate }) => new X509Certificate(certificate);
const rsa = generateSpecimenKey({ type: 'rsa', bits: 1536 });
const pki = createSpecimenPki({ at });

describe('certificates', () => {
  it.each([
    ['explicit brainpool', {}],
    ['named P-384, SHA-384', { key: { type: 'ec', curve: 'P-384', named: true }, signing: { hash: 'sha384' } }],
    ['RSA, SHA-1', { key: rsa, signing: { hash: 'sha1' } }],
    ['RSA-PSS, SHA-512', { key: rsa, signing: { pss: true, hash: 'sha512' } }],
    ['RSA-PSS with its defaults', { key: rsa, signing: { pss: true, hash: 'sha1' } }],
    ['DSA', { key: { type: 'dsa', bits: 1024 }, signing: { hash: 'sha224' } }],
  ])('chain under a CSCA with %s', (_, csca) => {
    const state = createSpecimenPki({ at, csca });
    const root = x509(state.csca);
    expect([root.ca, root.verify(root.publicKey), x509(state.signer).verify(root.publicKey)]).toEqual([
      true,
      true,
      true,
    ]);
    expect([x509(state.signer).ca, x509(state.signer).verify(x509(pki.csca).publicKey)]).toEqual([false, false]);
  });

  it('take the names, dates and extensions that are asked for', () => {
    const certificate = x509(
      pki.issueSigner({
        subject: { C: 'ut', CN: 'Other' },
        serialNumber: fromHex('FF'),
        notBefore: new Date('2001-02-03T04:05:06Z'),
        notAfter: new Date('2051-01-01T00:00:00.500Z'),
        extendedKeyUsage: ['1.2.3'],
      }),
    );
    expect(certificate).toMatchObject({
      subject: 'C=ut\nCN=Other',
      issuer: 'C=UT\nO=idgate specimens\nCN=Specimen CSCA',
      serialNumber: '-01',
      validFrom: 'Feb  3 04:05:06 2001 GMT',
      validTo: 'Jan  1 00:00:00 2051 GMT',
      keyUsage: ['1.2.3'],
      subjectAltName: 'DirName:L=UTO',
    });
  });

  it('link a new CSCA key to the old', () => {
    const next = pki.rollOver();
    const link = new X509Certificate(next.link);
    expect([link.verify(x509(pki.csca).publicKey), link.verify(link.publicKey)]).toEqual([true, false]);
    expect(x509(next.pki.signer).verify(link.publicKey)).toBe(true);
  });
});

describe('a CRL', () => {
  it('lists what is revoked, and is current', () => {
    const crl = CertificateRevocationList.fromBER(pki.crl({ revoked: [pki.signer], filler: 2 }));
    const serials = crl.revokedCertificates.map((entry) =>
      toHex(Buffer.from(entry.userCertificate.valueBlock.valueHexView)),
    );
    expect(serials).toEqual(['7F00000000', '7F00000001', toHex(pki.signer.serialNumber)]);
    expect([crl.thisUpdate.value < at, at < crl.nextUpdate.value]).toEqual([true, true]);
  });

  it('holds 100,000 entries under a good signature', () => {
    const [toBeSigned, , signature] = parseTlv(pki.crl({ filler: 100_000 })).children();
    expect(toBeSigned.children()[5].children()).toHaveLength(100_000);
    expect(verify('sha256', toBeSigned.raw, createPublicKey(pki.csca.key.privateKey), readBits(signature, ''))).toBe(
      true,
    );
  });
});

describe('CMS', () => {
  // pkijs verifies only named NIST curves and RSA.
  const state = createSpecimenPki({ at, csca: { key: rsa }, signer: { key: rsa } });
  const read = (bytes) => new SignedData({ schema: ContentInfo.fromBER(bytes).content });
  const verifies = (options) =>
    read(signCms(state.signer, '1.2.840.113549.1.7.1', Buffer.from('content'), options))
      .verify({ signer: 0 })
      .catch(() => false);

  it.each([
    {},
    { signingTime: at },
    { signing: { pss: true, hash: 'sha512' } },
    { signerId: 'key-id' },
    { indefiniteLengths: true },
    { plainRsaEncryption: true },
    { nullDigestParameters: true },
    { signedAttributes: false },
  ])('verifies with %j', async (options) => {
    expect(await verifies(options)).toBe(true);
  });

  it.each([
    { fault: 'signature' },
    { fault: 'message-digest' },
    { certificates: [] },
    { signerId: 'reordered-issuer' },
  ])('does not verify in a strict library with %j', async (options) => {
    expect(await verifies(options)).toBe(false);
  });

  it('carries a master list', async () => {
    const signer = state.issueMasterListSigner({ key: rsa });
    const list = read(state.masterList({ signer, cscas: [pki.csca.certificate] }));
    const content = parseTlv(Buffer.from(list.encapContentInfo.eContent.getValue()));
    expect([list.encapContentInfo.eContentType, await list.verify({ signer: 0 })]).toEqual(['2.23.136.1.1.2', true]);
    expect(content.children()[1].value.equals(pki.csca.certificate)).toBe(true);
    expect(x509(signer).keyUsage).toEqual(['2.23.136.1.1.3']);
  });
});
