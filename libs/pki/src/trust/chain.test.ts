import { generateKeyPairSync } from 'node:crypto';
import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { der, parseTlv } from '../asn1/index.js';
import { CA_EXTENSIONS, anchor, authority, certify, ext, extension, newKeys, signer } from '../testing/builder.js';
import { expectFormatErrorAtMost, mutationsOf } from '../testing/mutations.js';
import { chainOf, validate } from '../testing/validation.js';
import { parseCertificate } from '../x509/index.js';
import { RFC_5280, TrustStore } from './index.js';

const csca = authority('C=UT,O=Utopia,CN=CSCA');
const trust = { anchors: [anchor(csca)] };
const ds = signer(csca);
const unknownAlgorithm = der.sequence(der.oid('1.2.3'));

describe('a document signer', () => {
  it('is malformed if the algorithm outside its signed part is another', () => {
    const [body, , signature] = parseTlv(ds.certificate.raw).children();
    const raw = der.sequence(body.raw, der.sequence(der.oid('1.2.840.10045.4.3.3')), signature.raw);
    expect(chainOf({ certificate: parseCertificate(raw) }, trust)).toBe('failed malformed-certificate');
  });

  it('chains to its CSCA', () => {
    const { chain, ...rest } = validate(ds, trust);
    expect(chain).toEqual({ status: 'passed', message: 'The document signer chains to C=UT, O=Utopia, CN=CSCA' });
    expect(rest).toMatchObject({ anchor: trust.anchors[0], path: [ds.certificate, csca.certificate], warnings: [] });
  });

  it.each([
    ['no key identifiers', { keyIds: false }, 'passed'],
    ['a lower-case country', { subject: 'C=ut,CN=DS', issuerName: 'C=ut,O=Utopia,CN=CSCA' }, 'passed'],
    ['an unknown extension', { more: [extension('1.2.3', der.null())] }, 'passed'],
    ['critical policies', { more: [extension('certificatePolicies', der.sequence(), true)] }, 'passed'],
    ["the security object's identifier as its purpose", { more: [ext.purposes('2.23.136.1.1.1')] }, 'passed'],
    ['a forged signature', { signWith: newKeys() }, 'failed bad-certificate-signature'],
    [
      'a foreign signature and no key identifier',
      { signWith: newKeys(), keyIds: false },
      'indeterminate unknown-issuer',
    ],
    ['an unknown algorithm', { algorithm: unknownAlgorithm }, 'indeterminate unsupported-algorithm'],
    ['another issuer name', { issuerName: 'C=UT,CN=Other' }, 'failed issuer-name-mismatch'],
    ['another country', { subject: 'C=DE,CN=DS' }, 'failed country-mismatch'],
    [
      'an unknown critical extension',
      { more: [extension('1.2.3', der.null(), true)] },
      'failed unknown-critical-extension',
    ],
    ['an unreadable purpose', { more: [extension('extendedKeyUsage', der.null())] }, 'failed malformed-certificate'],
    [
      'an unreadable critical period',
      { more: [extension('privateKeyUsagePeriod', der.sequence(), true)] },
      'failed malformed-certificate',
    ],
    ['two key usages', { more: [ext.usage('keyAgreement')] }, 'failed malformed-certificate'],
    ['a key for key agreement', { extensions: [ext.usage('keyAgreement')] }, 'failed wrong-key-usage'],
    ['the constraints of a CA', { more: [ext.ca()] }, 'failed signer-is-ca'],
    ['the key usage of a CA', { extensions: [ext.usage('digitalSignature', 'keyCertSign')] }, 'failed signer-is-ca'],
  ])('with %s', (_, options, expected) => {
    expect(chainOf(signer(csca, options), trust)).toBe(expected);
  });

  it.each([
    ['2019-12-31T23:59:59.999Z', 'failed anchor-not-yet-valid'],
    ['2020-12-31T23:59:59.999Z', 'failed signer-not-yet-valid'],
    ['2021-01-01T00:00:00.000Z', 'passed'],
    ['2030-01-01T00:00:00.999Z', 'passed'],
    ['2030-01-01T00:00:01.000Z', 'failed signer-expired'],
    ['2040-01-01T00:00:01.000Z', 'failed anchor-expired'],
  ])('at %s, in a store that has judged it before', (at, expected) => {
    const [party, store] = [signer(csca, { from: '2021-01-01', to: '2030-01-01' }), new TrustStore(trust)];
    expect([chainOf(party, store), chainOf(party, store, { at: new Date(at) })]).toEqual(['passed', expected]);
  });

  it('is not judged at an invalid time', () => {
    expect(() => validate(ds, trust, { at: new Date('never') })).toThrow(RangeError);
  });

  it.each([
    [{}, 'passed'],
    [{ documentCode: 'P<' }, 'passed'],
    [{ documentCode: 'PO' }, 'passed'],
    [{ documentCode: 'ID' }, 'passed'],
    [{ documentCode: 'IR' }, 'failed document-type-not-allowed'],
    [{ documentCode: 'I' }, 'failed document-type-not-allowed'],
  ])('with a key usage period and document types, given %j', (options, expected) => {
    const party = signer(csca, { more: [ext.keyPeriod('2021-01-01', '2021-04-01'), ext.documentTypes('P', 'ID')] });
    expect(chainOf(party, trust, options)).toBe(expected);
  });

  it('has no intermediates', () => {
    const ca = authority('C=UT,CN=Sub', csca);
    expect(chainOf(signer(ca), trust, { via: [ca] })).toBe('indeterminate unknown-issuer');
  });

  it('is not the CSCA itself', () => {
    expect(chainOf(csca, trust)).toBe('failed signer-is-ca');
  });

  it('gains nothing by being among the signers of the store', () => {
    expect(chainOf(ds, { anchors: [], signers: [ds.certificate, csca.certificate] })).toBe(
      'indeterminate unknown-issuer',
    );
  });

  it('never passes once its signed bytes have changed', () => {
    const store = new TrustStore(trust);
    const { certificate: original } = signer(csca, { more: [ext.documentTypes('P')] });
    const check = (bytes) => {
      let certificate;
      expectFormatErrorAtMost(() => (certificate = parseCertificate(bytes)));
      if (certificate && chainOf({ certificate }, store) === 'passed') {
        expect(certificate.tbs).toEqual(original.tbs);
      }
    };
    fc.assert(fc.property(mutationsOf(original.raw), check), { numRuns: 600 });
  });
});

