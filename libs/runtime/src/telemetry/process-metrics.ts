import { monitorEventLoopDelay } from 'node:perf_hooks';
import { getHeapStatistics } from 'node:v8';
import { renderMetric } from './exposition.js';

/** Each tick wakes an idle process. The delays are thus a sample, which can miss this much of a stall. */
const RESOLUTION_MS = 100;
const WINDOW_MS = 30_000;

interface Delay {
  readonly p99: number;
  readonly max: number;
}

/** The worse of this window and the last. A scrape resets nothing, so two scrapers see the same stall. */
function watchEventLoop(): () => Delay {
  const histogram = monitorEventLoopDelay({ resolution: RESOLUTION_MS });
  histogram.enable();
  // It measures the time between two ticks of its own timer.
  const late = (nanoseconds: number): number => Math.max(0, nanoseconds / 1e6 - RESOLUTION_MS) / 1000;
  const read = (): Delay => ({ p99: late(histogram.percentile(99)), max: late(histogram.max) });
  let last = read();
  setInterval(() => {
    last = read();
    histogram.reset();
  }, WINDOW_MS).unref();
  return () => {
    const { p99, max } = read();
    return { p99: Math.max(p99, last.p99), max: Math.max(max, last.max) };
  };
}

let eventLoop: (() => Delay) | undefined;

/** Starts measuring, once for the process. The function gives Prometheus text, under the names that are customary. */
export function watchProcess(): () => string {
  const delay = (eventLoop ??= watchEventLoop());
  return () => {
    const [{ user, system }, { p99, max }] = [process.cpuUsage(), delay()];
    const metrics = [
      ['process_cpu_seconds_total', 'User and system time', (user + system) / 1e6],
      ['process_resident_memory_bytes', 'Resident memory', process.memoryUsage.rss()],
      ['process_start_time_seconds', 'When the process started', Math.round(performance.timeOrigin / 1000)],
      ['nodejs_heap_size_used_bytes', 'JavaScript heap in use', getHeapStatistics().used_heap_size],
      ['nodejs_eventloop_lag_p99_seconds', 'Event-loop delay in the last 30 to 60 s, 99th percentile', p99],
      ['nodejs_eventloop_lag_max_seconds', 'The longest event-loop delay in the last 30 to 60 s', max],
    ] as const;
    return metrics.map(([name, help, value]) => renderMetric(name, help, value)).join('');
  };
}
