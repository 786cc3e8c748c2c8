import { hostname } from 'node:os';
import { startGateway } from '#gateway';
import { type Config, type Logger, createLogger, startTracing } from '#runtime';
import { type Stores, followTrust, openStores } from '#store';
import type { RunningTrustSync } from '#trust-sync';
import { logLevelBesideDisplay } from '../../process.js';
import { loadTrustFiles } from '../../trust-files.js';
import { connectBus, explained, readConfig, untilSignal } from '../../services.js';
import type { StationFlags } from '../reader-agent/stations.js';
import { withFiles } from './trust.js';
import { isSupervisor, leavePrimary, shareMetrics, supervise } from './workers.js';

/** Those of the stations are only for `serve`. */
export interface GatewayFlags extends StationFlags {
  readonly trust?: readonly string[];
}

type Role = 'serve' | 'gateway';
type Stop = () => Promise<unknown>;

/** Less than the 30 s after which Kubernetes kills a process. */
const STOP_LIMIT_MS = 25_000;

/** What a new installation still lacks. */
async function advice(config: Config, stores: Stores, hasReaders: boolean, anchors: number): Promise<string[]> {
  const hasKey = (await stores.apiKeys.list()).some(({ revokedAt }) => revokedAt === undefined);
  const lacks = [
    [!hasKey, 'There is no API key yet. Make one with `idgate key create NAME`.'],
    [
      anchors === 0 && !config.trustSources,
      'No issuer is trusted yet, so no document can be valid. Add a master list or a CSCA with `idgate trust add FILE`.',
    ],
    [
      !config.kafkaBrokers && !hasReaders,
      'There is no reader here, and without IDGATE_KAFKA_BROKERS no agent can connect, so only files can be verified. `idgate serve` takes a card reader as soon as it is plugged in; `idgate doctor` says what is missing.',
    ],
  ] as const;
  return lacks.flatMap(([lacking, text]) => (lacking ? [text] : []));
}

async function startSync(config: Config, stores: Stores, logger: Logger, stops: Stop[]): Promise<RunningTrustSync> {
  const { startTrustSync } = await import('#trust-sync');
  const sync = await startTrustSync({ config, snapshots: stores.trust, logger });
  stops.push(() => sync.stop());
  return sync;
}

/** Each part is put on `stops` as soon as it runs, so that a failure further on leaves nothing behind. */
async function start(role: Role, flags: GatewayFlags, config: Config, logger: Logger, stops: Stop[]): Promise<void> {
  const tracing = await startTracing('idgate-gateway', logger);
  stops.push(() => tracing.stop());
  const warn = logger.warn.bind(logger);
  const files = flags.trust && (await loadTrustFiles(flags.trust, { at: new Date(), warn, assume: 'csca' }));
  const stores = await openStores(config, { logger });
  stops.push(() => stores.close());
  const bus = await connectBus(config, `idgate-gateway-${hostname()}`, logger);
  stops.push(() => bus.close());
  const follower = await followTrust(stores.trust, { logger });
  stops.push(() => follower.stop());
  const sync = role === 'serve' ? await startSync(config, stores, logger, stops) : undefined;
  // Enrolled before the API answers, and stopped after the gateway has drained.
  const wantsReaders = role === 'serve' && (flags.readers !== false || flags.virtual !== undefined);
  const readers = wantsReaders ? await import('../serve/readers.js') : undefined;
  const local = await readers?.prepareLocalReaders(flags, { config, stores, bus, logger }, stops);

  const trust = files ? withFiles(follower.snapshot, files) : follower.current;
  const gateway = await startGateway({ config, bus, stores, trust, logger, moreMetrics: sync?.metrics, shareMetrics });
  stops.push(() => gateway.stop());
  const hasReaders = (await local?.start()) ?? false;

  const anchors = follower.snapshot().material.anchors.length + (files?.anchors.length ?? 0);
  const store = config.redisUrl ? 'Redis' : config.dataDir;
  const notes = await advice(config, stores, hasReaders, anchors);
  logger.info({ url: gateway.url, store, bus: config.kafkaBrokers ?? 'in process', anchors }, 'The gateway is ready');
  if (role === 'serve') {
    const lines = [`idgate is listening on ${gateway.url ?? ''}, with its store in ${store}.`, ...notes];
    process.stdout.write(`${lines.join('\n')}\n`);
  } else {
    notes.forEach((text) => {
      logger.warn(text);
    });
  }
}

export async function runGateway(role: Role, flags: GatewayFlags): Promise<void> {
  const config = readConfig();
  const logger = createLogger({
    name: role,
    level: role === 'serve' ? logLevelBesideDisplay(config) : config.logLevel,
  });
  if (role === 'gateway' && isSupervisor(config)) {
    process.exitCode = await supervise(config, logger);
    return;
  }
  const signalled = untilSignal();
  const stops: Stop[] = [];
  try {
    await start(role, flags, config, logger, stops);
    logger.info({ signal: await signalled }, 'Stopping');
  } catch (error) {
    throw explained(error);
  } finally {
    setTimeout(() => {
      logger.error('Not everything stopped in time');
      process.exit(1);
    }, STOP_LIMIT_MS).unref();
    for (const stop of stops.reverse()) {
      await stop().catch((err: unknown) => {
        logger.error({ err }, 'A part did not stop cleanly');
      });
    }
    leavePrimary();
  }
}