describe('warnings', () => {
  const period = { more: [ext.keyPeriod('2021-01-01T12:00:00Z', '2021-04-01')] };
  const weakRoot = authority('C=UT,CN=Weak', undefined, { keys: newKeys({ namedCurve: 'prime192v1' }) });
  const plainRoot = certify('C=UT,CN=Plain', undefined);
  const material = { anchors: [csca, weakRoot, plainRoot].map((party) => anchor(party)) };

  it.each(
    [
      ['weak-algorithm', signer(csca, { hash: 'sha1' })],
      ['weak-algorithm', signer(csca, { keys: generateKeyPairSync('rsa', { modulusLength: 1024 }) })],
      ['weak-algorithm', signer(weakRoot)],
      ['', signer(csca, { keys: newKeys({ namedCurve: 'brainpoolP224r1' }) })],
      ['anchor-not-ca', signer(plainRoot)],
      ['missing-key-usage', signer(csca, { extensions: [] })],
      ['malformed-extension', signer(csca, { more: [extension('documentTypes', der.sequence(), true)] })],
      ['issuer-name-differs', signer(csca, { issuerName: 'CN=CSCA,O=Utopia,C=UT' })],
      ['', signer(csca, period), '2021-01-01'],
      ['issued-outside-key-usage-period', signer(csca, period), '2020-12-25'],
      ['issued-outside-key-usage-period', signer(csca, period), '2021-04-05'],
    ].map(([code, party, day]) => ({ code, party, day })),
  )('passes with "$code" ($#)', ({ code, party, day }) => {
    const { chain, warnings } = validate(party, material, { documentCode: 'P', issuedOn: day && new Date(day) });
    expect([chain.status, warnings.map((warning) => warning.code).join()]).toEqual(['passed', code]);
  });
});

