// What both storages must do. The data folder runs it in the unit tests, and Redis in the cluster tests.
import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, expect, it } from '@jest/globals';
import { admitTrust, describeCertificate, parseCertificate, readTrustFile } from '#pki';
import { SourceContent, after, diffOf, followTrust, withDistrust, withSource, withoutSource } from '#store';
import { complete, deltas, revokedIn } from '../../../../pki/src/lists/testing/block-lists.js';
import { authority, state } from '../../../../pki/src/lists/testing/builders.js';
import { SNAPSHOTS_KEPT } from '../storage.js';

export interface Place {
  /** As another process would. With `alone`, on a machine that has no copy. */
  open(options?: { alone: boolean }): Promise<import('#store').TrustSnapshots>;
  wipe(): Promise<void>;
  contents(): Promise<number>;
  remove(): Promise<void>;
}

export async function until(condition: () => unknown): Promise<void> {
  for (const deadline = Date.now() + 15_000; !(await condition()); await sleep(10)) {
    if (Date.now() > deadline) throw new Error(`Still not true: ${condition.toString()}`);
  }
}

const [utopia, arcadia] = [state('UT'), state('XA')];

export function holding(name, ...files) {
  const admission = admitTrust(readTrustFile(Buffer.concat(files)), { at: new Date(), vouched: 'everything' });
  const issues = new Map(
    admission.items.filter(({ edition }) => edition).map(({ id, kind, edition }) => [id, { kind, edition }]),
  );
  const record = { origin: 'added', location: name, content: SourceContent.of(admission), issues, resetAt: 0 };
  return (current) => withSource(current, name, { ...record, changedAt: after(current.sources.get(name)?.changedAt) });
}

export const distrusting =
  (key, active = true) =>
  (current) =>
    withDistrust(current, key, { active });
const countries = ({ material }) => material.anchors.map(({ certificate }) => certificate.subject.country);

