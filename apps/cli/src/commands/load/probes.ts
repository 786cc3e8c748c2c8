// What a load run asks of the gateways and the store.
import { StartupError, errorMessage } from '#runtime';
import type { Redis } from '#store';
import { printable } from '../../render/terminal.js';
import type { Site } from './site.js';

export interface GatewaySample {
  readonly cpuSeconds: number;
  readonly memoryBytes: number;
  readonly results: number;
  /** Over the last minute at most; of the worst worker. */
  readonly lagSeconds?: { readonly p99: number; readonly max: number };
}

export interface AuditFindings {
  /** Outcomes that a reader showed, and that the log lacks or has otherwise. */
  readonly missing: number;
  /** Sessions that were interrupted or refused. An agent starts most of them again without a word. */
  readonly interrupted: number;
  /** As exported, checkpoints included. */
  readonly bytes: number;
}

/** Bytes, by how long they are kept. */
export interface RedisCosts {
  readonly result: number;
  readonly personalData: number;
  readonly markers: number;
  readonly audit: number;
}

const SAMPLED_KEYS = 200;

const seriesIn = (text: string, name: string): number[] =>
  [...text.matchAll(new RegExp(`^${name}(?:\\{.*\\})? (\\S+)`, 'gm'))].map(([, value]) => Number(value));

/** The sum of a metric's series in Prometheus text, or `undefined` when it has none. */
export function metricIn(text: string, name: string): number | undefined {
  const values = seriesIn(text, name);
  return values.length === 0 ? undefined : values.reduce((sum, value) => sum + value);
}

/** Throws a `StartupError`. */
export async function sampleGateway(url: string): Promise<GatewaySample> {
  try {
    const answer = await fetch(`${url.replace(/\/(metrics\/?)?$/, '')}/metrics`, {
      signal: AbortSignal.timeout(10_000),
    });
    const text = await answer.text();
    const cpuSeconds = metricIn(text, 'process_cpu_seconds_total');
    const memoryBytes = metricIn(text, 'process_resident_memory_bytes');
    const results = metricIn(text, 'idgate_results_total') ?? 0;
    if (cpuSeconds === undefined || memoryBytes === undefined) {
      throw new Error(`it answered ${answer.status}, without a gateway's metrics`);
    }
    const lag = (of: string): number => Math.max(...seriesIn(text, `nodejs_eventloop_lag_${of}_seconds`));
    return { cpuSeconds, memoryBytes, results, lagSeconds: { p99: lag('p99'), max: lag('max') } };
  } catch (error) {
    throw new StartupError(
      printable(`Cannot read /metrics of ${url}: ${errorMessage((error as Error).cause ?? error)}`),
    );
  }
}

/** @param shown Reader and verdict, by the result's id. */
export async function checkAudit(
  entries: AsyncIterable<object> | Iterable<object>,
  shown: ReadonlyMap<string, string>,
  readerIds: ReadonlySet<string>,
): Promise<AuditFindings> {
  const unconfirmed = new Map(shown);
  let [interrupted, bytes] = [0, 0];
  for await (const entry of entries) {
    const { id = '', type, readerId = '', verdict = '' } = entry as Record<string, string | undefined>;
    const isOurs = type === 'session.ended' && readerIds.has(readerId);
    if (isOurs && unconfirmed.get(id) === `${readerId} ${verdict}`) {
      unconfirmed.delete(id);
    }
    interrupted += Number(isOurs && verdict === 'aborted' && !shown.has(id));
    bytes += isOurs || type === 'checkpoint' ? JSON.stringify(entry).length + 1 : 0;
  }
  return { missing: unconfirmed.size, interrupted, bytes };
}

async function usage(redis: Redis, key: string): Promise<number> {
  return Number(await redis.call('MEMORY', 'USAGE', key, 'SAMPLES', SAMPLED_KEYS));
}

async function meanUsage(redis: Redis, match: string): Promise<number> {
  const keys: string[] = [];
  for await (const page of redis.scanStream({ match, count: 2000 }) as AsyncIterable<string[]>) {
    if (keys.push(...page) >= SAMPLED_KEYS) {
      break;
    }
  }
  const sizes = (await Promise.all(keys.slice(0, SAMPLED_KEYS).map((key) => usage(redis, key)))).filter(Boolean);
  return sizes.reduce((sum, size) => sum + size, 0) / (sizes.length || 1);
}

/** For one session. `undefined` when the Redis user may not run SCAN or MEMORY USAGE. */
export async function measureRedis({ stores: { redis }, config }: Site): Promise<RedisCosts | undefined> {
  const key = (name: string): string => `${config.redisPrefix}:${name}`;
  if (!redis) {
    return undefined;
  }
  try {
    const listed = (await usage(redis, key('sessions'))) / ((await redis.zcard(key('sessions'))) || 1);
    return {
      // It is listed among all sessions, and among its reader's.
      result: (await meanUsage(redis, key('session:*'))) + 2 * listed,
      personalData: await meanUsage(redis, key('personal:*:data')),
      markers: (await meanUsage(redis, key('presentation:*'))) + (await meanUsage(redis, key('audit:outcome:*'))),
      audit: (await usage(redis, key('audit'))) / ((await redis.xlen(key('audit'))) || 1),
    };
  } catch (error) {
    if (errorMessage(error).includes('NOPERM')) {
      return undefined;
    }
    throw error;
  }
}
