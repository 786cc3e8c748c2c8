import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import { parseCertificate } from '#pki';
import { addSource, findKey, removeSource, setDistrust } from '#trust-sync';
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
import { rig } from './testing/rig.js';

const [utopia, arcadia, borduria] = ['UT', 'XA', 'XB'].map((country) => state(country));
const { at } = utopia;
const LIST = 'https://lists.test/ml';
const CRL = 'http://crl.test/ut.crl';
const pin = pem(utopia.csca.certificate);
const signer = utopia.issueMasterListSigner();
const list = (daysAgo, pkis, options = {}) =>
  utopia.masterList({
    signer,
    signingTime: daysFrom(at, -daysAgo),
    cscas: pkis.map(({ csca }) => csca.certificate),
    ...options,
  });
const failure = (outcome, code) => ({
  outcome,
  problems: expect.arrayContaining([expect.objectContaining({ code, serious: true })]),
});

describe('a URL source', () => {
  async function holdingAList() {
    const world = rig([{ name: 'ml', url: LIST, pin }]);
    world.web[LIST] = zip({ 'list.ml': list(5, [arcadia]) });
    await world.sync();
    return { ...world, number: (await world.snapshots.latest()).number };
  }

  it('publishes a new snapshot only when the list changes', async () => {
    const { web, sync, requests, snapshots, countries, number } = await holdingAList();
    await sync();
    web[LIST] = Buffer.concat([web[LIST], Buffer.from('\n')]);
    await sync();
    expect(requests).toEqual([`200 ${LIST}`, `304 ${LIST}`, `200 ${LIST}`]);
    expect(await snapshots.numbers()).toEqual([number]);

    web[LIST] = list(4, [borduria]);
    await sync();
    expect(await countries()).toEqual(['XB']);
  });

  it.each([
    ['badly signed', list(1, [borduria], { fault: 'signature' }), 'refused', 'bad-signature'],
    ['signed by another', borduria.masterList(), 'refused', 'untrusted-signer'],
    ['older', list(6, [borduria]), 'refused', 'older'],
    ['undated', list(1, [borduria], { signingTime: null }), 'refused', 'older'],
    ['truncated', list(1, [borduria]).subarray(0, -1), 'refused', 'truncated'],
    ['empty', list(1, []), 'refused', 'empty'],
    ['no bytes', Buffer.alloc(0), 'refused', 'truncated'],
    ['a web page', Buffer.from('<html>Down for maintenance</html>'), 'refused', 'empty'],
    ['a bare root', borduria.csca.certificate, 'refused', 'untrusted-signer'],
    ['gone', undefined, 'down', 'http-status'],
  ])('keeps the last good list when the new one is %s, and keeps saying so', async (_, bytes, outcome, code) => {
    const { web, sync, snapshots, number } = await holdingAList();
    web[LIST] = bytes;
    expect((await sync()).ml).toMatchObject(failure(outcome, code));
    expect((await sync()).ml).toMatchObject({ ...failure(outcome, code), failures: 2 });
    expect(await snapshots.numbers()).toEqual([number]);
  });

  it('keeps the list when it is swapped for something harmless', async () => {
    const { web, sync, countries } = await holdingAList();
    web[LIST] = borduria.signer.certificate;
    expect((await sync()).ml).toMatchObject(failure('refused', 'shrunk'));
    expect(await countries()).toEqual(['XA']);
  });

  it('takes an older list after the operator has removed the source', async () => {
    const { web, sync, syncer, countries } = await holdingAList();
    web[LIST] = list(6, [borduria]);
    await removeSource(await syncer(), 'ml');
    await sync();
    expect(await countries()).toEqual(['XB']);
  });

  it('lets the newer list win when a slow worker comes back with the older', async () => {
    const { web, sync, countries, requests } = await holdingAList();
    let deliver;
    web[LIST] = { then: (resolve) => (deliver = resolve) };
    const slow = sync();
    while (!deliver) await new Promise(setImmediate);
    web[LIST] = list(1, [borduria]);
    await sync();
    deliver(list(3, [utopia]));
    expect((await slow).ml).toMatchObject(failure('refused', 'older'));
    expect([await countries(), requests.length]).toEqual([['XB'], 3]);
  });

  it('goes with its entry in the sources file', async () => {
    const { configure, sync, countries, status } = await holdingAList();
    configure([]);
    await sync();
    expect([await countries(), (await status()).sources]).toEqual([[], []]);
  });

  it('remembers the roll-over of its pinned root, and still refuses the list from before', async () => {
    const old = state('UT', { at, csca: { notAfter: daysFrom(at, 10) } });
    const { pki, link } = old.rollOver({ subject: { C: 'UT', CN: 'Renamed' } });
    const { web, sync, time, countries } = rig([{ name: 'ml', url: LIST, pin: pem(old.csca.certificate) }]);
    web[LIST] = pki.masterList({ cscas: [link] });
    await sync();
    web[LIST] = old.masterList({ signingTime: daysFrom(at, -9) });
    expect((await sync()).ml).toMatchObject(failure('refused', 'older'));
    time.ahead = 20 * 86_400_000;
    web[LIST] = pki.masterList({ cscas: [arcadia.csca.certificate], signingTime: at });
    await sync();
    expect(await countries()).toEqual(['XA']);
  });

  it('refuses a VICAL with a lower issue number, and shows one that is past its next update', async () => {
    const { root, vical } = vicalProvider(at);
    const entries = [{ certificate: authority('IACA', at).certificate, docType: [MDL] }];
    const { web, sync, status, time } = rig([{ name: 'v', url: LIST, pin: pem(root.certificate), interval: '7d' }]);
    web[LIST] = vical(entries, { nextUpdate: daysFrom(at, 1) });
    await sync();
    const stateAfter = async (days) => ((time.ahead = days * 86_400_000), (await status()).sources[0].state);
    expect([await stateAfter(0), await stateAfter(2), await stateAfter(8)]).toEqual(['ok', 'stale', 'overdue']);
    web[LIST] = vical(entries, { vicalIssueID: 4, date: daysFrom(at, 1) });
    expect((await sync()).v).toMatchObject(failure('refused', 'older'));
  });
});

