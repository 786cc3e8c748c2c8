// What both backends must do. The embedded store runs it in the unit tests, and Redis in the cluster tests.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, describe, expect, it } from '@jest/globals';
import { loadConfig } from '#runtime';
import { auditContract } from '../audit/testing/contract.js';
import { openStores } from '../open.js';

export interface Place {
  /** Settings that name a store which nothing else uses. */
  env: Record<string, string>;
  /** Everything that is stored, as text. */
  dump(): Promise<string>;
  remove(): Promise<void>;
}

export async function collect<T>(items: AsyncIterable<T>): Promise<T[]> {
  const all: T[] = [];
  for await (const item of items) all.push(item);
  return all;
}

export const record = (id: string, type = 'test') => ({ version: 1 as const, id, time: '2030-01-01T00:00:00Z', type });
export const request = (readerId = 'r1') => ({ id: randomUUID(), readerId, agentId: 'a1', profile: 'default' });
const presentation = (readerId = 'r1', leaseMs = 5000) => ({ id: randomUUID(), session: request(readerId), leaseMs });
const agent = (id: string, ...readerIds: string[]) => ({ id, publicKey: `key-${id}`, readerIds });
const fulfilled = (outcomes) => outcomes.filter(({ status }) => status === 'fulfilled');
const VALID = { verdict: 'valid' };