describe('anchors', () => {
  const namesake = authority(csca.subject);
  const expiredLink = authority(csca.subject, namesake, { keys: csca.keys, to: '2025-01-01' });

  it('takes a new key under a known name for an unknown issuer', () => {
    const { chain, revocation, anchor: found } = validate(ds, { anchors: [anchor(namesake)] });
    expect([chain.status, chain.reason, revocation.reason, found]).toEqual([
      'indeterminate',
      'unknown-issuer',
      'no-chain',
      undefined,
    ]);
  });

  it('tries every candidate', () => {
    const anchors = [namesake, expiredLink, csca].map((party) => anchor(party));
    expect(validate(ds, { anchors }).anchor).toBe(anchors[2]);
    expect(validate(signer(csca, { keyIds: false }), { anchors }).anchor).toBe(anchors[2]);
  });

  it("reports the signer's fault rather than that of a worse anchor", () => {
    expect(chainOf(signer(csca, { to: '2025-01-01' }), { anchors: [anchor(expiredLink), anchor(csca)] })).toBe(
      'failed signer-expired',
    );
  });

  it.each([
    ['its key fingerprint', csca.certificate.keyFingerprint],
    ['that in lower case with colons', csca.certificate.keyFingerprint.toLowerCase().replace(/..(?=.)/g, '$&:')],
    ["one certificate's fingerprint", csca.certificate.fingerprint],
  ])('distrusts a key in every certificate, given %s', (_, fingerprint) => {
    const link = authority(csca.subject, namesake, { keys: csca.keys });
    const material = { anchors: [link, csca, namesake].map((party) => anchor(party)), distrusted: [fingerprint] };
    expect([chainOf(ds, material), chainOf(signer(namesake), material)]).toEqual([
      'failed anchor-distrusted',
      'passed',
    ]);
  });

  it("distrusts a signer's key", () => {
    expect(chainOf(ds, { ...trust, distrusted: [ds.certificate.keyFingerprint] })).toBe('failed signer-distrusted');
  });

  it('finds the issuer among many of its name at once', () => {
    const anchors = [...Array(1000).fill(namesake), csca].map((party) => anchor(party));
    expect(chainOf(ds, { anchors })).toBe('passed');
  });
});

describe('paths with intermediates', () => {
  const root = authority('CN=Root');
  const material = { anchors: [anchor(root, 'generic')] };
  const through = (via, more = material) => chainOf(signer(via[0]), more, { profile: RFC_5280, via });

  it.each([
    [{}, 'passed'],
    [{ signWith: newKeys() }, 'failed bad-certificate-signature'],
    [{ to: '2025-01-01' }, 'failed intermediate-expired'],
    [{ from: '2027-01-01' }, 'failed intermediate-not-yet-valid'],
    [{ extensions: [ext.usage('keyCertSign')] }, 'failed issuer-not-ca'],
    [{ extensions: [ext.ca(), ext.usage('cRLSign')] }, 'failed issuer-not-ca'],
    [{ extensions: [...CA_EXTENSIONS, extension('1.2.3', der.null(), true)] }, 'failed unknown-critical-extension'],
    [
      { extensions: [...CA_EXTENSIONS, extension('policyConstraints', der.sequence())] },
      'failed unknown-critical-extension',
    ],
  ])('judges the intermediate (%#)', (options, expected) => {
    expect(through([authority('CN=CA', root, options)])).toBe(expected);
  });

  it('counts the path length without self-issued certificates', () => {
    const ca = authority('CN=CA', root, { extensions: [ext.ca(0)] });
    expect([through([authority('CN=Sub', ca), ca]), through([authority('CN=CA', ca), ca])]).toEqual([
      'failed path-too-long',
      'passed',
    ]);
  });

  it('does not get round distrust by a cross-certificate', () => {
    const old = authority('CN=Old');
    const distrusted = [old.certificate.keyFingerprint];
    expect(through([authority('CN=Old', root, { keys: old.keys })], { ...material, distrusted })).toBe(
      'failed anchor-distrusted',
    );
  });

  it('leaves a cycle', () => {
    const [a, b] = [authority('CN=A'), authority('CN=B')];
    const cycle = [authority('CN=A', b, { keys: a.keys }), authority('CN=B', a, { keys: b.keys })];
    expect(through(cycle)).toBe('indeterminate unknown-issuer');
    expect(through([...cycle, authority('CN=B', root, { keys: b.keys })])).toBe('passed');
  });

  it('gives up on a maze', () => {
    expect(through(Array.from({ length: 30 }, () => authority('CN=Maze')))).toBe('indeterminate path-too-complex');
  });
});
