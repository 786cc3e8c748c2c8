import { describe, expect, it } from '@jest/globals';
import { der, encodeTlv } from '../asn1/index.js';
import { fromHex } from '../bytes.js';
import { anchor, authority, crl, digest, ext, extension, newKeys, signer } from '../testing/builder.js';
import { revocationOf } from '../testing/validation.js';
import { MDL_DOCUMENT_SIGNER, RFC_5280, TrustStore } from './index.js';

const csca = authority('C=UT,CN=CSCA');
const ds = signer(csca, { more: [ext.crlAt('http://crl.example/a')] });
const REVOKED = 'failed signer-revoked';
const NO_CRL = 'indeterminate no-crl';
const OLD = { from: '2025-01-01', to: '2025-03-01' };
const FUTURE = { from: '2026-01-02' };
const HOLD = { entryExtensions: [extension('reasonCode', encodeTlv(0x0a, Buffer.of(6)))] };
const RELEASE = { entryExtensions: [extension('reasonCode', encodeTlv(0x0a, Buffer.of(8)))] };
const scope = (tag, value = 0xff) => ({
  extensions: [extension('issuingDistributionPoint', der.sequence(encodeTlv(tag, Buffer.of(value))))],
});
const numbered = (number) => ({ extensions: [extension('crlNumber', der.integer(number))] });
const status = (crls, others = [], party = ds, more = {}) =>
  revocationOf(party, { anchors: [csca, ...others].map((ca) => anchor(ca)), crls, ...more });

describe("the issuer's own CRLs", () => {
  const delta = { extensions: [extension('deltaCrlIndicator', der.integer(1), true)] };
  const unknown = { extensions: [extension('1.2.3', der.null(), true)] };

  it.each([
    ['none', [], NO_CRL],
    ['an empty one', [crl(csca)], 'passed'],
    ['one that lists another', [crl(csca, [signer(csca)])], 'passed'],
    ['one that lists it', [crl(csca, [ds])], REVOKED],
    ['a stale one', [crl(csca, [], OLD)], 'indeterminate crl-stale'],
    ['a stale one that lists it', [crl(csca, [ds], OLD)], REVOKED],
    ['one in its last second', [crl(csca, [], { to: '2026-01-01' })], 'passed'],
    ['a recent one with no next update', [crl(csca, [], { to: null })], 'passed'],
    ['an old one with no next update', [crl(csca, [], { ...OLD, to: null })], 'indeterminate crl-stale'],
    ['a forged one', [crl(csca, [], { signWith: newKeys() })], NO_CRL],
    ['a forged one that lists it', [crl(csca, [ds], { signWith: newKeys() }), crl(csca)], 'passed'],
    ['a newer one that lists it', [crl(csca), crl(csca, [ds], { from: '2025-12-02' })], REVOKED],
    ['a newer one that no longer does', [crl(csca, [ds], OLD), crl(csca)], 'passed'],
    ['a higher number on one date', [crl(csca, [ds], numbered(1)), crl(csca, [], numbered(2))], 'passed'],
    ['two of one date and number', [crl(csca), crl(csca, [ds])], REVOKED],
    ['a later one', [crl(csca, [], FUTURE)], 'indeterminate crl-not-yet-valid'],
    [
      'a later one with an earlier revocation',
      [crl(csca), crl(csca, [ds], { ...FUTURE, revokedAt: '2025-12-30' })],
      REVOKED,
    ],
    ['a later one with a later revocation', [crl(csca), crl(csca, [ds], FUTURE)], 'passed'],
    ['a later one that no longer lists it', [crl(csca, [ds]), crl(csca, [], FUTURE)], REVOKED],
    ['a delta', [crl(csca, [], delta)], 'indeterminate crl-unusable'],
    ['a delta that lists it', [crl(csca), crl(csca, [ds], delta)], REVOKED],
    ['a newer delta that does not', [crl(csca, [ds], OLD), crl(csca, [], delta)], REVOKED],
    ['a delta that releases it', [crl(csca), crl(csca, [ds], { ...delta, ...RELEASE })], 'indeterminate crl-unusable'],
    ['one with an unknown critical extension', [crl(csca, [], unknown)], 'indeterminate crl-unusable'],
    ['the same that lists it', [crl(csca, [ds], unknown)], REVOKED],
    ['an indirect one with its serial number', [crl(csca), crl(csca, [ds], scope(0x84))], 'indeterminate crl-unusable'],
    ['its partition', [crl(csca, [], { extensions: [ext.crlFor('http://crl.example/a')] })], 'passed'],
    ['another partition', [crl(csca, [], { extensions: [ext.crlFor('http://crl.example/b')] })], NO_CRL],
    ['one for end entities', [crl(csca, [], scope(0x81))], 'passed'],
    ['a newer one for authorities', [crl(csca, [ds], OLD), crl(csca, [], scope(0x82))], REVOKED],
    ['one for some reasons', [crl(csca, [], scope(0x83, 0))], NO_CRL],
  ])('%s, in either order', (_, crls, expected) => {
    expect([status(crls), status(crls.toReversed())]).toEqual([expected, expected]);
  });

  it.each(['00', 'ff', '80'])('revokes the serial number %s', (hex) => {
    const party = signer(csca, { serial: fromHex(hex) });
    expect([status([crl(csca, [fromHex(hex)])], [], party), status([crl(csca, [fromHex('00ff')])], [], party)]).toEqual(
      [REVOKED, 'passed'],
    );
  });

  it('judges each time anew in one store', () => {
    const store = new TrustStore({ anchors: [anchor(csca)], crls: [crl(csca)] });
    expect([revocationOf(ds, store), revocationOf(ds, store, { at: new Date('2026-03-01') })]).toEqual([
      'passed',
      'indeterminate crl-stale',
    ]);
  });
});