export function storeContract(newPlace: () => Promise<Place>): void {
  const cleanups: (() => Promise<void>)[] = [];
  afterEach(async () => {
    for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
  });

  async function setUp(env = {}) {
    const place = await newPlace();
    cleanups.push(place.remove);
    const open = async (more = {}) => {
      const stores = await openStores(loadConfig({ ...place.env, ...env, ...more }));
      cleanups.push(() => stores.close());
      return stores;
    };
    const stores = await open();
    return { ...stores, ...(await stores.openLive()), open, dump: place.dump };
  }

  describe('the secret', () => {
    it('gives the same keys to all who have it, and is not in the store', async () => {
      const secret = 's3cret'.repeat(6);
      const { keyring, open, dump } = await setUp({ IDGATE_SECRET: secret });
      expect((await open()).keyring.derive('gateway-identity')).toEqual(keyring.derive('gateway-identity'));
      expect(await dump()).not.toContain('s3cret');
      await expect(open({ IDGATE_SECRET: `${secret}!` })).rejects.toThrow(/IDGATE_SECRET.* differs/);
      await expect(open({ IDGATE_SECRET: '' })).rejects.toThrow(/no secret in/);
    });
  });

  describe('agents', () => {
    it('gives a reader to one of the agents that race for it', async () => {
      const { agents, open } = await setUp();
      const others = await Promise.all([open(), open(), open()]);
      const outcomes = await Promise.allSettled(
        others.map((s, i) => s.agents.enrol(agent(`a${i}`, `r${i}`, 'shared'))),
      );
      expect(fulfilled(outcomes)).toHaveLength(1);
      expect(await agents.listReaders()).toHaveLength(2);
    });

    it('frees the name and readers of a revoked agent, as seen from another process', async () => {
      const { agents, open } = await setUp();
      const command = (await open()).agents;
      await command.enrol(agent('a1', 'r1'));
      expect(await agents.findReader('r1')).toEqual({ id: 'r1', agentId: 'a1' });
      await expect(command.enrol(agent('a1', 'r2'))).rejects.toThrow('already enrolled');
      await command.revoke('a1');
      expect([await agents.find('a1'), await agents.findReader('r1')]).toEqual([undefined, undefined]);
      await command.enrol(agent('a2', 'r1'));
      expect(await command.revoke('a1')).toBeUndefined();
      await command.enrol(agent('a1', 'r2'));
      expect(await agents.listReaders()).toEqual([
        { id: 'r1', agentId: 'a2' },
        { id: 'r2', agentId: 'a1' },
      ]);
    });
  });

  describe('API keys', () => {
    it('knows a token by its hash alone, until it is revoked', async () => {
      const { apiKeys, open, dump } = await setUp();
      const command = (await open()).apiKeys;
      const { key, token } = await command.create('desk');
      expect(await apiKeys.authenticate(token)).toEqual({ key });
      expect(await apiKeys.authenticate(`${token.slice(0, -64)}${'0'.repeat(64)}`)).toEqual({ refused: 'unknown' });
      expect(await apiKeys.authenticate('x')).toEqual({ refused: 'malformed' });
      expect(await dump()).not.toContain(token.slice(-64));
      await command.revoke(key.id);
      expect(await apiKeys.authenticate(token)).toEqual({ refused: 'revoked', keyId: key.id });
      expect(await apiKeys.list()).toEqual([{ ...key, revokedAt: expect.any(String) }]);
    });
  });

  describe('sessions', () => {
    it('arms a reader once, and hands the session and its key to one presentation', async () => {
      const { sessions, dump } = await setUp();
      const arming = await Promise.allSettled([1, 2, 3].map(() => sessions.arm(request(), { can: 'CAN-987654' })));
      expect(fulfilled(arming)).toHaveLength(1);
      expect(await dump()).not.toContain('CAN-987654');
      expect(await sessions.open(presentation('r2'))).toMatchObject({ session: { origin: 'reader' } });

      const opened = await Promise.all([1, 2, 3].map(() => sessions.open(presentation())));
      expect(opened.filter(({ session }) => session.origin === 'api')).toMatchObject([
        { session: { id: fulfilled(arming)[0].value.id, state: 'reading' }, accessKey: { can: 'CAN-987654' } },
      ]);
      expect(opened.filter(({ accessKey }) => accessKey)).toHaveLength(1);
      expect(await dump()).not.toContain('"sealed');
      await expect(sessions.arm(request())).resolves.toMatchObject({ state: 'armed' });
    });

    it("hands out a task with its key, which a release that knows no tasks cannot take for a passport's", async () => {
      const { sessions, dump } = await setUp();
      const [accessKey, task] = [{ can: 'CAN-987654' }, { kind: 'eid' }];
      expect(await sessions.arm(request(), accessKey, task)).toMatchObject({ hasAccessKey: false, hasTask: true });
      expect(await dump()).not.toContain('access-key');
      expect(await sessions.open(presentation())).toMatchObject({ accessKey, task });
      expect(await dump()).not.toContain('"sealed');
    });

    it('opens a presentation once, however often it is delivered', async () => {
      const { sessions } = await setUp();
      const { id } = presentation();
      const opened = await Promise.all([1, 2, 3].map(() => sessions.open({ ...presentation(), id })));
      const [{ session }] = opened.filter((each) => each.session);
      expect(opened.filter((each) => each.duplicateOf === session.id)).toHaveLength(2);
    });

    it('lets no presentation claim a session that has ended or expired', async () => {
      const { sessions } = await setUp({ IDGATE_ARMED_TTL: '100ms' });
      await sessions.end((await sessions.arm(request())).id, { verdict: 'aborted' }, { leaseMs: 5000 });
      expect((await sessions.open(presentation())).session.origin).toBe('reader');
      const { id } = await sessions.arm(request());
      await sleep(120);
      expect((await sessions.open(presentation())).session.origin).toBe('reader');
      expect(await sessions.takeDue(5000)).toEqual([id]);
    });

    it('keeps the first result, and forgets personal data before the verdict', async () => {
      const { sessions, dump } = await setUp({ IDGATE_DATA_TTL: '600ms' });
      const { id } = (await sessions.open(presentation())).session;
      await sessions.end(id, VALID, { data: { name: 'SPECIMEN-Ä' }, leaseMs: 5000 });
      await sessions.end(id, { verdict: 'aborted' }, { leaseMs: 5000 });
      expect(await sessions.data(id)).toEqual({ name: 'SPECIMEN-Ä' });
      expect(await dump()).not.toContain('SPECIMEN');
      await sleep(650);
      expect(await sessions.data(id)).toBeUndefined();
      expect(await dump()).not.toContain('"sealed');
      expect(await sessions.get(id)).toMatchObject({ state: 'ended', result: VALID });
    });

    it('hands a lapsed lease to one sweeper, and a renewed or settled one to none', async () => {
      const { sessions } = await setUp();
      const open = async () => (await sessions.open(presentation('r1', 0))).session.id;
      const [lapsed, renewed, settled] = [await open(), await open(), await open()];
      await sessions.settle(settled);
      await sessions.renewLeases([settled], 0);
      await sessions.renewLeases([renewed], 5000);
      expect((await Promise.all([sessions.takeDue(5000), sessions.takeDue(5000)])).flat()).toEqual([lapsed]);
    });

    it('lists the newest first, for all readers or one', async () => {
      const { sessions } = await setUp();
      for (const reader of ['r1', 'r2', 'r3']) {
        await sessions.arm(request(reader));
        await sleep(2);
      }
      expect(await sessions.recent({ limit: 2 })).toMatchObject([{ readerId: 'r3' }, { readerId: 'r2' }]);
      expect(await sessions.recent({ readerId: 'r1', limit: 9 })).toMatchObject([{ readerId: 'r1' }]);
    });
  });

  describe('events and reader status', () => {
    it('resumes after any event, also after a restart, and says when it cannot', async () => {
      const { sessions, events, close, open } = await setUp();
      const { after } = await events.resume();
      const changed = events.changed(after);
      const { id } = await sessions.arm(request());
      await changed;
      await sessions.open(presentation());
      await sessions.end(id, VALID, { leaseMs: 5000 });
      const all = await events.after(after);
      expect(all.map(({ type }) => type)).toEqual(['session.armed', 'session.reading', 'session.ended']);

      await close();
      const restarted = await (await open()).openLive();
      expect(await restarted.sessions.get(id)).toMatchObject({ result: VALID });
      expect(await restarted.events.after(all[0].id)).toEqual(all.slice(1));
      expect(await restarted.events.resume(all[0].id)).toEqual({ after: all[0].id, missed: false });
      expect(await restarted.events.resume('1-0')).toEqual({ after: '1-0', missed: true });
      expect(await restarted.events.resume('9999999999999-0')).toEqual({ after: all[2].id, missed: true });
    });

    it('tells of changes only, and of a reader that has gone quiet', async () => {
      const { statuses, events } = await setUp();
      for (const state of ['idle', 'idle', 'reading']) await statuses.report({ readerId: 'r1', agentId: 'a1', state });
      await statuses.expire(Date.now() - 5000);
      expect(await statuses.get(['r1', 'r2'])).toMatchObject([{ state: 'reading' }]);
      await statuses.expire(Date.now());
      await statuses.expire(Date.now());
      expect((await events.after('0-0')).map(({ state }) => state)).toEqual(['idle', 'reading', 'offline']);
    });
  });

  describe('the hand-off', () => {
    it('gives a value to one of those who take it, and stores nothing', async () => {
      const { handoff, dump } = await setUp();
      const before = await dump();
      await handoff.hold('a', { portrait: 'face' });
      expect(await dump()).toBe(before);
      expect(await handoff.take('b')).toBeUndefined();
      expect(await Promise.all([handoff.take('a'), handoff.take('a')])).toEqual([{ portrait: 'face' }, undefined]);
    });

    it('forgets a value that nobody takes', async () => {
      const { handoff } = await setUp({ IDGATE_MDOC_HANDOFF_TTL: '100ms' });
      await handoff.hold('a', 'face');
      await sleep(150);
      expect(await handoff.take('a')).toBeUndefined();
    });
  });

  auditContract(setUp);
}