describe('a watched folder', () => {
  it('holds what is in it, and a damaged file costs only its own news', async () => {
    const { folder, write, sync, countries } = rig([{ name: 'f', folder: 'in' }]);
    write('in/README', 'Put lists here.');
    write('in/old.ml', list(5, [arcadia]));
    write('in/deep/root.pem', pin);
    expect((await sync()).f.outcome).toBe('ok');

    rmSync(join(folder, 'in/old.ml'));
    rmSync(join(folder, 'in/deep/root.pem'));
    write('in/new.ml', list(1, [borduria]).subarray(0, 300));
    write('in/other.cer', borduria.csca.certificate);
    expect((await sync()).f).toMatchObject(failure('refused', 'truncated'));
    expect(await countries()).toEqual(['XA', 'XB']);

    rmSync(join(folder, 'in/new.ml'));
    await sync();
    write('in/older.ml', list(6, [arcadia]));
    expect((await sync()).f).toMatchObject(failure('refused', 'older'));
    expect(await countries()).toEqual(['XB']);

    rmSync(join(folder, 'in'), { recursive: true });
    expect((await sync()).f.outcome).toBe('down');
    write('in/.keep', '');
    expect((await sync()).f).toMatchObject(failure('refused', 'empty'));
    expect(await countries()).toEqual(['XB']);
  });
});

describe('a PKD download', () => {
  it('counts for as long as the CSCA of its list is trusted', async () => {
    const { write, sync, syncer, snapshots, countries } = rig([
      { name: 'pkd', file: 'pkd.ldif' },
      { name: 'root', file: 'root.pem' },
    ]);
    write('pkd.ldif', ldif(['ml', list(1, [arcadia])], ['ml', borduria.masterList()]));
    write('root.pem', pin);
    expect((await sync()).pkd).toMatchObject({
      outcome: 'ok',
      problems: [{ code: 'untrusted-signer', serious: false }],
    });
    expect(await countries()).toEqual(['UT', 'XA']);

    const key = findKey(await snapshots.latest(), parseCertificate(utopia.csca.certificate).fingerprint.slice(0, 8));
    await setDistrust(await syncer(), key, { active: true });
    expect(await countries()).toEqual(['UT']);
    await sync();
    expect(await countries()).toEqual(['UT']);
  });

  it('keeps its signers and CRLs when it is cut between two entries', async () => {
    const signers = Array.from({ length: 5 }, () => ['dsc', utopia.issueSigner().certificate]);
    const { web, sync, status } = rig([{ name: 'pkd', url: LIST, pin }]);
    web[LIST] = ldif(...signers, ['crl', utopia.crl()]);
    await sync();
    web[LIST] = ldif(...signers.slice(0, 2));
    expect((await sync()).pkd).toMatchObject(failure('refused', 'shrunk'));
    expect((await status()).totals).toMatchObject({ signers: 5, crls: 1 });
  });
});

