import { randomBytes, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it } from '@jest/globals';
import { Secret } from '#runtime';
import { connectRedis } from '#store';
import { until } from '../../libs/messaging/src/testing/until.js';
import { storeContract } from '../../libs/store/src/testing/contract.js';

const url = process.env.IDGATE_REDIS_URL;
if (!url) {
  throw new Error('The cluster tests need IDGATE_REDIS_URL');
}

const READ = { string: ['GET'], zset: ['ZRANGE', 0, -1], stream: ['XRANGE', '-', '+'], none: ['GET'] };

storeContract(async () => {
  const prefix = `test-${randomUUID()}`;
  const redis = await connectRedis(new Secret(url));
  const keys = () => redis.keys(`${prefix}:*`);
  const read = async (key) => {
    const [command, ...rest] = READ[await redis.type(key)];
    return [key, await redis.call(command, key, ...rest)];
  };
  return {
    env: {
      IDGATE_REDIS_URL: url,
      IDGATE_REDIS_PREFIX: prefix,
      IDGATE_SECRET: randomBytes(32).toString('hex'),
      IDGATE_DATA_DIR: join(tmpdir(), prefix),
    },
    dump: async () => (await Promise.all((await keys()).map(read))).flat(Infinity).join(),
    async remove() {
      await redis.del(prefix, ...(await keys()));
      redis.disconnect();
    },
  };
});

it('names a refused password without showing it', async () => {
  const wrong = Object.assign(new URL(url), { username: 'nobody', password: 'hunter2' });
  await expect(connectRedis(new Secret(wrong.href))).rejects.toThrow(
    `Cannot use Redis at ${wrong.host}: it refused the user name or password. Check IDGATE_REDIS_URL`,
  );
});

it('gives up on a server that never answers', async () => {
  const server = createServer((socket) => socket.on('error', () => undefined).resume()).listen(0, '127.0.0.1');
  await once(server, 'listening');
  await expect(connectRedis(new Secret(`redis://127.0.0.1:${server.address().port}`))).rejects.toThrow(/timed out/);
  server.close();
});

it('fails a command whose reply is lost, never sends it again, and reconnects with its subscriptions', async () => {
  const [target, key, heard] = [new URL(url), `test-${randomUUID()}`, []];
  let losing = false;
  const relay = createServer((near) => {
    const far = connect(Number(target.port || 6379), target.hostname);
    for (const socket of [near, far]) {
      socket.on('error', () => undefined).on('close', () => [near, far].forEach((each) => each.destroy()));
    }
    near.pipe(far).on('data', (reply) => (losing ? ((losing = false), far.destroy()) : near.write(reply)));
  }).listen(0, '127.0.0.1');
  await once(relay, 'listening');
  const relayed = Object.assign(new URL(url), { host: `127.0.0.1:${relay.address().port}` });
  const [redis, direct] = await Promise.all([relayed.href, url].map((each) => connectRedis(new Secret(each))));
  try {
    await redis.on('message', (_, message) => heard.push(message)).subscribe(key);
    losing = true;
    await expect(redis.incr(key)).rejects.toThrow(/retries|aborted/);
    await until(async () => (await direct.publish(key, 'again'), heard.length > 0));
    expect(await redis.get(key)).toBe('1');
  } finally {
    await direct.del(key);
    [redis, direct].forEach((each) => each.disconnect());
    relay.close();
  }
});
