// Cases in which one condition of path validation decides, and no other rule stands behind it.
import { generateKeyPairSync } from 'node:crypto';
import { describe, expect, it } from '@jest/globals';
import { der, encodeTlv, parseTlv } from '../asn1/index.js';
import {
  CA_EXTENSIONS,
  anchor,
  authority,
  certify,
  crl,
  ext,
  extension,
  name,
  newKeys,
  signer,
} from '../testing/builder.js';
import { AT, chainOf, revocationOf, validate } from '../testing/validation.js';
import { statusOnBlockLists } from './block-lists.js';
import { DOCUMENT_SIGNER, MDL_DOCUMENT_SIGNER, RFC_5280, TrustStore, followLinks } from './index.js';

const root = authority('CN=Root');
const otherRoot = authority('CN=Other root');
const ca = authority('O=A,CN=CA', root);
const leaf = signer(ca);
const anchors = [root, otherRoot].map((party) => anchor(party, 'generic'));
const through = (...via) => ({ profile: RFC_5280, via });
const EXPIRED = { to: '2025-01-01' };
const NO_CRL = 'indeterminate no-crl';
const REVOKED = 'failed signer-revoked';
const twin = ({ subject, keys }, by, options = {}) => authority(subject, by, { keys, ...options });

describe("a CRL under another key than the issuer's", () => {
  const keyFor = (by, options = {}) => certify(ca.subject, by, { extensions: [ext.usage('cRLSign')], ...options });
  const [sound, expired] = [{}, EXPIRED].map((options) => authority('CN=Between', root, options));

  /** The CRL lists the leaf, so that it shows whether the CRL is believed. */
  function believes(key, via = [], more = []) {
    const crls = [crl(root), crl(otherRoot), crl({ ...key, subject: ca.subject }, [leaf]), ...more];
    return revocationOf(leaf, { anchors, crls }, through(ca, key, ...via)) === REVOKED;
  }

  it.each([
    ['is certified for CRLs', keyFor(root), []],
    ['is an authority, and states no usage', keyFor(root, { extensions: [ext.ca()] }), []],
    ['has a sound path through an intermediate', keyFor(sound), [sound]],
  ])('counts if the key %s', (_, key, via) => {
    expect(
      believes(
        key,
        via,
        via.map((party) => crl(party)),
      ),
    ).toBe(true);
  });

  it.each([
    ['is no authority, and states no usage', keyFor(root, { extensions: [] }), []],
    ['has expired', keyFor(root, EXPIRED), []],
    ['is certified under another anchor', keyFor(otherRoot), []],
    ['has a forged certificate', keyFor(sound, { signWith: newKeys() }), [sound]],
    ['has a path through an expired intermediate', keyFor(expired), [expired]],
    ['is certified under another name', certify('CN=Stranger', root, { extensions: [ext.usage('cRLSign')] }), []],
    ['has only its own word that it is not revoked', keyFor(ca), []],
  ])('does not count if the key %s', (_, key, via) => {
    expect(
      believes(
        key,
        via,
        via.map((party) => crl(party)),
      ),
    ).toBe(false);
  });
});

describe("an intermediate's own CRL", () => {
  it('needs the key usage', () => {
    const limited = twin(ca, root, { extensions: [ext.ca(), ext.usage('keyCertSign')] });
    expect(revocationOf(leaf, { anchors, crls: [crl(root), crl(ca)] }, through(limited))).toBe(NO_CRL);
  });

  it('needs the very name', () => {
    const reordered = crl({ ...ca, subject: 'CN=CA,O=A' });
    expect(revocationOf(leaf, { anchors, crls: [crl(root), reordered] }, through(ca))).toBe(NO_CRL);
  });

  it('still names the signer when the intermediate is revoked too', () => {
    expect(revocationOf(leaf, { anchors, crls: [crl(root, [ca]), crl(ca, [leaf])] }, through(ca))).toBe(REVOKED);
  });
});