describe("another CSCA key's CRL", () => {
  const from = '2024-01-01';
  const next = authority(csca.subject, undefined, { from });
  const renamed = authority('C=UT,CN=Renamed', undefined, { from });
  const third = authority('C=UT,CN=Third', undefined, { from });
  const foreign = authority('C=DE,CN=CSCA', undefined, { from });
  const link = (to, by, options = {}) => authority(to.subject, by, { keys: to.keys, from, ...options });
  const former = { extensions: [ext.formerName(csca.subject)] };
  const counts = ['passed', REVOKED];
  const ignored = [NO_CRL, NO_CRL];

  it.each([
    ['a newer key', next, [next], {}, counts],
    ['a key that is not trusted', next, [], {}, ignored],
    ['a linked name', renamed, [link(renamed, csca)], {}, counts],
    [
      'a link with a name of its own',
      renamed,
      [link({ ...renamed, subject: 'C=UT,CN=Crosslink' }, csca), renamed],
      {},
      counts,
    ],
    [
      'a name two links on, in a cycle',
      third,
      [link(renamed, csca), link(third, renamed), link(csca, third)],
      {},
      counts,
    ],
    ['a CSCA that lists the former name', renamed, [renamed], former, counts],
    ['an unrelated CSCA of the country', renamed, [renamed], {}, ignored],
    ['a forged link', renamed, [link(renamed, csca, { signWith: renamed.keys })], {}, ignored],
    ['a cross-certified foreign CSCA', foreign, [link(foreign, csca)], former, ignored],
  ])('of %s', (_, issuer, anchors, options, expected) => {
    expect([[], [ds]].map((revoked) => status([crl(issuer, revoked, options)], anchors))).toEqual(expected);
  });

  it('revokes but does not clear when the key is older, or has expired', () => {
    const party = signer(next);
    const expired = authority(csca.subject, undefined, { from, to: '2025-12-15' });
    expect([[], [party]].map((revoked) => status([crl(csca, revoked)], [next], party))).toEqual([NO_CRL, REVOKED]);
    expect([[], [ds]].map((revoked) => status([crl(expired, revoked)], [expired]))).toEqual([NO_CRL, REVOKED]);
  });

  it('lifts a hold, but no revocation', () => {
    expect([{}, HOLD].map((options) => status([crl(csca, [ds], { ...OLD, ...options }), crl(next)], [next]))).toEqual([
      REVOKED,
      'passed',
    ]);
  });

  it('does not count under a distrusted key, or an anchor of another purpose', () => {
    expect(status([crl(next)], [next], ds, { distrusted: [next.certificate.keyFingerprint] })).toBe(NO_CRL);
    expect(revocationOf(ds, { anchors: [anchor(csca), anchor(next, 'iaca')], crls: [crl(next)] })).toBe(NO_CRL);
  });

  it('does not count between IACAs that share a name', () => {
    const anchors = [anchor(csca, 'iaca'), anchor(next, 'iaca')];
    const check = (issuer) => revocationOf(ds, { anchors, crls: [crl(issuer)] }, { profile: MDL_DOCUMENT_SIGNER });
    expect([check(csca), check(next)]).toEqual(['passed', NO_CRL]);
  });
});

