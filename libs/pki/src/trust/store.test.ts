import { expect, it } from '@jest/globals';
import { authority, signer } from '../testing/builder.js';
import { AT } from '../testing/validation.js';
import { statusOnBlockLists } from './block-lists.js';
import { TrustStore } from './store.js';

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