describe('of two paths', () => {
  const crossed = twin(ca, otherRoot);
  const bothWays = (material, judge = revocationOf, second = crossed) =>
    [through(ca, second), through(second, ca)].map((options) => judge(leaf, { anchors, ...material }, options));

  it('one that is cleared outranks one that is revoked or unknown', () => {
    expect(bothWays({ crls: [crl(ca), crl(root, [ca]), crl(otherRoot)] })).toEqual(['passed', 'passed']);
    expect(bothWays({ crls: [crl(ca), crl(otherRoot)] })).toEqual(['passed', 'passed']);
  });

  it('one that is revoked outranks one that is unknown', () => {
    expect(bothWays({ crls: [crl(ca), crl(root, [ca])] })).toEqual(Array(2).fill('failed issuer-revoked'));
  });

  it("the signer's revocation stands, though its CRL counts only on the worse", () => {
    const withoutCrls = twin(ca, otherRoot, { extensions: [ext.ca(), ext.usage('keyCertSign')] });
    const options = through(twin(ca, root, EXPIRED), withoutCrls);
    const material = { anchors, crls: [crl(ca, [leaf])] };
    expect([chainOf(leaf, material, options), revocationOf(leaf, material, options)]).toEqual(['passed', REVOKED]);
  });

  it('distrust outranks one that passes', () => {
    const distrusted = [root.certificate.keyFingerprint];
    expect(bothWays({ distrusted }, chainOf)).toEqual(Array(2).fill('failed anchor-distrusted'));
  });

  it('one that is out of scope outranks one that fails', () => {
    const scoped = [anchor(root, 'generic', { docTypes: ['a'] }), anchors[1]];
    const outcomes = bothWays({ anchors: scoped }, chainOf, twin(ca, otherRoot, EXPIRED));
    expect(outcomes).toEqual(Array(2).fill('indeterminate anchor-out-of-scope'));
  });

  it('a forged signature outranks an unknown algorithm, and yields to signatures that verify', () => {
    const forged = twin(ca, root, { signWith: newKeys() });
    const strange = twin(ca, root, { algorithm: der.sequence(der.oid('1.2.3')) });
    const judge = (...via) => chainOf(leaf, { anchors }, through(...via));
    expect([judge(strange, forged), judge(forged, strange)]).toEqual(Array(2).fill('failed bad-certificate-signature'));
    expect(judge(forged, twin(ca, root, EXPIRED))).toBe('failed intermediate-expired');
  });
});

describe('the length of a path', () => {
  const lower = authority('CN=Lower', ca);
  const below = signer(lower);

  it("is held to the profile's limit", () => {
    const within = (maxIntermediates) =>
      chainOf(below, { anchors }, { profile: { ...RFC_5280, maxIntermediates }, via: [lower, ca] });
    expect([2, 1].map(within)).toEqual(['passed', 'indeterminate unknown-issuer']);
  });

  it("is held to an authority's limit above zero", () => {
    const limited = (limit) => [anchor(twin(root, undefined, { extensions: [ext.ca(limit)] }), 'generic')];
    const within = (limit) => chainOf(below, { anchors: limited(limit) }, through(lower, ca));
    expect([2, 1].map(within)).toEqual(['passed', 'failed path-too-long']);
  });

  it('is sought among the first 32 intermediates', () => {
    const after = (count) => chainOf(leaf, { anchors }, through(...Array(count).fill(lower), ca));
    expect([31, 32].map(after)).toEqual(['passed', 'indeterminate unknown-issuer']);
  });

  it('does not grow by a loop', () => {
    expect(validate(leaf, { anchors }, through(twin(ca, ca), ca)).path).toHaveLength(3);
  });

  it('is sought under 256 anchors at most', () => {
    const namesake = anchor(authority(root.subject), 'generic');
    const unmarked = signer(root, { keyIds: false });
    const after = (count) =>
      chainOf(
        unmarked,
        { anchors: [...Array.from({ length: count }, () => ({ ...namesake })), anchors[0]] },
        through(),
      );
    expect([255, 256].map(after)).toEqual(['passed', 'indeterminate path-too-complex']);
  });
});

