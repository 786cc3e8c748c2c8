import { generateKeyPairSync } from 'node:crypto';
import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { der, encodeTlv, parseTlv } from '../asn1/index.js';
import * as build from '../testing/builder.js';
import { authority, signedData, signer } from '../testing/builder.js';
import { expectFormatErrorAtMost, mutationsOf } from '../testing/mutations.js';
import { TrustStore } from '../trust/index.js';
import { parseCertificate } from '../x509/index.js';
import { findSignerCertificate, parseSignedData, verifySigner } from './index.js';
import { identifiesCertificate } from './verify.js';

const { attribute, attributesFor, name, signedData } = build;
const root = build.authority('C=UT,O=Utopia,CN=Root');
const party = build.signer(root);
const rsaParty = build.signer(root, { keys: generateKeyPairSync('rsa', { modulusLength: 1024 }) });
const content = Buffer.from('the signed content');
const [type, digest] = attributesFor(content);
const identifier = (oid) => der.sequence(der.oid(oid));
const byIssuer = (text) => der.sequence(name(text), encodeTlv(0x02, party.certificate.serialNumber));
const keyId = build.keyIdOf(party.keys);

function outcome(bytes, signers = []) {
  const parsed = parseSignedData(bytes);
  const trust = new TrustStore({ anchors: [], signers: signers.map(({ certificate }) => certificate) });
  const certificate = findSignerCertificate(parsed, parsed.signers[0], trust);
  const finding = certificate && verifySigner(parsed, parsed.signers[0], certificate);
  return finding ? [finding.status, finding.reason].join(' ').trim() : 'no certificate';
}

