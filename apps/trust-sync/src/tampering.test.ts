// What whoever runs a server, or sits on the way to it, can do with lists that are all validly signed.
import { expect, it } from '@jest/globals';
import { der, encodeTlv } from '#pki';
import { signCms } from '#specimens';
import {
  MDL,
  authority,
  daysFrom,
  ldif,
  pem,
  state,
  vicalProvider,
  zip,
} from '../../../libs/pki/src/lists/testing/builders.js';
import { until } from '../../../libs/store/src/trust/testing/contract.js';
import { Syncer } from './index.js';
import { rig } from './testing/rig.js';

const [utopia, arcadia, borduria] = ['UT', 'XA', 'XB'].map((country) => state(country));
const { at } = utopia;
const URL = 'http://lists.test/list';
const pin = pem(utopia.csca.certificate);
const list = (by, daysAgo, { csca }) =>
  by.masterList({ signingTime: daysFrom(at, -daysAgo), cscas: [csca.certificate] });
const refusals = ({ problems }) => problems.filter(({ serious }) => serious).map(({ code }) => code);

/** One download, and roots that are trusted beside it. */
function downloading(fields, ...roots) {
  const world = rig([...(roots.length ? [{ name: 'roots', file: 'roots' }] : []), { name: 'it', url: URL, ...fields }]);
  world.write('roots', roots.map(({ csca }) => pem(csca.certificate)).join(''));
  const give = async (bytes) => ((world.web[URL] = bytes), refusals((await world.sync()).it));
  return { ...world, give };
}

it('cannot pass an older list by wrapping it in an LDIF, alone or beside the current one', async () => {
  const { give, countries } = downloading({ pin });
  const [current, wrapped] = [list(utopia, 1, arcadia), ldif(['ml', list(utopia, 9, borduria)])];
  await give(current);
  for (const bytes of [wrapped, zip({ current, wrapped })]) {
    expect([(await give(bytes))[0], await countries()]).toEqual(['untrusted-signer', ['XA']]);
  }
});

it('cannot pass an older list by taking it out of its LDIF', async () => {
  const { give, countries } = downloading({ pin });
  const current = ldif(['ml', list(utopia, 1, arcadia)]);
  await give(current);
  expect(await give(zip({ current, bare: list(utopia, 9, borduria) }))).toEqual(['older']);
  expect(await countries()).toEqual(['XA']);
});

it("cannot get round a pin with another trusted state's list", async () => {
  const { give, countries } = downloading({ pin }, arcadia);
  await give(ldif(['ml', list(arcadia, 1, borduria)]));
  expect(await countries()).toEqual(['XA']);
});

it('cannot add anchors through the address of a CRL', async () => {
  const { give, countries } = downloading({}, utopia);
  await give(utopia.crl());
  for (const entry of [
    ['dsc', utopia.signer.certificate],
    ['ml', list(utopia, 1, borduria)],
  ]) {
    expect([await give(ldif(entry)), await countries()]).toEqual([['untrusted-signer'], ['UT']]);
  }
});

it("cannot bring back a PKD's list from before its CSCA took a new name", async () => {
  const renamed = state('UT', { csca: { subject: { C: 'UT', CN: 'Renamed CSCA' } } });
  const { give, countries } = downloading({}, utopia, renamed);
  const [old, current] = [
    ['ml', list(utopia, 9, borduria)],
    ['ml', list(renamed, 1, arcadia)],
  ];
  await give(ldif(old));
  expect(await give(ldif(current))).toEqual([]);
  for (const bytes of [ldif(old), ldif(current, old)]) {
    expect([await give(bytes), await countries()]).toEqual([['older'], ['UT', 'UT', 'XA']]);
  }
});

it('keeps the lists of two CSCAs that share a country side by side', async () => {
  const other = state('UT', { csca: { subject: { C: 'UT', CN: 'Island CSCA' } } });
  const { give, countries } = downloading({}, utopia, other);
  const first = ['ml', list(utopia, 1, arcadia)];
  await give(ldif(first));
  expect(await give(ldif(first, ['ml', list(other, 9, borduria)]))).toEqual([]);
  expect(await countries()).toEqual(['UT', 'UT', 'XA', 'XB']);
});

