// The figures of a load run. docs/sizing.md has the formulas that the costs go into.
import type { AuditFindings, GatewaySample, RedisCosts } from './probes.js';
import type { Tally } from './readers.js';

export interface Sample {
  readonly seconds: number;
  /** `undefined` for one that did not answer. */
  readonly gateways: readonly (GatewaySample | undefined)[];
  readonly ownCpuSeconds: number;
  readonly kafkaBytes: number;
}

export interface Measurements {
  readonly readers: number;
  readonly everySeconds: number;
  readonly tally: Tally;
  /** Around a time when the readers were online, and had no document. */
  readonly idle: readonly Sample[];
  readonly samples: readonly Sample[];
  readonly audit: AuditFindings;
  readonly redis?: RedisCosts;
}

export interface Report extends Pick<Tally, 'presented' | 'skipped' | 'wrong' | 'errors'> {
  readonly version: 1;
  readonly passed: boolean;
  readonly readers: number;
  readonly everySeconds: number;
  readonly seconds: number;
  readonly completed: number;
  readonly lost: number;
  readonly interrupted: number;
  readonly sessionsPerSecond: number;
  readonly latencyMs: Readonly<Record<'p50' | 'p90' | 'p99' | 'max', number | null>>;
  readonly gateways: {
    /** Fewer than `completed` when a gateway of the cluster was not named. */
    readonly sessions: number;
    readonly cpuMsPerSession: number | null;
    /** The worst that any gateway reported in the second half of the run, when it is warm. */
    readonly eventLoopDelayMs: Readonly<Record<'p99' | 'max', number | null>>;
    /** Of the gateway that has the most. */
    readonly memory: readonly { readonly seconds: number; readonly megabytes: number | null }[];
  };
  readonly generatorCpuMsPerSession: number | null;
  readonly sizing: Readonly<Record<keyof typeof INPUTS, number | null>>;
}

const INPUTS = {
  sessionCpuMs: 'ms of gateway CPU for a session, above idle',
  idleCpuMs: 'ms of gateway CPU a second for each idle reader',
  resultBytes: 'bytes in Redis for a result, for IDGATE_RESULT_TTL',
  dataBytes: 'bytes in Redis for its personal data, for IDGATE_DATA_TTL',
  markerBytes: 'bytes in Redis for its markers, for an hour',
  auditRedisBytes: 'bytes in Redis for its audit record, for IDGATE_AUDIT_RETENTION',
  auditBytes: 'bytes of exported audit log for a session',
  sessionKafkaBytes: 'bytes on the uplink and downlink for a session',
  idleKafkaBytes: 'bytes on the uplink a second for each idle reader',
} as const;

const rounded = (value = NaN, digits = 0): number | null =>
  Number.isFinite(value) ? Number(value.toFixed(digits)) : null;
export const total = (counts: Readonly<Record<string, number>>): number =>
  Object.values(counts).reduce((a, b) => a + b, 0);

/** By nearest rank. */
export function percentile(sorted: readonly number[], percent: number): number | null {
  return rounded(sorted[Math.ceil((percent * sorted.length) / 100) - 1]);
}

/** Summed over the gateways. A counter that falls is one that has started again from zero. */
function growth(samples: readonly Sample[], counter: 'cpuSeconds' | 'results'): number {
  const last = new Map<number, number>();
  let sum = 0;
  for (const [i, gateway] of samples.flatMap(({ gateways }) => [...gateways.entries()])) {
    if (gateway) {
      const [now, before = now] = [gateway[counter], last.get(i)];
      sum += now < before ? now : now - before;
      last.set(i, now);
    }
  }
  return sum;
}

function change(samples: readonly Sample[], field: 'seconds' | 'ownCpuSeconds' | 'kafkaBytes'): number {
  return (samples.at(-1)?.[field] ?? NaN) - (samples[0]?.[field] ?? NaN);
}

export function megabytesIn({ gateways }: Sample): number | null {
  return rounded(Math.max(...gateways.flatMap((gateway) => gateway?.memoryBytes ?? [])) / 1e6);
}