describe('a path with an intermediate', () => {
  const ca = authority('CN=CA', csca);
  const crlKey = signer(csca, { subject: 'CN=CA', extensions: [ext.usage('cRLSign')] });
  const signingKey = signer(csca, { subject: 'CN=CA' });
  const stray = authority('CN=CA');
  const party = signer(ca);

  it.each([
    ['both CRLs', [crl(csca), crl(ca)], 'passed'],
    ['no CRL of the root', [crl(ca)], NO_CRL],
    ['the intermediate revoked', [crl(csca, [ca])], 'failed issuer-revoked'],
    ['a separate CRL key', [crl(csca), crl(crlKey)], 'passed'],
    ['a revoked CRL key', [crl(csca, [crlKey]), crl(crlKey)], NO_CRL],
    ['a key that may not sign CRLs', [crl(csca), crl(signingKey)], NO_CRL],
    ['a CRL key with no path', [crl(csca), crl(stray)], NO_CRL],
  ])('with %s', (_, crls, expected) => {
    const options = { profile: RFC_5280, via: [ca, crlKey, signingKey, stray] };
    expect(revocationOf(party, { anchors: [anchor(csca, 'generic')], crls }, options)).toBe(expected);
  });
});

describe('declared faults', () => {
  const { issuer, serialNumber, raw, extensions } = ds.certificate;
  const byKey = { type: 'key-id', keyId: extensions.subjectKeyId };
  const fault = (more) => ({ list: 'deviation', country: 'UT', kind: 'other', oid: '1.2', source: 'test', ...more });

  it.each([
    ['issuer and serial number', { signer: { type: 'issuer-serial', issuer, serialNumber } }, true],
    ['another serial number', { signer: { type: 'issuer-serial', issuer, serialNumber: Buffer.of(1) } }, false],
    ['key identifier', { signer: byKey }, true],
    ['digest', { signer: { type: 'digest', hash: 'sha1', digest: digest(raw, 'sha1') } }, true],
    ['no signer', {}, true],
    ['no signer, from another state', { country: 'DE' }, false],
    ["another state's deviation list", { signer: byKey, country: 'DE' }, false],
    ["another state's defect list", { signer: byKey, country: 'DE', list: 'defect' }, true],
    [
      'a defect list limited to its own state',
      { signer: byKey, country: 'DE', list: 'defect', countries: ['DE'] },
      false,
    ],
  ])('are matched by %s', (_, more, matches) => {
    const declaredFaults = [fault(more)];
    expect(new TrustStore({ anchors: [], declaredFaults }).declaredFaultsFor(ds.certificate)).toEqual(
      matches ? declaredFaults : [],
    );
  });

  it('revoke a signer that the CRL does not list', () => {
    const check = (kind) =>
      status([crl(csca)], [], ds, { declaredFaults: [fault({ list: 'defect', signer: byKey, kind })] });
    expect([check('signer-revoked'), check('signer-replaced')]).toEqual([REVOKED, 'passed']);
  });
});
