// Every figure is read from the store when it is asked for, so all workers of a cluster give the same.
import { type Sample, renderMetric } from '#runtime';
import { SOURCE_STATES, type SourceReport, type TrustReport } from '#store';

const gauge = (name: string, help: string, samples: readonly Sample[]): string =>
  renderMetric(`idgate_trust_${name}`, help, samples);

function times(sources: readonly SourceReport[], field: 'succeededAt' | 'nextUpdate'): Sample[] {
  return sources.flatMap(({ name, [field]: time }): Sample[] =>
    time ? [[{ source: name }, Date.parse(time) / 1000]] : [],
  );
}

/** In the Prometheus text format. Without a report, it says only that the store did not answer. */
export function renderMetrics(report: TrustReport | undefined): string {
  const up = gauge('store_up', 'Whether the trust store answers', [[{}, Number(report !== undefined)]]);
  if (report === undefined) {
    return up;
  }
  const lists = report.sources.filter(({ origin }) => origin !== 'distribution-point');
  // There are hundreds, with addresses that others choose, so they are counted and not named.
  const points = report.sources.filter(({ origin }) => origin === 'distribution-point');
  return [
    up,
    gauge('snapshot', "The current snapshot's number", [[{}, report.snapshot]]),
    gauge(
      'objects',
      'What the snapshot holds',
      Object.entries(report.totals).map(([kind, count]) => [{ kind }, count]),
    ),
    gauge('anchors_expiring', 'Trusted anchors that expire within 90 days', [[{}, report.expiring.length]]),
    gauge('distrusted_keys', 'Keys that an operator distrusts', [[{}, report.distrusted.length]]),
    gauge(
      'source_state',
      '1 for the state that a source is in',
      lists.flatMap((source) =>
        SOURCE_STATES.map((state): Sample => [{ source: source.name, state }, Number(source.state === state)]),
      ),
    ),
    gauge('source_last_success_seconds', 'When a source was last read in good order', times(lists, 'succeededAt')),
    gauge('source_next_update_seconds', 'When a source has announced its next issue', times(lists, 'nextUpdate')),
    gauge(
      'block_list_entries',
      "The revoked cards on a source's list for a sector",
      report.blockLists.map(({ source, sectorId, entries }) => [{ source, sector: sectorId }, entries]),
    ),
    gauge(
      'distribution_points',
      'CRL addresses of trusted anchors, by state',
      SOURCE_STATES.map((state) => [{ state }, points.filter((point) => point.state === state).length]),
    ),
  ].join('');
}
