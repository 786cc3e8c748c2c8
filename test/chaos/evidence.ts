// What is left after a run: at the readers, on Kafka, in Redis, in the API and in the audit log.
import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connectKafkaBus, topicsFor } from '#messaging';
import { loadConfig, silentLogger } from '#runtime';
import { connectRedis } from '#store';
import { until } from '../../libs/messaging/src/testing/until.js';
import { jsonLines, launch, succeed } from '../support/command.js';
import { AGENTS, type Airport } from './airport.js';
import type { Fault } from './faults.js';

/** Read from the topic's start, up to a mark that is put behind each reader's events. */
async function openingsOnUplink({ env }: Airport) {
  const bus = await connectKafkaBus({ brokers: [env.IDGATE_KAFKA_BROKERS], clientId: 'chaos', logger: silentLogger });
  const [topic, mark] = [topicsFor('chaos').uplink.name, randomUUID()];
  const [openings, unread] = [new Map<string, string>(), new Set(Object.values(AGENTS).flat())];
  try {
    await Promise.all([...unread].map((key) => bus.publish(topic, { key, headers: { mark }, value: Buffer.of() })));
    await bus.subscribe({
      topic,
      group: mark,
      onMessage({ key, headers, value }) {
        if (headers.ce_type === 'idgate.session.opened') {
          openings.set(JSON.parse(value.toString()).sessionId, key);
        } else if (headers.mark === mark) {
          unread.delete(key);
        }
      },
    });
    await until(() => unread.size === 0, 120_000);
  } finally {
    await bus.close();
  }
  return [...openings].map(([id, readerId]) => ({ id, readerId }));
}

/** The opening that each session came from, once none is left for the sweep. */
async function storedOpenings({ env }: Airport) {
  const redis = await connectRedis(loadConfig(env).redisUrl);
  try {
    await until(async () => (await redis.zcard('chaos:sessions-due')) === 0).catch(() => undefined);
    const sessions = (await redis.mget(await redis.keys('chaos:session:*'))).map((text) => JSON.parse(text));
    return Object.fromEntries(sessions.map(({ id, presentationId }) => [id, presentationId]));
  } finally {
    redis.disconnect();
  }
}

async function documentNumbers({ gateways, token }: Airport, ids: string[]) {
  const numbers = {};
  for (const [i, id] of ids.entries()) {
    const { url } = gateways[i % gateways.length];
    const answer = await fetch(`${url}/v1/sessions/${id}`, { headers: { authorization: `Bearer ${token}` } });
    numbers[id] = /"documentNumber":"(\w+)"/.exec(await answer.text())?.[1];
  }
  return numbers;
}

/** The exit status of `idgate audit verify`, which is given the export and the public key alone. */
export async function verifyExport({ folder }: Airport, text: string) {
  const file = join(folder, `${randomUUID()}.jsonl`);
  writeFileSync(file, text);
  return (await launch(['audit', 'verify', file, '--key', join(folder, 'audit.pem')]).ended).status;
}

export async function gather(airport: Airport, faults: Fault[]) {
  const { env, events, folder } = airport;
  const openings = await openingsOnUplink(airport);
  const openingOf = await storedOpenings(airport);
  const of = (event: string) => events.filter((each) => each.event === event);
  const killed = of('killed').map(({ life }) => life);
  const cards = of('placed').map(({ card, readerId, specimen, life, at }) => ({
    ...{ id: card, readerId, placedAt: at, ...airport.specimens.get(specimen), agentKilled: killed.includes(life) },
    openings: of('opened').flatMap((each) => (each.card === card ? [each.opening] : [])),
    shown: of('shown').filter((each) => each.card === card),
    repeatedApdus: of('repeated-apdu').filter((each) => each.card === card).length,
  }));
  const verdictIds = of('shown').flatMap(({ verdict, resultId }) => (verdict === 'aborted' ? [] : [resultId]));
  const [numbers, key] = await Promise.all([
    documentNumbers(airport, verdictIds),
    succeed(['audit', 'key'], env),
    succeed(['audit', 'checkpoint'], env),
  ]);
  writeFileSync(join(folder, 'audit.pem'), key);
  const exported = await succeed(['audit', 'export'], env);
  const records = jsonLines(exported);
  return {
    ...{ faults, openings, openingOf, cards, numbers, exported },
    outcomes: records.filter(({ type }) => type === 'session.ended'),
    dropped: records.filter(({ type }) => type === 'event.dropped').map(({ cause }) => cause),
    meddled: of('meddled').map(({ how }) => how),
  };
}

export type Evidence = Awaited<ReturnType<typeof gather>>;
