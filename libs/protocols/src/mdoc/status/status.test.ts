import { describe, expect, it } from '@jest/globals';
import { TrustStore, fromHex, parseCertificate, parseCrl, parseStatusList } from '#pki';
import { PROFILES, namedStatusLists } from '#protocols';
import { coseSignerOf, createMdocIssuer } from '#specimens';
import { at, findings, issuer, later, present } from '../testing/presentation.js';

const uri = 'https://specimen.invalid/status/1';
const id = fromHex('0102');
const other = createMdocIssuer({ at, state: 'UT-SO' });
const atIndex = (idx, more = {}) => ({ status_list: { idx, uri, ...more } });
const list = (options, by = issuer) => by.statusList({ uri, ...options });

function revocation(status, lists, material = {}) {
  const anchors = [...issuer.trust().anchors, ...other.trust().anchors];
  const trust = new TrustStore({ ...issuer.trust(), anchors, statusLists: lists.map(parseStatusList), ...material });
  const [verdict, ...open] = findings(present({ status }, { trust, profile: PROFILES['tr-03135'] }));
  return open.map((line) => line.replace('revocation ', '')).join() || verdict;
}

describe('a status list', () => {
  it.each([1, 2, 4, 8])('with %i bits revokes its own entries alone', (bits) => {
    const lists = [list({ bits, statuses: { 9: 1 }, size: 16 })];
    expect([8, 9, 10, 15, 16, -1].map((index) => revocation(atIndex(index), lists))).toEqual([
      'valid',
      'failed document-revoked',
      'valid',
      'valid',
      'indeterminate status-list-unusable',
      'indeterminate status-list-unusable',
    ]);
  });

  const stale = { issuedAt: later(-7200), expiresAt: at };
  const signer = (options) => coseSignerOf(issuer.issueSigner(options));
  const retired = { ...stale, signer: signer({ notAfter: later(-60) }) };
  const forged = { ...signer(), chain: [issuer.signer.certificate] };
  it.each([
    ['suspends', [list({ bits: 2, statuses: { 3: 2 } })], 'failed document-suspended'],
    ["has a status of the issuer's own", [list({ bits: 2, statuses: { 3: 3 } })], 'indeterminate status-unknown'],
    ['is missing', [], 'indeterminate no-status-list'],
    ['has another subject', [list({ uri: `${uri}0`, statuses: {} })], 'indeterminate no-status-list'],
    ['is of the other kind', [list({ identifiers: [] })], 'indeterminate no-status-list'],
    ['expires in a second', [list({ ...stale, expiresAt: later(1), statuses: {} })], 'valid'],
    ['has expired', [list({ ...stale, statuses: {} })], 'indeterminate status-list-stale'],
    ['has expired, and revokes', [list({ ...stale, statuses: { 3: 1 } })], 'failed document-revoked'],
    ['is from the future', [list({ issuedAt: later(60), statuses: {} })], 'indeterminate status-list-stale'],
    ['never expires', [list({ expiresAt: null, statuses: {} })], 'indeterminate status-list-stale'],
    ['has only a time to live', [list({ expiresAt: null, ttlSeconds: 7200, statuses: {} })], 'valid'],
    ['has a signer of its own', [list({ signer: signer({ extendedKeyUsage: null }), statuses: {} })], 'valid'],
    ["is another trusted state's", [list({ statuses: {} }, other)], 'indeterminate status-list-untrusted'],
    [
      "is another trusted state's, and revokes",
      [list({ statuses: { 3: 1 } }, other)],
      'indeterminate status-list-untrusted',
    ],
    ['has a forged signature', [list({ signer: forged, statuses: {} })], 'indeterminate status-list-untrusted'],
    [
      'carries no certificate',
      [list({ signer: { ...forged, chain: [] }, statuses: {} })],
      'indeterminate status-list-untrusted',
    ],
    [
      'is signed by a reader',
      [list({ signer: signer({ extendedKeyUsage: ['1.0.18013.5.1.6'] }), statuses: {} })],
      'indeterminate status-list-untrusted',
    ],
    ['has an expired signer', [list({ ...retired, statuses: {} })], 'indeterminate status-list-untrusted'],
    ['has an expired signer, and revokes', [list({ ...retired, statuses: { 3: 1 } })], 'failed document-revoked'],
    [
      'has a newer issue',
      [list({ statuses: {} }), list({ issuedAt: at, statuses: { 3: 1 } })],
      'failed document-revoked',
    ],
    [
      'has a newer, forged issue',
      [list({ statuses: { 3: 1 } }), list({ issuedAt: at, signer: forged, statuses: {} })],
      'failed document-revoked',
    ],
  ])('that %s', (_, lists, expected) => {
    expect(revocation(atIndex(3), lists)).toBe(expected);
  });

  it('that inflates past 16 MiB is unusable', () => {
    expect(revocation(atIndex(3), [list({ bits: 8, size: 2 ** 24 + 1, statuses: {} })])).toBe(
      'indeterminate status-list-unusable',
    );
  });

  it('does not count once its signer is revoked', () => {
    const revoked = issuer.issueSigner();
    const crls = [parseCrl(issuer.crl({ revoked: [revoked] }))];
    expect(revocation(atIndex(3), [list({ signer: coseSignerOf(revoked), statuses: {} })], { crls })).toBe(
      'indeterminate status-list-untrusted',
    );
  });

  it('must be under the root that the MSO names, if it names one', () => {
    const provider = createMdocIssuer({ at, country: 'XA' });
    const status = atIndex(3, { certificate: provider.iaca.certificate });
    expect(revocation(status, [list({ statuses: { 3: 1 } }, provider)])).toBe('failed document-revoked');
    expect(revocation(status, [list({ statuses: {} })])).toBe('indeterminate status-list-untrusted');
  });

  it("does not stand in for the signer's CRL, nor hide it", () => {
    const lists = [list({ statuses: {} })];
    expect(revocation(atIndex(3), lists, { crls: [] })).toBe('indeterminate no-crl');
    expect(revocation(atIndex(3), [], { crls: [parseCrl(issuer.crl({ revoked: [issuer.signer] }))] })).toBe(
      'failed signer-revoked',
    );
  });
});