export function reportOf({ readers, everySeconds, tally, idle, samples, audit, redis }: Measurements): Report {
  const { presented, skipped, wrong, errors, unanswered } = tally;
  const latencies = tally.latenciesMs.toSorted((a, b) => a - b);
  const [completed, seconds, lost] = [latencies.length, change(samples, 'seconds'), unanswered + audit.missing];
  const [sessions, cpuMs] = [growth(samples, 'results'), 1000 * growth(samples, 'cpuSeconds')];
  const idleCpuMs = (1000 * growth(idle, 'cpuSeconds')) / change(idle, 'seconds');
  const idleBytes = change(idle, 'kafkaBytes') / change(idle, 'seconds');
  const [p50 = null, p90 = null, p99 = null, max = null] = [50, 90, 99, 100].map((p) => percentile(latencies, p));
  const lags = samples
    .slice(samples.length >> 1)
    .flatMap(({ gateways }) => gateways.flatMap((one) => one?.lagSeconds ?? []));
  const worstLag = (of: 'p99' | 'max'): number | null => rounded(1000 * Math.max(...lags.map((lag) => lag[of])));
  return {
    version: 1,
    passed: completed > 0 && lost + skipped + total(wrong) + total(errors) === 0,
    ...{ readers, everySeconds, seconds: Math.round(seconds), presented, completed, wrong, errors, lost, skipped },
    interrupted: audit.interrupted,
    sessionsPerSecond: rounded(completed / seconds, 2) ?? 0,
    latencyMs: { p50, p90, p99, max },
    gateways: {
      sessions,
      cpuMsPerSession: rounded(cpuMs / sessions, 1),
      eventLoopDelayMs: { p99: worstLag('p99'), max: worstLag('max') },
      memory: samples.map((sample) => ({
        seconds: Math.round(sample.seconds - (samples[0]?.seconds ?? 0)),
        megabytes: megabytesIn(sample),
      })),
    },
    generatorCpuMsPerSession: rounded((1000 * change(samples, 'ownCpuSeconds')) / presented, 1),
    sizing: {
      sessionCpuMs: rounded((cpuMs - idleCpuMs * seconds) / sessions, 1),
      idleCpuMs: rounded(idleCpuMs / readers, 3),
      resultBytes: rounded(redis?.result),
      dataBytes: rounded(redis?.personalData),
      markerBytes: rounded(redis?.markers),
      auditRedisBytes: rounded(redis?.audit),
      auditBytes: rounded(audit.bytes / (completed + audit.interrupted)),
      sessionKafkaBytes: rounded((change(samples, 'kafkaBytes') - idleBytes * seconds) / presented),
      idleKafkaBytes: rounded(idleBytes / readers),
    },
  };
}

const shown = (value: number | null): string => (value === null ? 'unknown' : String(value));

function itemized(counts: Readonly<Record<string, number>>): string {
  const items = Object.entries(counts).map(([name, count]) => `${name} × ${count}`);
  return items.length === 0 ? '0' : `${total(counts)} (${items.join(', ')})`;
}

export function renderReport(report: Report): string {
  const { latencyMs, gateways, sizing } = report;
  const step = Math.max(1, Math.ceil((gateways.memory.length - 1) / 10));
  const memory = gateways.memory.filter((_, i) => i % step === 0).map(({ megabytes }) => shown(megabytes));
  const peak = rounded(Math.max(...gateways.memory.flatMap(({ megabytes }) => megabytes ?? [])));
  const latencies = Object.entries(latencyMs).map(([name, ms]) => `${name} ${shown(ms)}`);
  const rows = {
    Readers: `${report.readers}, each given a document every ${report.everySeconds} s, for ${report.seconds} s`,
    Completed: `${report.completed} of ${report.presented}, ${report.sessionsPerSecond} a second`,
    'Latency, ms': latencies.join(', '),
    'Wrong verdicts': itemized(report.wrong),
    Errors: itemized(report.errors),
    Lost: report.lost,
    'Skipped turns': report.skipped,
    Interrupted: report.interrupted,
    'Gateway CPU': `${shown(gateways.cpuMsPerSession)} ms a session, over ${gateways.sessions} sessions`,
    'Event loop, ms': `delayed by p99 ${shown(gateways.eventLoopDelayMs.p99)}, max ${shown(gateways.eventLoopDelayMs.max)}`,
    'Gateway memory': `${memory.join(' ')} MB from start to end, ${shown(peak)} at most`,
    'Generator CPU': `${shown(report.generatorCpuMsPerSession)} ms a session, for specimens and agents`,
  };
  const inputs = Object.entries(INPUTS).map(
    ([name, unit]) => `  ${name.padEnd(18)}${shown(sizing[name as keyof typeof INPUTS]).padStart(8)}  ${unit}`,
  );
  const lines = Object.entries(rows).map(([name, text]) => `${name.padEnd(16)}${text}`);
  return [...lines, '', 'Inputs for docs/sizing.md:', ...inputs, '', report.passed ? 'PASSED' : 'FAILED', ''].join(
    '\n',
  );
}
