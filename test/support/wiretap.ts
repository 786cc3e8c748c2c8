// Reads what Kafka has kept, with a client of its own, and searches it.
import { randomUUID } from 'node:crypto';
import kafkajs from 'kafkajs';
import { until } from '../../libs/messaging/src/testing/until.js';
import { brokers } from './services.js';

const kafka = () => new kafkajs.Kafka({ brokers: brokers(), logLevel: kafkajs.logLevel.NOTHING });

async function withAdmin<T>(work: (admin: kafkajs.Admin) => Promise<T>) {
  const admin = kafka().admin();
  await admin.connect();
  return work(admin).finally(() => admin.disconnect());
}

export const topicsUnder = (prefix: string) =>
  withAdmin(async (admin) => (await admin.listTopics()).filter((name) => name.startsWith(prefix)).sort());

/** Every record of every topic under the prefix: its key, the names and values of its headers, and its value. */
export async function readEverything(prefix: string) {
  const topics = await topicsUnder(prefix);
  let count = 0;
  for (const topic of topics) {
    count += (await withAdmin((admin) => admin.fetchTopicOffsets(topic))).reduce((sum, { high }) => sum + +high, 0);
  }
  const records: { topic: string; fields: Buffer[] }[] = [];
  const consumer = kafka().consumer({ groupId: randomUUID(), maxWaitTimeInMs: 100 });
  await consumer.connect();
  await consumer.subscribe({ topics, fromBeginning: true });
  await consumer.run({
    async eachMessage({ topic, message: { key, headers = {}, value } }) {
      const fields = [key, ...Object.entries(headers).flat(2), value];
      records.push({ topic, fields: fields.map((field) => Buffer.from(field ?? '')) });
    },
  });
  await until(() => records.length >= count).finally(() => consumer.disconnect());
  return records;
}

/** Raw, in hex, and in both base64 alphabets at each of the three alignments, less what its neighbours change. */
function spellings(secret: Buffer) {
  const aligned = (['base64', 'base64url'] as const).flatMap((encoding) =>
    [0, 1, 2].map((shift) =>
      Buffer.concat([Buffer.alloc(shift), secret])
        .toString(encoding)
        .slice(Math.ceil((shift * 4) / 3), Math.floor(((shift + secret.length) * 4) / 3)),
    ),
  );
  const hex = secret.toString('hex');
  return [secret, ...[hex, hex.toUpperCase(), ...aligned].map((text) => Buffer.from(text))];
}

/** The names of the secrets that the fields hold, also under one further layer of base64. */
export function search(fields: Buffer[], secrets: [name: string, bytes: Buffer][]) {
  const inner = fields.flatMap((field) => field.toString('latin1').match(/[\w+/-]{12,}/g) ?? []);
  const haystack = Buffer.concat([...fields, ...inner.map((text) => Buffer.from(text, 'base64'))]);
  const found = secrets.filter(([, bytes]) => spellings(bytes).some((needle) => haystack.includes(needle)));
  return [...new Set(found.map(([name]) => name))];
}
