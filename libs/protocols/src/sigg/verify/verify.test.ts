// Signatures that no card made, each with one thing wrong.
import { constants, generateKeyPairSync, privateEncrypt, sign } from 'node:crypto';
import { describe, expect, it } from '@jest/globals';
import { TrustStore, der, encodeTlv, hash, parseTlv } from '#pki';
import { anchor, attribute, authority, crl, signedData, signer } from '../../../../pki/src/testing/builder.js';
import { AT } from '../../../../pki/src/testing/validation.js';
import { PROFILES } from '../../result/index.js';
import { MAX_SIGNED_BYTES } from '../operation.js';
import { CMS_DATA } from './cms.js';
import { AlgorithmPolicy } from './policy.js';
import { isDefined, verifyValue } from './signature.js';
import { verifyCardSignature } from './verify.js';

const data = Buffer.from('A contract');
const root = authority('C=UT,CN=Root');
const issuing = authority('C=UT,CN=Issuing', root);
const holder = signer(issuing);
const trustWith = (revoked = []) =>
  new TrustStore({ anchors: [anchor(root, 'signature-ca')], crls: [crl(root), crl(issuing, revoked)] });
const trust = trustWith();

const filesOf = (...parties) => parties.map(({ certificate }) => certificate.raw);
const signedBy = (party, name = 'sha256') => ({
  signature: Buffer.from(sign(name, data, party.keys.privateKey).toString('base64')),
  certificates: filesOf(issuing, party),
});
const good = signedBy(holder);
const verify = (document, options = {}) => verifyCardSignature({ data, ...document }, { trust, at: AT, ...options });

function judge(...args) {
  const { verdict, checks, warnings } = verify(...args);
  return [verdict, ...checks.flatMap(({ reason }) => reason ?? []), ...warnings.map(({ code }) => `!${code}`)].join(
    ' ',
  );
}

describe('a bare signature', () => {
  const other = signer(issuing, { subject: 'C=UT,CN=Other' });

  it.each([
    ['as it was made', {}, 'valid'],
    ['over other data', { data: Buffer.from('Another') }, 'invalid bad-signature'],
    ['under the named algorithm', { scheme: 'ecdsa', hash: 'sha256' }, 'valid'],
    ['under another hash than the named', { hash: 'sha384' }, 'invalid bad-signature'],
    ['under another scheme than the named', { scheme: 'dsa' }, 'invalid bad-signature'],
    ['with no certificate', { certificates: [] }, 'indeterminate signer-not-found'],
    ['of the fourth of several holders', { certificates: filesOf(issuing, other, other, other, holder) }, 'valid'],
    ['of the fifth', { certificates: filesOf(issuing, other, other, other, other, holder) }, 'invalid bad-signature'],
  ])('%s', (_, more, want) => {
    expect(judge({ ...good, ...more })).toBe(want);
  });

  it('of a revoked holder is invalid', () => {
    expect(judge(good, { trust: trustWith([holder]) })).toBe('invalid signer-revoked');
  });

  it('is undecided under a key of an unknown kind', () => {
    const strange = signer(issuing, { spki: der.sequence(der.sequence(der.oid('1.2.3')), der.bits(Buffer.of(1))) });
    expect(judge(signedBy(strange))).toBe('indeterminate unsupported-algorithm');
  });

  it.each([
    ['rsa-iso9796-2', 'sha1', true],
    ['rsa-iso9796-2', 'ripemd160', true],
    ['rsa-iso9796-2', 'sha256', false],
    ['rsa-pkcs1', 'sha256', true],
  ])('by %s with %s is defined: %s', (scheme, name, want) => {
    expect(isDefined({ scheme, hash: name })).toBe(want);
  });
});

describe('CMS', () => {
  const cms = (options = {}) => ({
    signature: signedData(holder, data, { contentType: CMS_DATA, embedded: [holder, issuing], ...options }),
  });

  it.each([
    ['as it was made', cms(), 'valid'],
    ['with its certificates apart', { ...cms({ embedded: [] }), certificates: good.certificates }, 'valid'],
    ['without certificates', cms({ embedded: [] }), 'indeterminate signer-not-found'],
    ['of another content type', cms({ contentType: '1.2.3' }), 'invalid wrong-content-type'],
  ])('%s', (_, document, want) => {
    expect(judge(document)).toBe(want);
  });

  it('has one signer', () => {
    const [type, content] = parseTlv(cms().signature).children();
    const fields = content.children()[0].children();
    const { value } = fields.at(-1);
    const body = der.sequence(...fields.slice(0, -1).map(({ raw }) => raw), encodeTlv(0x31, value, value));
    expect(() => verify({ signature: der.sequence(type.raw, encodeTlv(0xa0, body)) })).toThrow('several signers');
  });
});