export function snapshotContract(newPlace: () => Promise<Place>): void {
  const cleanups = [];
  afterEach(async () => {
    for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
  });

  async function setUp() {
    const place = await newPlace();
    cleanups.push(place.remove);
    return { place, snapshots: await place.open() };
  }

  it('tells another process which status lists are wanted, apart from the statuses of sources', async () => {
    const { place, snapshots } = await setUp();
    const list = { uri: 'https://issuer.test/status/1', iaca: 'AB' };
    await snapshots.wanted.note(list, new Date());
    const other = await place.open({ alone: true });
    expect([await other.wanted.current(new Date()), (await other.statuses()).size]).toEqual([[list], 0]);
    expect(await other.wanted.current(new Date(Date.now() + 92 * 86_400_000))).toEqual([]);
    expect(await other.wanted.current(new Date())).toEqual([]);
  });

  it('gives another process what was published, and leaves earlier snapshots as they were', async () => {
    const { place, snapshots } = await setUp();
    expect((await snapshots.latest()).store.snapshot).toBeUndefined();
    const first = await snapshots.update(holding('a', utopia.masterList(), utopia.crl({ revoked: [utopia.signer] })));
    const second = await snapshots.update(holding('a', arcadia.csca.certificate));

    const other = await place.open({ alone: true });
    expect(await other.numbers()).toEqual([first.number, second.number]);
    expect((await other.latest()).store.snapshot).toBe(second.number);
    const earlier = await other.get(first.number);
    expect([countries(earlier), earlier.material.crls[0].size, earlier.manifest]).toEqual([['UT'], 1, first.manifest]);
    expect(await other.get(second.number + 1)).toBeUndefined();
    expect((await diffOf(other, {}, new Date())).anchors).toMatchObject({
      added: [{ country: 'XA' }],
      removed: [{ country: 'UT' }],
    });
  });

  it.each([
    ['never removed', (current) => current],
    ['removed once before', (current) => withoutSource(holding('a', arcadia.csca.certificate)(current), 'a')],
  ])('loses no CRL of either side when it joins a source that was %s', async (_, earlier) => {
    const { place, snapshots } = await setUp();
    const resetAt = (await snapshots.update(earlier)).sources.get('a')?.resetAt ?? 0;
    const roots = [utopia.csca.certificate, arcadia.csca.certificate];
    await snapshots.update((current) => {
      const record = holding('a', ...roots, utopia.crl({ filler: 1 }))(current).sources.get('a');
      return withSource(current, 'a', { ...record, resetAt });
    });
    await place.wipe();
    await (await place.open({ alone: true })).update(holding('a', ...roots, arcadia.crl({ filler: 2 })));
    const joined = await snapshots.latest();
    expect(joined.material.crls.map(({ size }) => size).sort()).toEqual([1, 2]);
    expect((await snapshots.update((current) => current)).number).toBe(joined.number);
  });

  it('finds a stored signer by either identifier, as it was', async () => {
    const { place, snapshots } = await setUp();
    await snapshots.update(holding('a', utopia.signer.certificate, arcadia.signer.certificate));
    const { store } = await (await place.open({ alone: true })).latest();
    const signer = parseCertificate(utopia.signer.certificate);
    const { issuer, serialNumber } = signer;
    const found = (id) => store.findSigners(id).map(describeCertificate);
    expect(found({ type: 'issuer-serial', issuer, serialNumber })).toEqual([describeCertificate(signer)]);
    expect(found({ type: 'key-id', keyId: utopia.signer.keyId })).toEqual([describeCertificate(signer)]);
    expect(found({ type: 'issuer-serial', issuer: signer.subject, serialNumber })).toEqual([]);
  });

  it('publishes nothing for no change', async () => {
    const { snapshots } = await setUp();
    const { number } = await snapshots.update(distrusting('K'));
    await snapshots.update(distrusting('K'));
    expect(await snapshots.numbers()).toEqual([number]);
  });

  it('loses no change when several writers race', async () => {
    const { place, snapshots } = await setUp();
    const writers = await Promise.all([1, 2, 3, 4].map(() => place.open({ alone: true })));
    const changes = writers.flatMap((writer, i) =>
      [0, 1].map((j) => writer.update(holding(`s${i}${j}`, utopia.crl({ number: 2 * i + j })))),
    );
    const numbers = (await Promise.all(changes)).map(({ number }) => number);
    expect(await snapshots.numbers()).toEqual(numbers.sort());
    expect((await snapshots.latest()).material.crls).toHaveLength(8);
  });

  it('prunes old snapshots, and the contents that only they name', async () => {
    const { place, snapshots } = await setUp();
    const first = await snapshots.update(holding('kept', utopia.csca.certificate));
    for (let number = 1; number <= SNAPSHOTS_KEPT + 2; number++) {
      await snapshots.update(holding('crl', utopia.crl({ number })));
    }
    const other = await place.open({ alone: true });
    const numbers = await other.numbers();
    expect([numbers.length, await other.get(first.number)]).toEqual([SNAPSHOTS_KEPT, undefined]);
    expect(countries(await other.get(numbers[0]))).toEqual(['UT']);
    expect(await place.contents()).toBe(SNAPSHOTS_KEPT + 1);
  });

  it('is followed, and a follower keeps its snapshot through a wipe', async () => {
    const { place, snapshots } = await setUp();
    const follower = await followTrust(await place.open({ alone: true }));
    cleanups.push(follower.stop);
    const { number } = await snapshots.update(holding('a', utopia.csca.certificate));
    await until(() => follower.current().snapshot === number);
    const store = follower.current();
    await place.wipe();
    await until(async () => (await snapshots.numbers()).includes(number));
    expect(follower.current()).toBe(store);
  });

  it('uses no number again after a wipe that nobody remembers', async () => {
    const { place, snapshots } = await setUp();
    const first = await snapshots.update(distrusting('A'));
    await place.wipe();
    await sleep(2);
    expect((await (await place.open({ alone: true })).update(distrusting('B'))).number).toBeGreaterThan(first.number);
  });

  it('keeps distrust, removals and the newer list when a stranger publishes first after a wipe', async () => {
    const { place, snapshots } = await setUp();
    await snapshots.update(holding('list', utopia.masterList({ cscas: [arcadia.csca.certificate] })));
    await snapshots.update(holding('gone', utopia.csca.certificate));
    await snapshots.update((current) => distrusting('A')(withoutSource(current, 'gone')));
    await place.wipe();

    const stranger = await place.open({ alone: true });
    await stranger.update(holding('list', utopia.masterList({ signingTime: new Date('2020-01-01') })));
    await stranger.update(holding('gone', utopia.csca.certificate));
    const { number } = await stranger.update(distrusting('B'));

    const joined = await snapshots.latest();
    expect([countries(joined), joined.material.distrusted.toSorted()]).toEqual([['XA'], ['A', 'B']]);
    expect(joined.number).toBeGreaterThan(number);
    expect((await stranger.latest()).number).toBe(joined.number);
  });

  it('gives another process block lists and signature CAs, and loses no revoked card in a wipe', async () => {
    const { place, snapshots } = await setUp();
    const root = authority('Signature root', new Date()).certificate;
    const { material } = await snapshots.update(holding('a', root, complete(1, [1]), ...deltas(1, 2, [[2], []])));
    const { store } = await (await place.open({ alone: true })).latest();
    expect([revokedIn(store), store.material.anchors[0].purpose]).toEqual([[1, 2], 'signature-ca']);
    expect(store.material.blockLists).toEqual([{ ...material.blockLists[0], formerIds: ['01'] }]);

    await place.wipe();
    await (await place.open({ alone: true })).update(holding('a', root));
    expect(revokedIn((await snapshots.latest()).store)).toEqual([1, 2]);
  });

  it('does not bring back a distrust that was lifted', async () => {
    const { place, snapshots } = await setUp();
    await snapshots.update(distrusting('A'));
    await (await place.open({ alone: true })).update(distrusting('A', false));
    expect((await snapshots.latest()).material.distrusted).toEqual([]);
  });

  it('keeps a status for each source', async () => {
    const { place, snapshots } = await setUp();
    for (const name of ['a', 'crl:http://crl.test/../a']) await snapshots.putStatus(name, { name });
    await snapshots.putStatus('a', undefined);
    expect([...(await (await place.open()).statuses()).keys()]).toEqual(['crl:http://crl.test/../a']);
  });
}
