// A real agent on a bus that repeats and delays, whose readers are given one passport after another. Each card stays
// until it has a verdict. It prints what happens at the readers as JSON lines, and takes its mode from standard input.
import { readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { connectKafkaBus, parseAgentCredentials, topicsFor } from '#messaging';
import { ReaderAgent, VirtualReader } from '#reader-agent';
import { createLogger } from '#runtime';
import { loadSpecimens } from '../../dist/apps/cli/src/commands/specimens/folder.js';
import { seeded } from './random.js';

const [credentialsFile, specimensFolder, life] = process.argv.slice(2);
const { IDGATE_KAFKA_BROKERS, IDGATE_TOPIC_PREFIX, CHAOS_SEED } = process.env;
const credentials = parseAgentCredentials(readFileSync(credentialsFile));
const specimens = [...(await loadSpecimens(specimensFolder))];
const logger = createLogger({ level: 'warn' });
const topics = topicsFor(IDGATE_TOPIC_PREFIX);
const cards = new Map();
/** `calm`; `noisy` repeats and delays; `stormy` also reorders; `closed` takes no new card. */
let mode = 'calm';

const say = (event, fields) => process.stdout.write(`${JSON.stringify({ event, at: Date.now(), life, ...fields })}\n`);

function meddler(direction) {
  const random = seeded(CHAOS_SEED, life, direction);
  const lines = new Map();
  return (message, deliver) => {
    const rate = { noisy: 0.05, stormy: 0.25 }[mode] ?? 0;
    const later = (how, ms) => (say('meddled', { how }), sleep(ms));
    if (random() < rate) {
      void later('repeated', 3000 * random() ** 3)
        .then(deliver)
        .catch(() => undefined);
    }
    if (mode === 'stormy' && random() < 0.1) {
      return later('overtaken', 1000 * random()).then(deliver);
    }
    const delayed = random() < rate ? later('delayed', 200 * random()) : undefined;
    const turn = Promise.all([lines.get(message.key), delayed]);
    lines.set(message.key, turn);
    return turn.then(deliver);
  };
}

function meddleWith(bus) {
  const [publish, subscribe] = [bus.publish.bind(bus), bus.subscribe.bind(bus)];
  const [up, down] = [meddler('up'), meddler('down')];
  bus.publish = (topic, message) => {
    if (message.headers.ce_type === 'idgate.session.opened') {
      say('opened', { card: cards.get(message.key), opening: JSON.parse(message.value).sessionId });
    }
    return up(message, () => publish(topic, message));
  };
  bus.subscribe = (subscriber) =>
    subscribe({ ...subscriber, onMessage: (message) => void down(message, () => subscriber.onMessage(message)) });
  return bus;
}

/** It takes about half a second to read, so that every fault meets sessions in progress. */
function watched(chip, card) {
  const seen = new Set();
  let sinceReset = 0;
  return {
    apdus: () => sinceReset,
    reset: () => ((sinceReset = 0), chip.reset()),
    async transmit(apdu) {
      // A SELECT in the clear is the same in every session. What is under secure messaging never is.
      if ((apdu[0] & 0x0c) !== 0 && seen.size === seen.add(apdu.toString('hex')).size) {
        say('repeated-apdu', { card });
      }
      sinceReset++;
      await sleep(5);
      return chip.transmit(apdu);
    },
  };
}

async function serve(reader) {
  const random = seeded(CHAOS_SEED, life, reader.id);
  const own = specimens.filter(([name]) => name.startsWith(`${reader.id}.`));
  for (let count = 0, pick = 0; ; count++) {
    await sleep(2000 * random());
    if (mode === 'closed') {
      return;
    }
    // Never the same twice in a row, so that the last card's result cannot pass for this one's.
    pick = (pick + 1 + Math.floor(random() * (own.length - 1))) % own.length;
    const [[specimen, { chip, scan }], card] = [own[pick], `${life}/${reader.id}/${count}`];
    const watchedChip = watched(chip(), card);
    cards.set(reader.id, card);
    say('placed', { card, readerId: reader.id, specimen });
    for (let next = reader.present(watchedChip, scan); ; next = reader.nextOutcome()) {
      const outcome = await next;
      say('shown', { card, ...outcome, apdus: watchedChip.apdus() });
      if (outcome.verdict !== 'aborted') {
        break;
      }
    }
    reader.remove();
  }
}

createInterface({ input: process.stdin })
  .on('line', (line) => (mode = line))
  .on('close', () => process.exit());
const bus = meddleWith(await connectKafkaBus({ brokers: [IDGATE_KAFKA_BROKERS], clientId: life, logger }));
const readers = credentials.readerIds.map((id) => new VirtualReader(id));
await new ReaderAgent({ bus, topics, credentials, readers, logger }).start();
say('ready');
await Promise.all(readers.map(serve));
say('finished');