describe('CRL distribution points', () => {
  const pki = state('UT', { at, csca: { crlUrl: CRL } });
  const name = `crl:${CRL}`;

  async function holdingACrl() {
    const world = rig([{ name: 'root', file: 'root.cer' }]);
    world.write('root.cer', pki.csca.certificate);
    world.web[CRL] = pki.crl({ revoked: [pki.signer], number: 5 });
    await world.sync();
    return { ...world, sizes: async () => (await world.snapshots.latest()).material.crls.map(({ size }) => size) };
  }

  it.each([
    ['an earlier CRL', pki.crl({ thisUpdate: daysFrom(at, -2), number: 6 }), 'older'],
    ['a lower number of the same time', pki.crl({ number: 4 }), 'older'],
    ['the CRL of another key of that name', utopia.crl({ thisUpdate: at }), 'untrusted-signer'],
    ['a link certificate', pki.rollOver().link, 'empty'],
  ])('refuse %s', async (_, bytes, code) => {
    const { web, sync, sizes, countries } = await holdingACrl();
    web[CRL] = bytes;
    expect((await sync())[name]).toMatchObject(failure('refused', code));
    expect([await sizes(), await countries()]).toEqual([[1], ['UT']]);
  });

  it('give the newest CRL, and go with their anchor', async () => {
    const { web, sync, sizes, status, configure } = await holdingACrl();
    web[CRL] = pki.crl({ thisUpdate: at, filler: 2 });
    await sync();
    expect([await sizes(), (await status()).states[0].crl]).toEqual([[2], 'current']);
    configure([]);
    await sync();
    expect([await sizes(), (await status()).sources]).toEqual([[], []]);
  });

  it.each([
    ['to a private address', { crlUrl: 'http://inside.test/crl' }, {}, ['address-refused']],
    ['by LDAP', { crlUrl: 'ldap://crl.test/cn=crl' }, {}, []],
    ['of an expired anchor', { crlUrl: CRL, notAfter: daysFrom(at, -1) }, {}, []],
    ['when that is switched off', { crlUrl: CRL }, { IDGATE_TRUST_FOLLOW_CRLS: 'no' }, []],
  ])('are not followed %s', async (_, csca, env, codes) => {
    const { write, sync, requests } = rig([{ name: 'root', file: 'root.cer' }], env);
    write('root.cer', state('UT', { csca }).csca.certificate);
    expect(Object.values(await sync()).flatMap(({ problems }) => problems.map(({ code }) => code))).toEqual(codes);
    expect(requests).toEqual([]);
  });
});

describe('adding by hand', () => {
  it('replaces an earlier issue under another file name, and refuses an older one', async () => {
    const { write, syncer, countries } = rig();
    const add = async (name, bytes) => (await addSource(await syncer(), { address: write(name, bytes) })).status.name;
    expect([await add('may.ml', list(5, [arcadia])), await add('june.ml', list(4, [borduria]))]).toEqual([
      'may.ml',
      'may.ml',
    ]);
    await expect(add('april.ml', list(6, [arcadia]))).rejects.toThrow(/was seen before/);
    expect([
      await add('a/csca.cer', utopia.csca.certificate),
      await add('b/csca.cer', arcadia.csca.certificate),
    ]).toEqual(['csca.cer', 'csca.cer-2']);
    expect(await countries()).toEqual(['UT', 'XA', 'XB']);
  });

  it('stores a URL with its pin, for any worker to keep current', async () => {
    const { web, write, syncer, sync, countries } = rig();
    web[LIST] = list(5, [arcadia]);
    await expect(addSource(await syncer(), { address: LIST })).rejects.toThrow(/not pinned/);
    await expect(addSource(await syncer(), { address: 'https://u:p@lists.test/ml' })).rejects.toThrow(/password/);
    await addSource(await syncer(), { address: LIST, pin: [write('pin.pem', pin)], speaksFor: ['all'] });
    write('pin.pem', '');
    web[LIST] = list(4, [borduria]);
    await sync();
    expect(await countries()).toEqual(['XB']);
  });

  it('does not bring back a source that was removed during its download', async () => {
    const { web, syncer, sync, countries, status } = rig();
    web[LIST] = list(5, [arcadia]);
    await addSource(await syncer(), { address: LIST, pin: [pin] });
    web[LIST] = { then: async (deliver) => (await removeSource(await syncer(), 'ml'), deliver(list(4, [borduria]))) };
    await sync();
    expect([await countries(), (await status()).sources]).toEqual([[], []]);
  });
});
