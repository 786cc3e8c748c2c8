import type { Meter } from '@opentelemetry/api';
import { PrometheusExporter, PrometheusSerializer } from '@opentelemetry/exporter-prometheus';
import { resourceFromAttributes } from '@opentelemetry/resources';
import { MeterProvider } from '@opentelemetry/sdk-metrics';
import { watchProcess, SOFTWARE_VERSION } from '#runtime';

export interface Prometheus {
  readonly meter: Meter;
  readonly text: () => Promise<string>;
}

/** A meter of the gateway's own, so that two gateways in one process count apart. */
export function createPrometheus(): Prometheus {
  const reader = new PrometheusExporter({ preventServerStart: true });
  const resource = resourceFromAttributes({ 'service.name': 'idgate', 'service.version': SOFTWARE_VERSION });
  const meter = new MeterProvider({ resource, readers: [reader] }).getMeter('idgate');
  const processMetrics = watchProcess();
  const withoutScopeLabels = true;
  const serializer = new PrometheusSerializer(undefined, false, undefined, false, withoutScopeLabels);
  return { meter, text: async () => serializer.serialize((await reader.collect()).resourceMetrics) + processMetrics() };
}
