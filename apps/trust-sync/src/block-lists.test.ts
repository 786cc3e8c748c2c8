import { rmSync } from 'node:fs';
import { describe, expect, it } from '@jest/globals';
import { diffOf } from '#store';
import { addSource, groupDeltas } from '#trust-sync';
import {
  NOW,
  SECTOR,
  card,
  complete,
  deltas,
  hoursFromNow,
  provider,
  revokedIn,
} from '../../../libs/pki/src/lists/testing/block-lists.js';
import { pem } from '../../../libs/pki/src/lists/testing/builders.js';
import { rig } from './testing/rig.js';

const pin = pem(provider.certificate);
const HOST = 'https://lists.test/';
const source = { name: 'eid', url: `${HOST}complete`, deltas: [`${HOST}added/{base}`, `${HOST}removed/{base}`], pin };
const revoked = async ({ snapshots }) => revokedIn((await snapshots.latest()).store);
const codes = ({ outcome, problems }) => [outcome, ...new Set(problems.map(({ code }) => code))];

function offer({ web }, base, [added, removed]) {
  Object.assign(web, { [`${HOST}added/${base}`]: added, [`${HOST}removed/${base}`]: removed });
}

describe('a URL with deltas', () => {
  async function holdingAList(more = {}) {
    const world = rig([{ ...source, ...more }]);
    world.web[source.url] = complete(1, [1, 2]);
    offer(world, '01', deltas(1, 2, [[3], []], { count: 3 }));
    expect([codes((await world.sync()).eid), await revoked(world)]).toEqual([['ok'], [1, 2, 3]]);
    world.requests.length = 0;
    return world;
  }

  it('fetches only the deltas, and shows the change', async () => {
    const world = await holdingAList();
    offer(world, '02', deltas(2, 3, [[4, 5], [1]], { count: 4 }));
    expect([codes((await world.sync()).eid), await revoked(world)]).toEqual([['ok'], [2, 3, 4, 5]]);
    expect(world.requests).toEqual([`200 ${HOST}added/02`, `200 ${HOST}removed/02`]);
    const list = { source: 'eid', listId: '03', entries: 4, status: 'current' };
    expect(await world.status()).toMatchObject({ blockLists: [list], sources: [{ blockLists: 1, state: 'ok' }] });
    const { blockLists } = await diffOf(world.snapshots, {}, NOW);
    expect(blockLists).toMatchObject({
      added: [],
      removed: [],
      changed: [{ ...list, newlyListed: 2, noLongerListed: 1 }],
    });
  });

  it.each([
    ['wrong-count', deltas(2, 3, [[4], []], { count: 9 })],
    ['wrong-base', deltas(7, 8, [[4], []], { count: 4 })],
  ])('keeps its list after a %s, says so, and takes the complete one', async (code, pair) => {
    const world = await holdingAList();
    offer(world, '02', pair);
    delete world.web[source.url];
    expect([codes((await world.sync()).eid), await revoked(world)]).toEqual([
      ['refused', 'unreadable', code],
      [1, 2, 3],
    ]);
    world.web[source.url] = complete(9, [9]);
    const { eid } = await world.sync();
    expect([eid.outcome, await revoked(world)]).toEqual(['ok', [9]]);
    expect(eid.problems).toContainEqual({
      code,
      message: expect.stringMatching(/^the complete list was fetched/),
      serious: false,
    });
  });

  it('publishes nothing while there is no new delta', async () => {
    const world = await holdingAList();
    const kept = await world.snapshots.numbers();
    expect([(await world.sync()).eid.outcome, await world.snapshots.numbers()]).toEqual(['ok', kept]);
  });

  it('refuses a rollback, and a file that is no block list', async () => {
    const world = await holdingAList();
    offer(world, '01', []);
    for (const [file, code] of [
      [complete(1, [], { at: NOW }), 'older'],
      [provider.certificate, 'empty'],
    ]) {
      world.web[source.url] = file;
      const { outcome, problems } = (await world.sync()).eid;
      expect([outcome, problems[0].code, await revoked(world)]).toEqual(['refused', code, [1, 2, 3]]);
    }
  });

  it('goes stale, still revokes, and asks for the complete list when the deltas stand still', async () => {
    const world = await holdingAList({ maxAge: '2h' });
    offer(world, '02', deltas(1, 2, [[3], []], { count: 3 }));
    world.time.ahead = 2 * 3_600_000;
    expect(await world.status()).toMatchObject({ blockLists: [{ status: 'stale' }] });
    await world.sync();
    expect((await world.status()).sources[0].state).toBe('stale');
    const { store } = await world.snapshots.latest();
    expect([1, 4].map((each) => store.blockListStatus({ id: SECTOR }, card(each), hoursFromNow(2)))).toEqual([
      'listed',
      'stale',
    ]);
    world.web[source.url] = complete(3, [4], { at: hoursFromNow(2) });
    expect([codes((await world.sync()).eid)[0], await revoked(world)]).toEqual(['ok', [4]]);
  });

  it('needs a pin', async () => {
    const world = rig([{ ...source, pin: undefined }]);
    world.web[source.url] = complete(1, [1]);
    expect([codes((await world.sync()).eid), await revoked(world)]).toEqual([['refused', 'untrusted-signer'], []]);
  });

  it('is kept current after `trust add`, which stores no password', async () => {
    const world = rig();
    world.web[source.url] = complete(1, [1]);
    const add = async (more) =>
      addSource(await world.syncer(), {
        address: source.url,
        pin: [pin],
        deltas: source.deltas,
        maxAge: '3h',
        ...more,
      });
    await expect(add({ deltas: ['https://user:secret@lists.test/added'] })).rejects.toThrow(/password/);
    await expect(add({ deltas: ['added.p7'] })).rejects.toThrow(/must be URLs beside a URL/);
    await add();
    offer(world, '01', deltas(1, 60, [[2], []]));
    await world.sync();
    expect([await revoked(world), (await world.status()).blockLists[0].staleAt]).toEqual([
      [1, 2],
      hoursFromNow(3).toISOString(),
    ]);
  });
});

describe('files', () => {
  it('of a folder stay in force when they are deleted, and later deltas build on them', async () => {
    const world = rig([{ name: 'eid', folder: 'lists' }]);
    const path = world.write('lists/complete.p7', complete(1, [1]));
    world.write('lists/signer.cer', provider.certificate);
    await world.sync();
    rmSync(path);
    await world.sync();
    expect(await revoked(world)).toEqual([1]);
    deltas(1, 2, [[2], []]).forEach((bytes, index) => world.write(`lists/${index}.p7`, bytes));
    expect([(await world.sync()).eid.outcome, await revoked(world)]).toEqual(['ok', [1, 2]]);
  });

  it('are added as one source, and later deltas find it', async () => {
    const world = rig();
    async function add(...files) {
      const paths = files.map((bytes) => world.write(`${bytes.toString('hex', bytes.length - 4)}.p7`, bytes));
      for (const request of await groupDeltas(paths)) await addSource(await world.syncer(), request);
    }
    const [added, removed] = deltas(1, 2, [[3], [1]]);
    await add(added, complete(1, [1, 2]), removed);
    expect(await revoked(world)).toEqual([2, 3]);
    const next = deltas(2, 3, [[4], [2]], { count: 2 });
    await expect(add(next[0])).rejects.toThrow(/would have 3 entries, but announces 2/);
    await add(...next);
    await expect(add(complete(1, [1, 2]))).rejects.toThrow(/is older than 03/);
    expect([await revoked(world), (await world.status()).sources.length]).toEqual([[3, 4], 1]);
  });
});
