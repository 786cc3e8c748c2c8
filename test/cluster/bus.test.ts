import { describe, expect, it } from '@jest/globals';
import kafkajs from 'kafkajs';
import { connectKafkaBus } from '#messaging';
import { silentLogger } from '#runtime';
import { busContract } from '../../libs/messaging/src/testing/bus-contract.js';
import { until } from '../../libs/messaging/src/testing/until.js';
import { brokers, connectTestBus, freePort, uniquePrefix } from '../support/services.js';

describe('the Kafka bus', () => busContract(connectTestBus));

it('names the setting when no broker answers', async () => {
  const brokers = [`127.0.0.1:${await freePort()}`];
  await expect(connectKafkaBus({ brokers, clientId: 'test', logger: silentLogger })).rejects.toMatchObject({
    name: 'StartupError',
    message: expect.stringContaining('IDGATE_KAFKA_BROKERS'),
  });
});

it('lets several processes create one topic at once', async () => {
  const buses = await Promise.all([1, 2, 3].map(connectTestBus));
  const topic = { name: uniquePrefix(), partitions: 2, retentionMs: 60_000 };
  const results = await Promise.allSettled(buses.map((bus) => bus.ensureTopics([topic])));
  await Promise.all(buses.map((bus) => bus.close()));
  expect(results.filter(({ status }) => status === 'rejected')).toEqual([]);
});

it('creates a topic again that was deleted under it, and goes on delivering', async () => {
  const [bus, operator] = await Promise.all([connectTestBus(), connectTestBus()]);
  const topic = { name: uniquePrefix(), partitions: 1, retentionMs: 60_000 };
  const publish = (text: string) => bus.publish(topic.name, { key: 'k', headers: {}, value: Buffer.from(text) });
  const got: string[] = [];
  try {
    await bus.ensureTopics([topic]);
    await bus.subscribe({ topic: topic.name, onMessage: ({ value }) => void got.push(value.toString()) });
    await Promise.all(Array.from({ length: 1000 }, () => publish('before')));
    await until(() => got.length === 1000);
    await operator.deleteTopics([topic.name]);
    await until(async () => (await publish('after'), got.includes('after')));
    expect(got.at(-1)).toBe('after');
  } finally {
    await Promise.all([bus.close(), operator.close()]);
  }
});

it('goes on publishing when a topic is deleted that it cannot create again', async () => {
  const [bus, operator] = await Promise.all([connectTestBus(), connectTestBus()]);
  const [retired, fresh] = [1, 2].map(() => ({ name: uniquePrefix(), partitions: 1, retentionMs: 60_000 }));
  const message = { key: 'k', headers: {}, value: Buffer.from('text') };
  try {
    await operator.ensureTopics([retired]);
    await bus.publish(retired.name, message);
    await operator.deleteTopics([retired.name]);
    await operator.ensureTopics([fresh]);
    // The first message to a topic makes kafkajs ask about every topic that it has ever written to.
    await expect(bus.publish(fresh.name, message)).resolves.toBeUndefined();
  } finally {
    await Promise.all([bus.close(), operator.close()]);
  }
});

it('reads what another client has compressed in a way that kafkajs cannot undo', async () => {
  const { CompressionCodecs: codecs, CompressionTypes, Kafka, Partitioners, logLevel } = kafkajs;
  const missing = codecs[CompressionTypes.Snappy];
  // Snappy's form for up to 60 bytes as they are: the length, and the tag of a literal.
  const compress = ({ buffer }) => Buffer.concat([Buffer.of(buffer.length, (buffer.length - 1) << 2), buffer]);
  const bus = await connectTestBus();
  const producer = new Kafka({ brokers: brokers(), logLevel: logLevel.NOTHING }).producer({
    createPartitioner: Partitioners.DefaultPartitioner,
  });
  const [topic, got] = [uniquePrefix(), []];
  try {
    await bus.ensureTopics([{ name: topic, partitions: 1, retentionMs: 60_000 }]);
    await bus.subscribe({ topic, onMessage: ({ value }) => void got.push(value.toString()) });
    await producer.connect();
    codecs[CompressionTypes.Snappy] = () => ({ compress, decompress: missing });
    await producer.send({ topic, compression: CompressionTypes.Snappy, messages: [{ value: 'squeezed' }] });
    await bus.publish(topic, { key: 'k', headers: {}, value: Buffer.from('plain') });
    await until(() => got.length === 2);
    expect(got).toEqual(['squeezed', 'plain']);
  } finally {
    codecs[CompressionTypes.Snappy] = missing;
    await Promise.all([bus.close(), producer.disconnect()]);
  }
});
