// The standard OTEL_* settings decide whether there is tracing. Without them the SDK is never loaded.
import type { Environment } from '../config/load.js';
import type { Logger } from '../logger.js';
import { recordSpansWith } from './span.js';

export interface Tracing {
  /** Sends what is left, and never rejects. */
  stop(): Promise<void>;
}

export interface TracingPlan {
  readonly protocol: 'http/protobuf' | 'http/json';
  /** Unset when the environment has one. */
  readonly timeoutMillis?: number;
}

/** The exporter's own 10 s would hold up every stop while the collector is down. */
const EXPORT_TIMEOUT_MS = 3000;

const isHttpUrl = (text: string): boolean => URL.canParse(text) && /^https?:\/\//i.test(text);

/** `undefined` when no tracing is asked for, and a sentence when it cannot be had. */
export function planTracing(env: Environment): TracingPlan | string | undefined {
  const given = (name: string): string => env[name]?.trim().toLowerCase() ?? '';
  const nameOf = (option: string): string =>
    [`OTEL_EXPORTER_OTLP_TRACES_${option}`].find(given) ?? `OTEL_EXPORTER_OTLP_${option}`;
  const [exporter, endpoint] = [given('OTEL_TRACES_EXPORTER'), given(nameOf('ENDPOINT'))];
  const protocol = given(nameOf('PROTOCOL')) || 'http/protobuf';
  if (given('OTEL_SDK_DISABLED') === 'true' || exporter === 'none' || exporter + endpoint === '') {
    return undefined;
  }
  if (exporter !== '' && !exporter.split(/\s*,\s*/).includes('otlp')) {
    return 'OTEL_TRACES_EXPORTER must be otlp or none';
  }
  if (protocol !== 'http/protobuf' && protocol !== 'http/json') {
    return `${nameOf('PROTOCOL')} must be http/protobuf or http/json`;
  }
  if (endpoint !== '' && !isHttpUrl(endpoint)) {
    return `${nameOf('ENDPOINT')} must be a URL such as http://collector:4318`;
  }
  return { protocol, timeoutMillis: given(nameOf('TIMEOUT')) ? undefined : EXPORT_TIMEOUT_MS };
}

/** A wrong setting is only a warning: a platform often sets these for every process, and must not close the gates. */
export async function startTracing(serviceName: string, logger: Logger): Promise<Tracing> {
  const plan = planTracing(process.env);
  if (typeof plan !== 'object') {
    if (plan !== undefined) {
      logger.warn(`No traces are exported: ${plan}`);
    }
    return { stop: () => Promise.resolve() };
  }
  const { record, shutdown } = await (await import('./otlp.js')).startOtlp(serviceName, plan, logger);
  recordSpansWith(record);
  logger.info({ protocol: plan.protocol }, 'Traces are exported by OTLP');
  return {
    stop() {
      recordSpansWith(undefined);
      return shutdown();
    },
  };
}
