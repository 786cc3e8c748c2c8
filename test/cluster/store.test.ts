import { randomBytes, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it } from '@jest/globals';
import { Secret } from '#runtime';
import { connectRedis } from '#store';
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
