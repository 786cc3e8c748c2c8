// Round trips between agent and gateway on Kafka, sealed, beside a bare kafkajs echo on the same broker that makes one
// `send` for each message. Both ends of each are in this process. Run it with `node scripts/services.js run`.
import { randomBytes } from 'node:crypto';
import { Kafka, Partitioners, logLevel } from 'kafkajs';
import { GatewayLink, connectKafkaBus, generateIdentity, topicsFor } from '#messaging';
import { ReaderAgent, VirtualReader } from '#reader-agent';
import { silentLogger as logger } from '#runtime';
import { outcome, quantile } from './side-by-side.js';

const brokers = process.env.IDGATE_KAFKA_BROKERS?.split(',');
if (!brokers) {
  throw new Error('Run this as: node scripts/services.js run node bench/kafka.js');
}
const BYTES = 300;
const SESSIONS = 32;
const WARM_UP_MS = 4000;
const ROUNDS = 9;
const ROUND_MS = 700;

const prefix = `bench-${randomBytes(4).toString('hex')}`;
const payload = randomBytes(BYTES);
const ids = Array.from({ length: SESSIONS }, (_, index) => `gate-${index}`);

/** Each contender has a function for each session, which makes one round trip. */
async function sealed() {
  const topics = topicsFor(prefix);
  const buses = await Promise.all(
    ['gateway', 'agent'].map((clientId) => connectKafkaBus({ brokers, clientId, logger })),
  );
  const [identity, { publicKey, privateKey }] = [generateIdentity(), generateIdentity()];
  const sessions = [];
  let allOpen;
  const opened = new Promise((resolve) => (allOpen = resolve));
  const port = {
    findAgent: async (id) => ({ id, publicKey, readerIds: ids }),
    onSession: async (session) => void (sessions.push(session) === SESSIONS && allOpen()),
    onMissed: async () => undefined,
    onStatus: () => undefined,
    onDropped: ({ cause }) => console.error(`An event was dropped: ${cause}`),
  };
  // The sessions rest while the other contender is measured.
  const limits = { gatewaySilenceMs: 600_000, unusedSessionMs: 600_000 };
  const link = new GatewayLink({ bus: buses[0], topics, identity, port, logger, limits });
  await link.start();
  const readers = ids.map((id) => new VirtualReader(id));
  const credentials = {
    version: 1,
    agentId: 'bench',
    readerIds: ids,
    privateKey,
    gatewayPublicKey: identity.publicKey,
  };
  const agent = new ReaderAgent({ bus: buses[1], topics, credentials, readers, logger, limits });
  await agent.start();
  const answer = Buffer.concat([payload, Buffer.of(0x90, 0)]);
  readers.forEach((reader) => void reader.present({ transmit: () => answer }, { kind: 'can', text: '123456' }));
  await opened;
  return {
    trips: sessions.map((session) => async () => {
      const [echo] = await session.exchange([{ apdu: payload }]);
      if (!echo.equals(answer)) {
        throw new Error('The answer is not the one that the card gave');
      }
    }),
    async close() {
      await agent.stop();
      await link.stop();
      await buses[0].deleteTopics(
        [topics.uplink, topics.results, topics.audit, topics.downlink('bench')].map(({ name }) => name),
      );
      await Promise.all(buses.map((bus) => bus.close()));
    },
  };
}

async function bare() {
  const kafka = new Kafka({ brokers, logLevel: logLevel.NOTHING });
  const [there, back] = [`${prefix}.there`, `${prefix}.back`];
  const admin = kafka.admin();
  await admin.createTopics({ topics: [there, back].map((topic) => ({ topic, numPartitions: 1 })) });
  const producers = [there, back].map(() => kafka.producer({ createPartitioner: Partitioners.DefaultPartitioner }));
  await Promise.all(producers.map((producer) => producer.connect()));
  const waiting = new Map();
  const consume = async (topic, onMessage) => {
    const consumer = kafka.consumer({ groupId: topic, maxWaitTimeInMs: 500 });
    await consumer.subscribe({ topic, fromBeginning: true });
    await consumer.run({ eachMessage: async ({ message }) => void onMessage(message) });
    return consumer;
  };
  const consumers = await Promise.all([
    consume(there, ({ key, value }) => producers[1].send({ topic: back, messages: [{ key, value }] })),
    consume(back, ({ key }) => waiting.get(String(key))()),
  ]);
  return {
    trips: ids.map(
      (key) => () =>
        new Promise((resolve, reject) => {
          waiting.set(key, resolve);
          producers[0].send({ topic: there, messages: [{ key, value: payload }] }).catch(reject);
        }),
    ),
    async close() {
      await Promise.all([...consumers, ...producers].map((client) => client.disconnect()));
      await admin.deleteTopics({ topics: [there, back] });
      await admin.disconnect();
    },
  };
}

async function round(trips, ms) {
  const [start, times] = [performance.now(), []];
  const repeat = async (trip) => {
    for (let before = performance.now(); before < start + ms; before = performance.now()) {
      await trip();
      times.push(performance.now() - before);
    }
  };
  await Promise.all(trips.map(repeat));
  return { latency: quantile(times, 0.5), rate: (1000 * times.length) / (performance.now() - start) };
}

const contenders = { 'idgate, sealed': await sealed(), 'bare kafkajs': await bare() };

/** In turns, so that other work on the machine weighs on both alike. Returns idgate's median over the echo's. */
async function compare(sessions, figure, unit) {
  const rounds = Object.values(contenders).map(() => []);
  for (let count = 0; count <= ROUNDS; count++) {
    for (const [index, { trips }] of Object.values(contenders).entries()) {
      rounds[index].push((await round(trips.slice(0, sessions), count === 0 ? WARM_UP_MS : ROUND_MS))[figure]);
    }
  }
  const [ours, theirs] = Object.keys(contenders).map((name, index) => {
    const [low, median, high] = [0.25, 0.5, 0.75].map((share) => quantile(rounds[index].slice(1), share));
    const shown = (value) => value.toFixed(figure === 'rate' ? 0 : 2);
    console.log(
      `${`${name}, ${sessions} at once`.padEnd(30)}${shown(median)} ${unit} (quartiles ${shown(low)} to ${shown(high)})`,
    );
    return median;
  });
  return ours / theirs;
}

const latency = await compare(1, 'latency', 'ms');
console.log(`${latency.toFixed(2)} times the echo's latency: the target of at most 1.5 is ${outcome(latency <= 1.5)}`);
const rate = await compare(SESSIONS, 'rate', 'a second');
console.log(`${rate.toFixed(2)} times the echo's rate: the target of more than 1 is ${outcome(rate > 1)}`);
await Promise.all(Object.values(contenders).map(({ close }) => close()));
