// The OpenTelemetry SDK behind span.ts. It reads the endpoint, headers, sampler and batch sizes from the environment.
import { hostname } from 'node:os';
import { type Context, ROOT_CONTEXT, type Span as SdkSpan, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { parseTraceParent, setGlobalErrorHandler } from '@opentelemetry/core';
import { defaultResource, detectResources, envDetector, resourceFromAttributes } from '@opentelemetry/resources';
import {
  BasicTracerProvider,
  BatchSpanProcessor,
  type IdGenerator,
  RandomIdGenerator,
  type SpanProcessor,
} from '@opentelemetry/sdk-trace-base';
import { errorCode, errorMessage } from '../errors.js';
import type { Logger } from '../logger.js';
import { type Recorder, type Span, type SpanAttributes, type SpanOptions, UnrecordedSpan } from './span.js';
import type { TracingPlan } from './tracing.js';
import { SOFTWARE_VERSION as version } from '../version.js';

const KINDS = { producer: SpanKind.PRODUCER, consumer: SpanKind.CONSUMER };
const WARN_EVERY_MS = 60_000;

type Start = (name: string, parent: Context, options: SpanOptions) => Span;

class RecordedSpan implements Span {
  #step?: Span;

  constructor(
    readonly traceparent: string,
    private readonly span: SdkSpan,
    private readonly start: Start,
  ) {}

  child(name: string, options: SpanOptions = {}): Span {
    return this.#step?.child(name, options) ?? this.start(name, trace.setSpan(ROOT_CONTEXT, this.span), options);
  }

  step(name: string): () => void {
    if (this.#step) {
      return this.#step.step(name);
    }
    const step = (this.#step = this.child(name));
    return () => {
      step.end();
      this.#step = undefined;
    };
  }

  set(attributes: SpanAttributes): void {
    this.span.setAttributes(attributes);
  }

  end(failure?: string): void {
    if (this.span.isRecording()) {
      if (failure !== undefined) {
        this.span.setAttribute('error.type', failure).setStatus({ code: SpanStatusCode.ERROR });
      }
      this.span.end();
    }
  }
}

/** Lets a root span take the id of a trace that has begun unrecorded. */
class AdoptingIds implements IdGenerator {
  adopted?: string;
  readonly #random = new RandomIdGenerator();
  readonly generateTraceId = (): string => this.adopted ?? this.#random.generateTraceId();
  readonly generateSpanId = (): string => this.#random.generateSpanId();
}

export function createRecorder(serviceName: string, processor: SpanProcessor): Recorder {
  const ours = { 'service.name': serviceName, 'service.version': version, 'host.name': hostname() };
  const resource = defaultResource()
    .merge(resourceFromAttributes(ours))
    .merge(detectResources({ detectors: [envDetector] }));
  const idGenerator = new AdoptingIds();
  const tracer = new BasicTracerProvider({ resource, idGenerator, spanProcessors: [processor] }).getTracer('idgate');
  const start: Start = (name, parent, { kind, attributes, startTime }) => {
    const span = tracer.startSpan(name, { kind: kind && KINDS[kind], attributes, startTime }, parent);
    const { traceId, spanId } = span.spanContext();
    return span.isRecording()
      ? new RecordedSpan(`00-${traceId}-${spanId}-01`, span, start)
      : new UnrecordedSpan(`00-${traceId}-${spanId}-00`);
  };
  return (name, traceparent, options) => {
    const parent = parseTraceParent(traceparent ?? '');
    if (parent && parent.traceFlags & 1) {
      return start(name, trace.setSpanContext(ROOT_CONTEXT, { ...parent, isRemote: true }), options);
    }
    // An agent that cannot reach a collector marks no trace as sampled, and must not switch off the gateway's. So the
    // sampler is asked as for a root. A ratio sampler goes by the trace id, and comes to the same answer everywhere.
    idGenerator.adopted = parent?.traceId;
    return start(name, ROOT_CONTEXT, options);
  };
}

export async function startOtlp(
  serviceName: string,
  { protocol, timeoutMillis }: TracingPlan,
  logger: Logger,
): Promise<{ record: Recorder; shutdown: () => Promise<void> }> {
  const { OTLPTraceExporter } = await (protocol === 'http/json'
    ? import('@opentelemetry/exporter-trace-otlp-http')
    : import('@opentelemetry/exporter-trace-otlp-proto'));
  let quietUntil = 0;
  const warn = (error: unknown): void => {
    if (Date.now() >= quietUntil) {
      quietUntil = Date.now() + WARN_EVERY_MS;
      logger.warn({ cause: errorCode(error) ?? errorMessage(error) }, 'Spans could not be exported, and are dropped');
    }
  };
  setGlobalErrorHandler(warn);
  const processor = new BatchSpanProcessor(new OTLPTraceExporter({ timeoutMillis }));
  return { record: createRecorder(serviceName, processor), shutdown: () => processor.shutdown().catch(warn) };
}