describe('an old algorithm', () => {
  const short = signer(issuing, { keys: generateKeyPairSync('rsa', { modulusLength: 1024 }) });

  it.each([
    ['SHA-1', signedBy(holder, 'sha1')],
    ['RIPEMD-160', signedBy(holder, 'ripemd160')],
    ['a short key', signedBy(short)],
    ['SHA-1 on the certificate', signedBy(signer(issuing, { hash: 'sha1' }))],
  ])('needs a profile that allows it: %s', (_, document) => {
    expect(judge(document)).toMatch(/^indeterminate algorithm-not-allowed/);
    expect(judge(document, { profile: PROFILES['sigg-1998'] })).toBe('valid !weak-algorithm');
  });

  it('is named in the check of the signature, unless that is wrong', () => {
    expect(verify(signedBy(short)).checks[0]).toMatchObject({ id: 'signature', reason: 'algorithm-not-allowed' });
    expect(verify({ ...signedBy(short), data: Buffer.of(1) }).checks[0].reason).toBe('bad-signature');
  });

  it('is found in the digest of CMS', () => {
    const signature = signedData(holder, data, {
      contentType: CMS_DATA,
      digestAlgorithm: der.sequence(der.oid('1.3.14.3.2.26')),
      attributes: [attribute(3, der.oid(CMS_DATA)), attribute(4, der.octets(hash('sha1', data)))],
    });
    expect(judge({ signature, certificates: filesOf(issuing) })).toMatch(/^indeterminate algorithm-not-allowed/);
  });

  it('is found in the signature algorithm of CMS', () => {
    const algorithm = der.sequence(der.oid('1.2.840.113549.1.1.5'));
    const frame = signedData(short, data, { contentType: CMS_DATA, attributes: null, algorithm }).subarray(0, -128);
    const signature = Buffer.concat([frame, sign('sha1', data, short.keys.privateKey)]);
    expect(verify({ signature }).checks[0].message).toContain('does not allow sha1');
  });

  it.each([
    ['sha1', false, true],
    ['sha1', true, false],
    ['sha256', false, false],
  ])(
    'in the format of ISO 9796-2 with %s, under a key that is for PSS alone (%s), verifies: %s',
    (name, pssOnly, want) => {
      const tail = Buffer.concat([Buffer.of(1), Buffer.alloc(8), hash(name, data), Buffer.of(0xbc)]);
      const block = Buffer.concat([Buffer.of(0x60), Buffer.alloc(127 - tail.length), tail]);
      const value = privateEncrypt({ key: short.keys.privateKey, padding: constants.RSA_NO_PADDING }, block);
      const { type, bits, modulus, keyObject } = short.certificate.publicKey;
      const key = { type, bits, modulus, keyObject, pssOnly };
      expect(verifyValue({ scheme: 'rsa-iso9796-2', hash: name }, key, data, value)).toBe(want);
    },
  );

  it('ends a session with a card', () => {
    const policy = new AlgorithmPolicy({ ...PROFILES.default, legacySignatureAlgorithms: ['sha1'] });
    policy.demand(['sha1']);
    expect(policy.warnings).toHaveLength(1);
    expect(() => policy.demand(['sha1', '3des'])).toThrow(expect.objectContaining({ reason: 'algorithm-not-allowed' }));
  });
});

describe('input', () => {
  it('has at most 32 certificates', () => {
    const withCount = (count) => ({ ...good, certificates: filesOf(holder, ...Array(count - 1).fill(issuing)) });
    expect(judge(withCount(32))).toBe('valid');
    expect(() => verify(withCount(33))).toThrow('more than 32 certificates');
  });

  it('has data of a limited size', () => {
    expect(() => verify({ ...good, data: Buffer.alloc(MAX_SIGNED_BYTES + 1) })).toThrow('the data has more than');
  });

  it('has no file over 1 MiB', () => {
    const large = Buffer.alloc(1024 * 1024 + 1);
    expect(() => verify({ ...good, certificates: [large] })).toThrow('more than 1048576 bytes');
    expect(() => verify({ ...good, signature: large })).toThrow('more than 1048576 bytes');
  });
});
