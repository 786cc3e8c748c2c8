import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { connectKafkaBus } from '#messaging';
import { silentLogger } from '#runtime';

/** The settings of the real Kafka and Redis. Without them a test fails: nothing is skipped. */
export function services() {
  const { IDGATE_KAFKA_BROKERS, IDGATE_REDIS_URL } = process.env;
  if (!IDGATE_KAFKA_BROKERS || !IDGATE_REDIS_URL) {
    throw new Error('IDGATE_KAFKA_BROKERS and IDGATE_REDIS_URL are not set. `npm run test:cluster` starts both.');
  }
  return { IDGATE_KAFKA_BROKERS, IDGATE_REDIS_URL };
}

export const brokers = () => services().IDGATE_KAFKA_BROKERS.split(',');
export const uniquePrefix = () => `test-${randomBytes(6).toString('hex')}`;
export const connectTestBus = () => connectKafkaBus({ brokers: brokers(), clientId: 'test', logger: silentLogger });

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await new Promise((resolve) => server.close(resolve));
  return port;
}
