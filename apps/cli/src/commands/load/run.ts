import { setTimeout as sleep } from 'node:timers/promises';
import { HEARTBEAT_MS } from '#messaging';
import { StartupError, createLogger, errorMessage } from '#runtime';
import { UsageError } from '../../exit.js';
import { note, printable, renderJson } from '../../render/terminal.js';
import { explained, readConfig, untilSignal } from '../../services.js';
import { type LoadDocument, createMix } from './mix.js';
import { checkAudit, measureRedis, sampleGateway } from './probes.js';
import { type Fleet, Tally, drive, present, startFleet } from './readers.js';
import { type Report, type Sample, megabytesIn, percentile, renderReport, reportOf, total } from './report.js';
import { type Defer, type Site, checkIsForTests, openSite } from './site.js';

export interface LoadFlags {
  readonly readers: number;
  readonly every: number;
  readonly minutes: number;
  readonly readersPerAgent: number;
  readonly mix?: string;
  readonly gateways: number;
  readonly gateway?: readonly string[];
  readonly json?: true;
}

const SAMPLE_EVERY_MS = 5000;
/** As a shell reports a command that SIGINT ended. */
const INTERRUPTED = 130;

function checkedUrl(text: string): string {
  const address = /^[a-z]+:\/\//i.test(text.trim()) ? text.trim() : `http://${text.trim()}`;
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.username + url.password + url.search !== '') {
    throw new UsageError('--gateway takes addresses such as http://gw-1:8080, without a password or a query');
  }
  return url.href;
}

async function sample({ urls }: Site, fleet: Fleet): Promise<Sample> {
  const { user, system } = process.cpuUsage();
  const own = { seconds: performance.now() / 1000, ownCpuSeconds: (user + system) / 1e6, kafkaBytes: fleet.bytes() };
  return { ...own, gateways: await Promise.all(urls.map((url) => sampleGateway(url).catch(() => undefined))) };
}

function showProgress(tally: Tally, samples: readonly Sample[], now: Sample, since: number): void {
  const recent = tally.latenciesMs.slice(since).sort((a, b) => a - b);
  const rate = recent.length / (now.seconds - (samples.at(-1)?.seconds ?? 0));
  note(
    `${(now.seconds - (samples[0]?.seconds ?? 0)).toFixed(0).padStart(4)} s  ${tally.latenciesMs.length} done, ` +
      `${rate.toFixed(1)}/s, p50 ${percentile(recent, 50) ?? '-'} ms, p99 ${percentile(recent, 99) ?? '-'} ms, ` +
      `${total(tally.wrong)} wrong, ${total(tally.errors)} errors, ${tally.unanswered} lost, ${megabytesIn(now) ?? '-'} MB`,
  );
}

/** Each kind of document once, so that a cluster that cannot serve them fails now and not after the run. */
async function warmUp({ readers }: Fleet, documents: readonly LoadDocument[], signal: AbortSignal): Promise<void> {
  const tally = new Tally();
  for (const [i, document] of documents.entries()) {
    const reader = readers[i % readers.length];
    if (reader && !signal.aborted) {
      await present(document, reader, tally);
    }
    if (tally.unanswered > 0) {
      throw new StartupError(
        'No gateway answers the readers. Check that its Kafka, Redis and prefixes are the ones given here',
      );
    }
  }
}

async function measure(
  site: Site,
  fleet: Fleet,
  documents: readonly LoadDocument[],
  flags: LoadFlags,
  signal: AbortSignal,
): Promise<Report> {
  const idle = [await sample(site, fleet)];
  await sleep(HEARTBEAT_MS, undefined, { signal }).catch(() => undefined);
  const first = await sample(site, fleet);
  const [tally, samples, from] = [new Tally(), [first], (await site.stores.audit.head()).seq + 1];
  idle.push(first);

  const driven = drive(
    fleet.readers,
    { documents, everyMs: flags.every * 1000, durationMs: flags.minutes * 60_000, signal },
    tally,
  );
  for (let over = false, since = 0; !over; since = tally.latenciesMs.length) {
    over = await Promise.race([driven.then(() => true), sleep(SAMPLE_EVERY_MS, false, { ref: false })]);
    const now = await sample(site, fleet);
    if (!over) {
      showProgress(tally, samples, now, since);
    }
    samples.push(now);
  }
  const audit = await checkAudit(
    site.stores.audit.entries(from),
    tally.shown,
    new Set(fleet.readers.map(({ id }) => id)),
  );
  return reportOf({
    readers: flags.readers,
    everySeconds: flags.every,
    tally,
    idle,
    samples,
    audit,
    redis: await measureRedis(site),
  });
}

async function run(flags: LoadFlags, signal: AbortSignal, defer: Defer): Promise<Report | undefined> {
  const config = readConfig();
  const { trust, documents } = createMix(flags.mix);
  const urls = flags.gateway && [
    ...new Set(
      flags.gateway
        .flatMap((text) => text.split(','))
        .filter(Boolean)
        .map(checkedUrl),
    ),
  ];
  if (!config.kafkaBrokers || !config.redisUrl) {
    throw new UsageError('Set IDGATE_KAFKA_BROKERS and IDGATE_REDIS_URL. In a clone, `npm run bench:load` starts both');
  }
  if (urls) {
    checkIsForTests(config);
    await Promise.all(urls.map(sampleGateway));
  }
  const logger = createLogger({
    name: 'load',
    level: process.env.IDGATE_LOG_LEVEL?.trim() ? config.logLevel : 'error',
  });
  note(`Bringing ${flags.readers} readers online`);
  const site = await openSite({ ...flags, config, gateways: urls ?? flags.gateways, trust, logger }, defer);
  const fleet = await startFleet(site, logger, defer);
  await warmUp(fleet, documents, signal);
  if (signal.aborted) {
    return undefined;
  }
  note(`Measuring the idle gateways for ${HEARTBEAT_MS / 1000} s, then presenting documents`);
  return measure(site, fleet, documents, flags, signal);
}

/** Returns the exit status. */
export async function runLoad(flags: LoadFlags): Promise<number> {
  const stop = new AbortController();
  const steps: Parameters<Defer>[0][] = [];
  let status = INTERRUPTED;
  void untilSignal().then(stop.abort.bind(stop));
  try {
    const report = await run(flags, stop.signal, (step) => steps.unshift(step));
    if (report) {
      process.stdout.write(flags.json ? renderJson(report) : renderReport(report).replace(/.+/g, printable));
      status = stop.signal.aborted ? INTERRUPTED : Number(!report.passed);
    }
  } catch (error) {
    throw explained(error);
  } finally {
    for (const step of steps) {
      await step().catch((error: unknown) => {
        note(`Something named load-… is left, and docs/sizing.md says how to remove it: ${errorMessage(error)}`);
        status ||= 1;
      });
    }
  }
  return status;
}