describe("a DSA key that inherits its issuer's parameters", () => {
  const keys = generateKeyPairSync('dsa', { modulusLength: 1024 });
  const algorithm = der.sequence(der.oid('2.16.840.1.101.3.4.3.2'));
  const top = authority('CN=DSA', undefined, { keys, algorithm });
  const spki = der.sequence(
    der.sequence(der.oid('1.2.840.10040.4.1')),
    parseTlv(top.certificate.spki).children()[1].raw,
  );
  const upper = authority('CN=Upper', top, { keys, algorithm, spki });
  const lower = authority('CN=Lower', upper, { keys, algorithm, spki });

  it.each([
    [{}, 'passed'],
    [{ signWith: newKeys() }, 'failed bad-certificate-signature'],
  ])('verifies what it signed, and nothing else: %#', (options, want) => {
    const party = signer(lower, { algorithm, ...options });
    expect(chainOf(party, { anchors: [anchor(top, 'generic')] }, through(lower, upper))).toBe(want);
  });
});

describe('a CRL', () => {
  const csca = authority('C=UT,CN=CSCA');
  const ds = signer(csca);
  const statusBy = (...crls) => revocationOf(ds, { anchors: [anchor(csca)], crls });
  const RELEASE = { entryExtensions: [extension('reasonCode', encodeTlv(0x0a, Buffer.of(8)))] };
  const DELTA = { extensions: [extension('deltaCrlIndicator', der.integer(1), true)] };

  it.each([
    ['of this very second', [crl(csca, [], { from: AT })], 'passed'],
    ['of this very second, which replaces an older one', [crl(csca, [ds]), crl(csca, [], { from: AT })], 'passed'],
    [
      'of this very second, with a later day of revocation',
      [crl(csca, [ds], { from: AT, revokedAt: '2026-01-09' })],
      REVOKED,
    ],
    ['of a later day, that revokes as of now', [crl(csca, [ds], { from: '2026-01-09', revokedAt: AT })], REVOKED],
    ['that is complete, and lists a release', [crl(csca, [ds], RELEASE)], REVOKED],
    ['beside a delta that does not list the signer', [crl(csca), crl(csca, [], DELTA)], 'passed'],
  ])('%s', (_, crls, want) => {
    expect(statusBy(...crls)).toBe(want);
  });

  it('covers a certificate by any name of its distribution point', () => {
    const names = [encodeTlv(0x86, Buffer.from('http://a.invalid')), encodeTlv(0xa4, name(csca.subject))];
    const point = extension('issuingDistributionPoint', der.sequence(encodeTlv(0xa0, encodeTlv(0xa0, ...names))), true);
    expect(statusBy(crl(csca, [], { extensions: [point] }))).toBe('passed');
  });

  it("must be signed under the name that it bears, and not by a neighbour's key", () => {
    const neighbour = authority('C=UT,CN=Neighbour');
    const crls = [crl({ ...neighbour, subject: csca.subject })];
    expect(revocationOf(ds, { anchors: [anchor(csca), anchor(neighbour)], crls })).toBe(NO_CRL);
  });

  it("of an older key clears nothing, though that key's certificate was issued again", () => {
    const older = authority(csca.subject, undefined, { from: '2010-01-01' });
    const all = [csca, twin(older, undefined, { from: '2024-01-01' }), older];
    expect(revocationOf(ds, { anchors: all.map((party) => anchor(party)), crls: [crl(older)] })).toBe(NO_CRL);
  });

  it("of a newer key clears, though the issuer's certificate was issued again after it", () => {
    const newer = authority(csca.subject, undefined, { from: '2022-01-01' });
    const all = [csca, twin(csca, undefined, { from: '2024-01-01' }), newer];
    expect(revocationOf(ds, { anchors: all.map((party) => anchor(party)), crls: [crl(newer)] })).toBe('passed');
  });

  it('is not found by way of another country', () => {
    const abroad = authority('C=FR,CN=CSCA', csca);
    const back = authority('C=UT,CN=Back', abroad);
    const all = [csca, abroad, back].map((party) => anchor(party));
    expect(revocationOf(ds, { anchors: all, crls: [crl(back)] })).toBe(NO_CRL);
  });

  it("of an older key clears nothing, though another country has had the issuer's key for longer", () => {
    const older = authority(csca.subject, undefined, { from: '2010-01-01' });
    const abroad = authority('C=FR,CN=CSCA', undefined, { keys: csca.keys, from: '2005-01-01' });
    const all = [csca, older, abroad].map((party) => anchor(party));
    expect(revocationOf(ds, { anchors: all, crls: [crl(older)] })).toBe(NO_CRL);
  });

  it("of an IACA's key counts only under that IACA's name", () => {
    const crls = [crl({ ...csca, subject: 'C=UT,CN=Other' }, [], { extensions: [ext.formerName(csca.subject)] })];
    const profile = { ...DOCUMENT_SIGNER, purpose: 'iaca' };
    expect(revocationOf(ds, { anchors: [anchor(csca, 'iaca')], crls }, { profile })).toBe(NO_CRL);
  });

  it("is stood in for by a defect list only for a CSCA's signers", () => {
    const revocationAs = (purpose) => {
      const trust = new TrustStore({ anchors: [anchor(csca, purpose)] });
      trust.declaredFaultsFor = () => [{ kind: 'signer-revoked' }];
      return revocationOf(ds, trust, { profile: { ...DOCUMENT_SIGNER, purpose } });
    };
    expect(['csca', 'iaca'].map(revocationAs)).toEqual([REVOKED, NO_CRL]);
  });
});

