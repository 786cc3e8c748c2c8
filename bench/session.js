// A passport's session through agent, bus and gateway, with network delay added: batched, beside one APDU at a time.
// Run `npm run build` first. With IDGATE_KAFKA_BROKERS and IDGATE_REDIS_URL it runs on those.
import { cpus } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { TrustStore } from '#pki';
import { loadConfig, silentLogger as logger } from '#runtime';
import { createSpecimenPki, issuePassport } from '#specimens';
import { withStage } from '../dist/apps/cli/src/commands/demo/stage.js';
import { outcome, quantile } from './side-by-side.js';

const DELAYS_MS = [0, 50];
const TARGET = { delayMs: 50, roundTrips: 9, gain: 10 };
const WARM_UP = 10;
/** A row takes sessions until it has the most, or has the least and has run for ROW_MS. */
const MAX_RUNS = 31;
const MIN_RUNS = 3;
const ROW_MS = 3000;

const config = loadConfig(process.env);
const pki = createSpecimenPki();
const passports = [15, 60].map((kb) => ({ kb, passport: issuePassport(pki, { portrait: { bytes: kb * 1024 } }) }));
let delayMs = 0;

/** Half the round trip in each direction. Timers of one length fire in order, so the order is kept. */
function delay(bus) {
  const publish = bus.publish.bind(bus);
  bus.publish = async (topic, message) => {
    if (delayMs > 0 && /\.(uplink|downlink\.[^.]+)$/.test(topic)) {
      await sleep(delayMs / 2);
    }
    return publish(topic, message);
  };
}

/** From the passport touching the reader to the reader showing the verdict. */
async function session({ gate, gateway }, passport) {
  const [start, cpuStart] = [performance.now(), process.cpuUsage()];
  const { verdict, reason, resultId } = await gate.present(passport.chip(), { kind: 'mrz', text: passport.mrz });
  const [ms, { user, system }] = [performance.now() - start, process.cpuUsage(cpuStart)];
  gate.remove();
  if (verdict !== 'valid') {
    throw new Error(`The session ended ${verdict} (${reason})`);
  }
  return { ms, cpuMs: (user + system) / 1000, ...(await gateway.result(resultId)).stats };
}

async function measure(stage, passport) {
  const [runs, deadline] = [[], performance.now() + ROW_MS];
  do {
    runs.push(await session(stage, passport));
  } while (runs.length < MIN_RUNS || (runs.length < MAX_RUNS && performance.now() < deadline));
  const [low, ms, high] = [0.25, 0.5, 0.75].map((share) =>
    quantile(
      runs.map((run) => run.ms),
      share,
    ),
  );
  return {
    ...runs[0],
    runs: runs.length,
    low,
    ms,
    high,
    cpuMs: quantile(
      runs.map((run) => run.cpuMs),
      0.5,
    ),
  };
}

function measureAll(batching) {
  const options = { config, keepAudit: false, http: false, trust: new TrustStore(pki.trust()), logger, batching };
  return withStage(options, async (stage) => {
    delay(stage.bus);
    delayMs = 0;
    for (let i = 0; i < WARM_UP; i++) {
      await session(stage, passports[0].passport);
    }
    const rows = [];
    for (const { kb, passport } of passports) {
      for (delayMs of DELAYS_MS) {
        rows.push({ kb, delayMs, ...(await measure(stage, passport)) });
      }
    }
    return rows;
  });
}

console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}`);
console.log(
  `${config.kafkaBrokers ? 'Kafka' : 'Memory bus'}, ${config.redisUrl ? 'Redis' : 'data folder'}. Medians and quartiles.`,
);
console.log('The chip answers at once. CPU is that of chip, agent and gateway together.\n');
const [batched, single] = [await measureAll(true), await measureAll(false)];
const cells = ({ low, ms, high, roundTrips, cpuMs, runs }) =>
  `${ms.toFixed(0)} (${low.toFixed(0)} to ${high.toFixed(0)}) | ${roundTrips} | ${cpuMs.toFixed(0)} | ${runs}`;
const columns = (name) => `${name}, ms | Round trips | CPU, ms | Runs`;
console.log(`| Portrait | Added delay | ${columns('Batched')} | ${columns('One APDU at a time')} | Gain |`);
console.log(`|${'---|'.repeat(11)}`);
batched.forEach((row, i) => {
  const gain = (single[i].ms / row.ms).toFixed(1);
  console.log(`| ${row.kb} KB | ${row.delayMs} ms | ${cells(row)} | ${cells(single[i])} | ${gain}× |`);
});
const { delayMs: atMs, roundTrips, gain } = TARGET;
const holds = batched.every(
  (row, i) => row.delayMs !== atMs || (row.roundTrips <= roundTrips && single[i].ms / row.ms >= gain),
);
console.log(`\nAt ${atMs} ms, the target of ${roundTrips} round trips and ${gain}× is ${outcome(holds)}`);