describe('signed data', () => {
  it.each([
    ['DER', {}],
    ['indefinite lengths and content in pieces', { ber: true }],
    ['no signed attributes', { attributes: null }],
    ['attributes out of order', { attributes: [digest, type] }],
    ['the content type id-data', { contentType: '1.2.840.113549.1.7.1' }],
    ['a key identifier', { id: encodeTlv(0x80, keyId), embedded: [root, party] }],
    ['an explicitly tagged key identifier', { id: encodeTlv(0xa0, der.octets(keyId)), embedded: [root, party] }],
    ["the issuer's name in another order", { id: byIssuer('CN=ROOT,O=Utopia,C=UT'), embedded: [root, party] }],
    ['a wrong issuer and one certificate', { id: byIssuer('CN=Other') }],
    ['an unreadable certificate beside the right one', { embedded: [der.sequence(), party] }],
    ['a signature algorithm for the digest', { digestAlgorithm: identifier('1.2.840.113549.1.1.11') }],
    ['id-ecPublicKey for the algorithm', { algorithm: identifier('1.2.840.10045.2.1') }],
    ['a signing time that cannot be read', { attributes: [type, digest, attribute(5, der.null())] }],
  ])('verifies with %s', (_, options) => {
    const bytes = signedData(party, content, options);
    expect(parseSignedData(bytes).content).toEqual(content);
    expect(outcome(bytes)).toBe('passed');
  });

  it("takes the hash of plain rsaEncryption from the signer's digest", () => {
    expect(outcome(signedData(rsaParty, content, { algorithm: identifier('1.2.840.113549.1.1.1') }))).toBe('passed');
  });

  it('gives the signing time, and ignores padding', () => {
    const bytes = signedData(party, content, {
      attributes: [type, digest, attribute(5, build.generalizedTime('2024-05-06'))],
    });
    expect(parseSignedData(Buffer.concat([bytes, Buffer.alloc(7)])).signers[0].signingTime).toEqual(
      new Date('2024-05-06'),
    );
  });

  it.each([
    ['other content', { attributes: attributesFor(Buffer.from('other')) }, 'failed digest-mismatch'],
    ['another content type', { attributes: attributesFor(content, '1.2.3') }, 'failed content-type-mismatch'],
    ['no digest', { attributes: [type] }, 'failed malformed-attributes'],
    ['no content type', { attributes: [digest] }, 'failed malformed-attributes'],
    ['no attribute in the set', { attributes: [] }, 'failed malformed-attributes'],
    ['the digest twice', { attributes: [type, digest, digest] }, 'failed malformed-attributes'],
    [
      'two content types',
      { attributes: [attribute(3, der.oid(build.CONTENT_TYPE), der.oid('2.23.136.1.1.2')), digest] },
      'failed malformed-attributes',
    ],
    ["another's certificate", { embedded: [root] }, 'failed bad-signature'],
    ['an RSA algorithm over an EC key', { algorithm: identifier('1.2.840.113549.1.1.11') }, 'failed bad-signature'],
    ['a broken key', { embedded: [build.signer(root, { spki: der.sequence() })] }, 'failed malformed-key'],
    [
      'an unknown curve',
      { embedded: [build.signer(root, { keys: build.newKeys({ namedCurve: 'secp256k1' }) })] },
      'indeterminate unsupported-algorithm',
    ],
    ['MD5', { digestAlgorithm: identifier('1.2.840.113549.2.5') }, 'indeterminate unsupported-algorithm'],
    ['an unknown algorithm', { algorithm: identifier('1.2.3') }, 'indeterminate unsupported-algorithm'],
    ['no certificate', { embedded: [] }, 'no certificate'],
    ["two others' certificates", { embedded: [root, rsaParty] }, 'no certificate'],
  ])('does not pass with %s', (_, options, expected) => {
    expect(outcome(signedData(party, content, options))).toBe(expected);
  });

  it('refuses signed attributes that were moved into the content', () => {
    expect(outcome(signedData(party, der.set(type, digest), { attributes: null }))).toBe('failed malformed-attributes');
  });

  it.each([
    ['issuer and serial number', { embedded: [] }],
    ['key identifier', { embedded: [], id: encodeTlv(0x80, keyId) }],
    ['identifier, when only the CSCA is embedded', { embedded: [root] }],
  ])('finds a missing signer in the store by its %s', (_, options) => {
    const namesake = build.signer(root, { serial: party.certificate.serialNumber });
    expect(outcome(signedData(party, content, options), [rsaParty, namesake, party])).toBe('passed');
  });

  it('bounds the certificates', () => {
    const bytes = signedData(party, content, { embedded: Array(33).fill(party) });
    expect(() => parseSignedData(bytes)).toThrow(expect.objectContaining({ code: 'too-large' }));
  });

  it.each([false, true])('never passes changed content, nor throws but on parsing (BER: %s)', (ber) => {
    const check = (bytes) => {
      let parsed;
      expectFormatErrorAtMost(() => (parsed = parseSignedData(bytes)));
      if (parsed && outcome(bytes) === 'passed') {
        expect([parsed.content, parsed.contentType]).toEqual([content, build.CONTENT_TYPE]);
      }
    };
    fc.assert(fc.property(mutationsOf(signedData(party, content, { ber })), check), { numRuns: 600 });
  });
});

describe("the signer's certificate", () => {
  const party = signer(authority('CN=Root'));
  const { certificate } = party;
  const { serialNumber, issuer, subject, extensions } = certificate;

  it.each([
    ['its key', { type: 'key-id', keyId: extensions.subjectKeyId }, true],
    ["its issuer's key", { type: 'key-id', keyId: extensions.authorityKeyId }, false],
    ['its issuer and serial number', { serialNumber, issuer }, true],
    ['its serial number under another issuer', { serialNumber, issuer: subject }, false],
  ])('a certificate is told by %s', (_, id, want) => {
    expect(identifiesCertificate(id, certificate)).toBe(want);
  });

  it("takes a defect list's replacement before the embedded certificate", () => {
    const replacement = signer(authority('CN=Root'), { keys: party.keys }).certificate;
    const parsed = parseSignedData(signedData(party, Buffer.from('content')));
    const trust = { findReplacements: () => [replacement], findSigners: () => [] };
    expect(findSignerCertificate(parsed, parsed.signers[0], trust)).toBe(replacement);
  });

  it('takes no certificate with a field after its signature', () => {
    const longer = der.sequence(parseTlv(certificate.raw).value, der.null());
    expect(() => parseCertificate(longer)).toThrow('a field after its signature');
  });
});