describe('a signer', () => {
  const top = authority('C=UT,ST=North,CN=Root');
  const judge = (subject, profile) =>
    chainOf(signer(top, { subject }), { anchors: [anchor(top, profile.purpose)] }, { profile });

  it("of passports may name no country, or another province than its CSCA's", () => {
    expect(['CN=DS', 'C=UT,ST=South,CN=DS'].map((subject) => judge(subject, DOCUMENT_SIGNER))).toEqual([
      'passed',
      'passed',
    ]);
  });

  it('of licences may not', () => {
    const profile = { ...MDL_DOCUMENT_SIGNER, extendedKeyUsage: RFC_5280.extendedKeyUsage };
    expect(['CN=DS', 'C=UT,ST=South,CN=DS'].map((subject) => judge(subject, profile))).toEqual([
      'failed country-mismatch',
      'failed state-mismatch',
    ]);
  });
});

it("takes an issuer's key of an unknown kind for no forgery", () => {
  const strange = twin(ca, root, { spki: der.sequence(der.sequence(der.oid('1.2.3')), der.bits(Buffer.of(1))) });
  expect(chainOf(leaf, { anchors }, through(strange))).toBe('indeterminate unsupported-algorithm');
});

describe('a link', () => {
  const old = authority('C=UT,ST=North,CN=Root', undefined, EXPIRED);
  const proved = (from, purpose, ...parties) =>
    followLinks(
      { anchors: [anchor(from, purpose)] },
      parties.map(({ certificate }) => certificate),
    ).anchors.length;
  const policy = extension('policyConstraints', der.sequence(encodeTlv(0x80, Buffer.of(0))));

  it.each([
    ['that starts as the old root ends', { from: EXPIRED.to }, 1],
    ['that is an authority, and states no usage', { extensions: [ext.ca()] }, 1],
    ['with policy constraints', { extensions: [...CA_EXTENSIONS, policy] }, 0],
  ])('%s', (_, options, count) => {
    expect(proved(old, 'csca', authority(old.subject, old, options))).toBe(count);
  });

  it("may leave a CSCA's province, and narrow an IACA's country to one", () => {
    const national = authority('C=UT,CN=Root');
    expect(proved(old, 'csca', authority('C=UT,ST=South,CN=Root', old))).toBe(1);
    expect(proved(national, 'iaca', authority(old.subject, national))).toBe(1);
  });

  it('proves a later root of its key, under whatever name', () => {
    const link = authority('C=UT,CN=Link', old, { ...EXPIRED, keyIds: false });
    const renamed = authority('C=UT,CN=New', undefined, { keys: link.keys, from: '2025-06-01', keyIds: false });
    expect(proved(old, 'csca', link, renamed)).toBe(2);
  });
});

