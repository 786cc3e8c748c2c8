import { afterEach, describe, expect, it } from '@jest/globals';
import { InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { createRecorder } from './otlp.js';
import { inSpan, newTraceparent, recordSpansWith, startSpan, traceFields } from './span.js';
import { planTracing } from './tracing.js';

// The example of W3C Trace Context §3.2.3.
const [TRACE, PARENT] = ['4bf92f3577b34da6a3ce929d0e0e4736', '00f067aa0ba902b7'];
const from = (flags: string) => `00-${TRACE}-${PARENT}-${flags}`;

function record(env = {}) {
  const exporter = new InMemorySpanExporter();
  Object.assign(process.env, env);
  recordSpansWith(createRecorder('test', new SimpleSpanProcessor(exporter)));
  Object.keys(env).forEach((name) => delete process.env[name]);
  return () => exporter.getFinishedSpans();
}

afterEach(() => recordSpansWith(undefined));

describe('a span', () => {
  it('passes its context on when nothing is recorded', () => {
    const span = startSpan('any', from('01')).child('inner');
    expect([span.traceparent, traceFields(span)]).toEqual([from('01'), { trace_id: TRACE, span_id: PARENT }]);
  });

  it.each([undefined, 'P<UTOSPECIMEN', `00-${'0'.repeat(32)}-${PARENT}-01`, `${from('01')}\n`])(
    'starts a new trace after %j',
    (parent) => {
      expect(startSpan('any', parent).traceparent).toMatch(/^00-(?!0{32}|4bf92f35)[\da-f]{32}-[\da-f]{16}-00$/);
    },
  );

  it('is a root, in the same trace, when the sender recorded nothing', () => {
    const spans = record();
    [from('01'), from('00'), undefined].forEach((parent) => startSpan('any', parent).end());
    const seen = spans().map((span) => [span.spanContext().traceId === TRACE, span.parentSpanContext?.spanId]);
    expect(seen).toEqual([
      [true, PARENT],
      [true, undefined],
      [false, undefined],
    ]);
  });

  it('is sampled alike in two processes with the same ratio', () => {
    const spans = record({ OTEL_TRACES_SAMPLER: 'parentbased_traceidratio', OTEL_TRACES_SAMPLER_ARG: '0.5' });
    const flags = Array.from({ length: 64 }, () => {
      const near = startSpan('near', newTraceparent());
      const far = startSpan('far', near.traceparent);
      far.end();
      return near.traceparent.slice(-2) + far.traceparent.slice(-2);
    });
    expect(new Set(flags)).toEqual(new Set(['0000', '0101']));
    expect(spans()).toHaveLength(flags.filter((both) => both === '0101').length);
  });

  it('marks a failure without its message, and leaves a step that has ended', async () => {
    const spans = record();
    const root = startSpan('root');
    const endStep = root.step('step');
    await expect(inSpan(root, 'inside', () => Promise.reject(new Error('L898902C3')))).rejects.toThrow('L898902C3');
    endStep();
    root.child('after').end();
    root.end();
    const nameOf = (id) => spans().find((span) => span.spanContext().spanId === id)?.name;
    expect(
      spans().map((span) => [span.name, nameOf(span.parentSpanContext?.spanId), span.status, span.events]),
    ).toEqual([
      ['inside', 'step', { code: 2 }, []],
      ['step', 'root', { code: 0 }, []],
      ['after', 'root', { code: 0 }, []],
      ['root', undefined, { code: 0 }, []],
    ]);
    expect(spans()[0].attributes).toEqual({ 'error.type': 'failed' });
  });
});

describe('the settings', () => {
  const on = { OTEL_EXPORTER_OTLP_ENDPOINT: 'http://collector:4318' };
  const protobuf = { protocol: 'http/protobuf', timeoutMillis: 3000 };

  it.each([
    [{}, undefined],
    [{ OTEL_SERVICE_NAME: 'gate', OTEL_EXPORTER_OTLP_ENDPOINT: ' ' }, undefined],
    [{ ...on, OTEL_SDK_DISABLED: 'True' }, undefined],
    [{ ...on, OTEL_TRACES_EXPORTER: 'none' }, undefined],
    [on, protobuf],
    [{ OTEL_TRACES_EXPORTER: 'console, OTLP' }, protobuf],
    [{ OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: 'https://collector/v1/traces' }, protobuf],
    [{ ...on, OTEL_EXPORTER_OTLP_TIMEOUT: '500' }, { protocol: 'http/protobuf' }],
    [
      { ...on, OTEL_EXPORTER_OTLP_PROTOCOL: 'grpc', OTEL_EXPORTER_OTLP_TRACES_PROTOCOL: 'http/json' },
      { ...protobuf, protocol: 'http/json' },
    ],
    [{ ...on, OTEL_EXPORTER_OTLP_PROTOCOL: 'grpc' }, 'OTEL_EXPORTER_OTLP_PROTOCOL must be http/protobuf or http/json'],
    [{ OTEL_EXPORTER_OTLP_ENDPOINT: 'collector:4318' }, expect.stringContaining('ENDPOINT must be a URL')],
    [{ OTEL_TRACES_EXPORTER: 'zipkin' }, 'OTEL_TRACES_EXPORTER must be otlp or none'],
  ])('%j give %j', (env, plan) => {
    expect(planTracing(env)).toEqual(plan);
  });
});
