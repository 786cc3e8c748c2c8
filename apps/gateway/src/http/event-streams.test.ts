import { randomUUID } from 'node:crypto';
import { PassThrough } from 'node:stream';
import { afterEach, beforeEach, expect, it } from '@jest/globals';
import { EventHub } from '../event-hub.js';
import { eventually, temporaryStores } from '../testing/stores.js';
import { EventStreams } from './event-streams.js';

let place, live, hub, hangUp, caller;
const arm = (readerId) => live.sessions.arm({ id: randomUUID(), readerId, agentId: 'a', profile: 'default' });

beforeEach(async () => {
  place = await temporaryStores();
  live = await place.stores.openLive();
  hub = new EventHub(live.events, '0-0');
  hangUp = new AbortController();
  caller = { keyId: 'k', signal: hangUp.signal, confirm: async () => undefined };
  hub.follow(hangUp.signal).catch(() => undefined);
});

afterEach(async () => {
  hangUp.abort();
  await place.remove();
});

it('leaves streams for other callers', async () => {
  const streams = new EventStreams(hub, { streamsEach: 1 });
  const serve = (keyId) =>
    new Promise((begun, refused) =>
      streams.serve({}, { ...caller, keyId }, () => (begun(keyId), new PassThrough())).catch(refused),
    );
  await serve('a');
  await expect(serve('a')).rejects.toMatchObject({ code: 'too-many-requests' });
  expect(await serve('b')).toBe('b');
});

it('holds one batch for a client that does not read, and then drops it', async () => {
  for (let i = 0; i < 1000; i++) await arm(`r${i}`);
  let written = '';
  const out = new PassThrough({ highWaterMark: 1024 });
  const write = out.write.bind(out);
  out.write = (text) => ((written += text), write(text));
  await new EventStreams(hub, { stallMs: 50 }).serve({ after: '0-0' }, caller, () => out);
  expect(out.destroyed).toBe(true);
  expect(written.match(/^event:/gm)).toHaveLength(200);
});

it('gives a client that reads every event, across batches', async () => {
  for (let i = 0; i < 450; i++) await arm(`r${i}`);
  let text = '';
  const out = new PassThrough().on('data', (chunk) => (text += chunk));
  void new EventStreams(hub).serve({ after: '0-0' }, caller, () => out);
  await eventually(() => expect(text.match(/^event: session.armed/gm)).toHaveLength(450));
});

it('keeps a filtered stream alive, and its position current, with heartbeats', async () => {
  let text = '';
  const out = new PassThrough().on('data', (chunk) => (text += chunk));
  void new EventStreams(hub, { heartbeatMs: 20 }).serve({ readerId: 'quiet' }, caller, () => out);
  await eventually(() => expect(text).toContain('retry:'));
  await arm('busy');
  const { after } = await live.events.resume();
  await eventually(() => expect(text).toContain(`: heartbeat\nid: ${after}\n\n`));
  expect(text).not.toContain('event:');
});

it('refuses a stream past the limit', async () => {
  const streams = new EventStreams(hub, { streams: 1 });
  const serve = () => streams.serve({}, caller, () => new PassThrough());
  void serve();
  await expect(serve()).rejects.toMatchObject({ code: 'unavailable' });
});