describe('name constraints', () => {
  const text = (tag) => (value) => encodeTlv(tag, Buffer.from(value));
  const [email, dns, uri] = [0x81, 0x82, 0x86].map(text);
  const [permit, exclude] = [0xa0, 0xa1].map(
    (tag) =>
      (...subtree) =>
        encodeTlv(tag, der.sequence(...subtree)),
  );
  const REFUSED = 'failed name-not-permitted';

  function under(lists, altName, subject = 'CN=DS') {
    const constrained = authority('CN=CA', root, {
      extensions: [...CA_EXTENSIONS, extension('nameConstraints', der.sequence(...lists), true)],
    });
    const party = signer(constrained, {
      subject,
      more: altName ? [extension('subjectAltName', der.sequence(altName))] : [],
    });
    return chainOf(party, { anchors }, through(constrained));
  }

  it.each([
    ['every host', [exclude(dns(''))], dns('a.example'), REFUSED],
    ['every directory name', [exclude(encodeTlv(0xa4, der.sequence()))], undefined, REFUSED],
    ['a mailbox without @', [permit(email('a.example'))], email('a.example'), REFUSED],
    ['a URI with an address for its host', [exclude(uri('a.example'))], uri('https://192.0.2.1/'), REFUSED],
    [
      'an IPv6 address under an IPv4 subtree',
      [permit(encodeTlv(0x87, Buffer.alloc(8)))],
      encodeTlv(0x87, Buffer.alloc(16)),
      REFUSED,
    ],
    ['a minimum of zero', [permit(dns('a.example'), encodeTlv(0x80, Buffer.of(0)))], dns('a.example'), 'passed'],
    ['two lists', [permit(dns('a.example')), exclude(dns('b.a.example'))], dns('a.example'), 'passed'],
    ['three lists', Array(3).fill(permit(dns('a.example'))), dns('a.example'), 'failed malformed-certificate'],
  ])('with %s', (_, lists, altName, want) => {
    expect(under(lists, altName)).toBe(want);
  });

  it('hold a mailbox in the subject', () => {
    const judge = (mailbox) => under([permit(email('a.example'))], undefined, `CN=DS,E=${mailbox}`);
    expect(['x@a.example', 'x@b.example'].map(judge)).toEqual(['passed', REFUSED]);
  });
});

describe('the store', () => {
  const root = authority('C=UT,CN=Root');
  const [own, other] = [signer(root).certificate, signer(root).certificate];
  const byKey = { type: 'key-id', keyId: own.extensions.subjectKeyId };
  const bySerial = { type: 'issuer-serial', issuer: own.issuer, serialNumber: own.serialNumber };
  const declaring = (fault) =>
    new TrustStore({ anchors: [], declaredFaults: [{ list: 'defect', country: 'DE', signer: byKey, ...fault }] });

  it('finds a signer by its key, or by its serial number under its own issuer', () => {
    const store = new TrustStore({ anchors: [], signers: [other, own] });
    const found = [byKey, bySerial, { ...bySerial, issuer: own.subject }].map((id) => store.findSigners(id));
    expect(found).toEqual([[own], [own], []]);
  });

  it.each([
    ['a certificate of the same signer', 'signer-replaced', own.raw, [own.fingerprint]],
    ["another signer's certificate", 'signer-replaced', other.raw, []],
    ['bytes that are no certificate', 'signer-replaced', Buffer.of(0), []],
    ['a certificate beside another kind of fault', 'signer-revoked', own.raw, []],
  ])('as a replacement, a defect list gives %s', (_, kind, parameter, want) => {
    expect(
      declaring({ kind, parameter })
        .findReplacements(byKey)
        .map(({ fingerprint }) => fingerprint),
    ).toEqual(want);
  });

  it.each([
    [['FR', 'UT'], 1],
    [['FR'], 0],
  ])('a list that may speak of %j declares %i faults of a signer of UT', (countries, count) => {
    expect(declaring({ kind: 'signer-revoked', countries }).declaredFaultsFor(own)).toHaveLength(count);
  });

  it('clears a card by any current block list, and by none that is undated', () => {
    const ids = new Set();
    const undated = [
      { ids, staleAt: AT },
      { ids, issuedAt: AT },
    ];
    const judge = (lists) => statusOnBlockLists(lists, Buffer.of(1), AT);
    expect([undated, [...undated, { ids, issuedAt: AT, staleAt: AT }]].map(judge)).toEqual(['stale', 'not-listed']);
  });
});