describe('an identifier list', () => {
  const status = { identifier_list: { id, uri } };
  it('revokes what it lists', () => {
    expect(revocation(status, [list({ identifiers: [fromHex('01'), id] })])).toBe('failed document-revoked');
    expect(revocation(status, [list({ identifiers: [fromHex('01')] })])).toBe('valid');
  });

  it('counts beside a status list', () => {
    expect(revocation({ ...status, ...atIndex(3) }, [list({ statuses: {} }), list({ identifiers: [id] })])).toBe(
      'failed document-revoked',
    );
  });

  it('is refused if its identifiers could never match', () => {
    expect(() => parseStatusList(list({ identifiers: ['0102'] }))).toThrow(/not a byte string/);
  });
});

describe("an MSO's status", () => {
  it.each([[{ status_list: { uri } }], [{ later_mechanism: {} }], ['revoked']])(
    'of %j is undecided, and the MSO still reads',
    (status) => {
      expect(revocation(status, [])).toBe('indeterminate status-list-unusable');
    },
  );

  it('still revokes beside one that cannot be read, and clears nothing', () => {
    const status = { ...atIndex(3), identifier_list: { id: 'text', uri } };
    expect(revocation(status, [list({ statuses: { 3: 1 } })])).toBe('failed document-revoked');
    expect(revocation(status, [list({ statuses: {} })])).toBe('indeterminate status-list-unusable');
    expect(namedStatusLists(present({ status }).data)).toHaveLength(1);
  });

  it('is worth fetching only when a trusted issuer signed it', () => {
    const iaca = parseCertificate(issuer.iaca.certificate).keyFingerprint;
    expect(namedStatusLists(present({ status: atIndex(3) }).data)).toEqual([{ uri, iaca }]);
    expect(namedStatusLists(present({ status: atIndex(3), forgery: 'forged-mso' }).data)).toEqual([]);
    expect(namedStatusLists(present({ status: atIndex(3), forgery: 'reader-signer' }).data)).toEqual([]);
    expect(namedStatusLists(present({ status: atIndex(3) }, { trust: new TrustStore(other.trust()) }).data)).toEqual(
      [],
    );
  });
});