it('follows a VICAL whose provider takes a new name, and does not go back', async () => {
  const { root, vical } = vicalProvider(at);
  const issue = (C, vicalProvider, days) =>
    vical([{ certificate: authority('', at, { subject: { C, CN: 'IACA' } }).certificate, docType: [MDL] }], {
      vicalProvider,
      date: daysFrom(at, -days),
    });
  const { give, countries } = downloading({ pin: pem(root.certificate) });
  const old = issue('XA', 'Old name', 9);
  await give(old);
  expect([await give(issue('XB', 'New name', 1)), await countries()]).toEqual([[], ['XB']]);
  expect([await give(old), await countries()]).toEqual([['older'], ['XB']]);
});

it("narrows a VICAL to the source's document types", async () => {
  const { root, vical } = vicalProvider(at);
  const entry = (...docType) => ({ certificate: authority('IACA', at).certificate, docType });
  const { give, snapshots } = downloading({ pin: pem(root.certificate), docTypes: [MDL, 'c'] });
  await give(vical([entry(MDL, 'a'), entry('b')]));
  expect((await snapshots.latest()).material.anchors.map(({ docTypes }) => docTypes)).toEqual([[MDL]]);
});

it('keeps a defect list when no entry of the next can be read', async () => {
  const signer = utopia.issueMasterListSigner();
  const defects = (days, entry) =>
    signCms(signer, '0.4.0.127.0.7.3.1.5', der.sequence(der.integer(0), der.set(entry)), {
      signingTime: daysFrom(at, -days),
    });
  const revoked = der.set(der.sequence(der.oid('0.4.0.127.0.7.3.1.5.1.1')));
  const { give, status } = downloading({ pin });
  await give(defects(2, der.sequence(encodeTlv(0x80, utopia.signer.keyId), revoked)));
  expect([await give(defects(1, der.null())), (await status()).totals.declaredFaults]).toEqual([['unreadable'], 1]);
});

const CRL = 'http://crl.test/ut.crl';
const pki = state('UT', { at, csca: { crlUrl: CRL } });

function following(...certificates) {
  const world = rig([{ name: 'roots', file: 'roots' }]);
  const trust = (...roots) => world.write('roots', Buffer.concat(roots));
  trust(...certificates);
  return { ...world, trust, sizes: async () => (await world.snapshots.latest()).material.crls.map(({ size }) => size) };
}

it('keeps a CRL when its key is certified again with another address', async () => {
  const { web, sync, trust, sizes } = following(pki.csca.certificate);
  web[CRL] = pki.crl({ revoked: [pki.signer] });
  await sync();
  trust(state('UT', { at, csca: { key: pki.csca.key, crlUrl: 'http://crl.test/moved.crl' } }).csca.certificate);
  await sync();
  expect(await sizes()).toEqual([1]);
});

it.each([
  ['a ZIP file', () => zip({ crl: pki.crl() })],
  ['a heap of CRLs', () => Buffer.concat(Array(17).fill(pki.crl()))],
])('does not work through %s at an address from a certificate', async (_, bytes) => {
  const { web, sync, sizes } = following(pki.csca.certificate);
  web[CRL] = bytes();
  expect([refusals((await sync())[`crl:${CRL}`]), await sizes()]).toEqual([['unreadable'], []]);
});

it('publishes a CRL while another address has not answered', async () => {
  const SILENT = 'http://crl.test/silent.crl';
  const silent = state('XA', { csca: { crlUrl: SILENT } });
  const { web, sizes, config, snapshots, syncer } = following(silent.csca.certificate, pki.csca.certificate);
  let answer;
  web[SILENT] = new Promise((resolve) => (answer = resolve));
  web[CRL] = pki.crl({ revoked: [pki.signer] });
  const { client } = await syncer();
  const syncing = (await Syncer.open({ config, snapshots, client, gatherMs: 5 })).syncAll();
  await until(async () => (await sizes()).length === 1).finally(() => answer());
  expect((await syncing).map(({ outcome }) => outcome).sort()).toEqual(['down', 'ok', 'ok']);
}, 20_000);
