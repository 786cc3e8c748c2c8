// Gauges that are looked up when /metrics is asked for. One that cannot be looked up is left out, never guessed.
import type { TrustStore } from '#pki';
import { type Sample, renderMetric } from '#runtime';
import type { ReaderState } from '#store';
import type { Health } from './health.js';
import type { Readers } from './readers.js';
import { within } from './timing.js';

const READER_STATES: readonly ReaderState[] = ['idle', 'card-present', 'reading', 'offline'];
const LOOK_UP_WITHIN_MS = 2000;
/** Anyone may ask for /metrics, and must not be able to keep the store busy with it. */
const REUSED_FOR_MS = 1000;

interface Sources {
  readonly health: Pick<Health, 'phase' | 'probe'>;
  readonly readers: Pick<Readers, 'list'>;
}

async function healthMetrics({ health }: Sources): Promise<string> {
  const parts = await health.probe();
  const ready = health.phase === 'running' && parts.every(({ works }) => works);
  const samples = parts.map(({ name, works }): Sample => {
    return [{ dependency: name.replace(/^the /, '').replaceAll(' ', '-') }, Number(works)];
  });
  return (
    renderMetric('idgate_ready', 'Whether this gateway can verify now', Number(ready)) +
    renderMetric('idgate_dependency_up', 'Whether a part that readiness needs works', samples)
  );
}

async function readerMetrics({ readers }: Sources): Promise<string> {
  const all = await within(LOOK_UP_WITHIN_MS, readers.list()).catch(() => undefined);
  const samples =
    all && READER_STATES.map((state): Sample => [{ state }, all.filter((each) => each.state === state).length]);
  return renderMetric('idgate_readers', 'Enrolled readers of the whole cluster, by state', samples ?? []);
}

function trustMetrics({ snapshot = 0, material }: TrustStore): string {
  return (
    renderMetric('idgate_gateway_trust_snapshot', 'The number of the trust snapshot in use', snapshot) +
    renderMetric('idgate_gateway_trust_anchors', 'Trust anchors in use', material.anchors.length)
  );
}

export function stateMetrics(sources: Sources, trust: () => TrustStore): () => Promise<string> {
  let latest: Promise<string[]> | undefined;
  return async () => {
    latest ??= Promise.all([healthMetrics(sources), readerMetrics(sources)]).finally(() => {
      setTimeout(() => (latest = undefined), REUSED_FOR_MS).unref();
    });
    return (await latest).join('') + trustMetrics(trust());
  };
}
