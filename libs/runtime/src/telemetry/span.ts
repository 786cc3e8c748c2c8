// Tracing as the rest of idgate sees it. Nothing of OpenTelemetry is loaded here: see tracing.ts.
import { randomBytes } from 'node:crypto';

/** Codes, counts and ids of our own making. Never an error's message, and nothing from a document. */
export type SpanAttributes = Readonly<Record<string, string | number | boolean | undefined>>;

export interface SpanOptions {
  readonly kind?: 'producer' | 'consumer';
  readonly attributes?: SpanAttributes;
  /** Milliseconds since 1970, if it is not now. */
  readonly startTime?: number;
}

/** Spans are passed by hand. An ambient context would tax every promise, and leak into shared connections. */
export interface Span {
  /** W3C Trace Context. There is one even when nothing is recorded, so that events and logs can be matched. */
  readonly traceparent: string;
  /** It goes under the innermost step that is running. */
  child(name: string, options?: SpanOptions): Span;
  /** Starts a child that takes the further children, until the returned function is called. */
  step(name: string): () => void;
  set(attributes: SpanAttributes): void;
  /** Only the first call counts. @param failure A code, which marks the span as an error. */
  end(failure?: string): void;
}

export type Recorder = (name: string, parent: string | undefined, options: SpanOptions) => Span;

const TRACEPARENT = /^00-(?!0{32})[\da-f]{32}-(?!0{16})[\da-f]{16}-[\da-f]{2}$/;
const nothing = (): void => undefined;

/** It passes on the context that it was given, so a process that does not trace breaks no trace. */
export class UnrecordedSpan implements Span {
  readonly set = nothing;
  readonly end = nothing;

  constructor(readonly traceparent: string) {}

  child(): Span {
    return this;
  }

  step(): () => void {
    return nothing;
  }
}

let recorder: Recorder | undefined;

export function recordSpansWith(next: Recorder | undefined): void {
  recorder = next;
}

export const isTraceparent = (text: unknown): text is string => typeof text === 'string' && TRACEPARENT.test(text);

export function newTraceparent(): string {
  const ids = randomBytes(24).toString('hex');
  return `00-${ids.slice(0, 32)}-${ids.slice(32)}-00`;
}

/** @param parent A `traceparent` from another process. Anything else starts a new trace. */
export function startSpan(name: string, parent?: unknown, options: SpanOptions = {}): Span {
  const known = isTraceparent(parent) ? parent : undefined;
  return recorder?.(name, known, options) ?? new UnrecordedSpan(known ?? newTraceparent());
}

/** Runs `work` in a child span. */
export async function inSpan<T>(parent: Span | undefined, name: string, work: () => Promise<T>): Promise<T> {
  const span = parent?.child(name);
  try {
    return await work();
  } catch (error) {
    span?.end('failed');
    throw error;
  } finally {
    span?.end();
  }
}

/** A verdict on a document is an answer. Only `aborted` marks the span as an error. */
export function endWithVerdict(span: Span, outcome: { resultId: string; verdict: string; reason?: string }): void {
  const { resultId, verdict, reason } = outcome;
  span.set({ 'idgate.result.id': resultId, 'idgate.verdict': verdict, 'idgate.reason': reason });
  span.end(verdict === 'aborted' ? (reason ?? verdict) : undefined);
}

/** For a log line, under the names that OpenTelemetry gives them. */
export function traceFields(span: Pick<Span, 'traceparent'> | undefined): { trace_id?: string; span_id?: string } {
  return span ? { trace_id: span.traceparent.slice(3, 35), span_id: span.traceparent.slice(36, 52) } : {};
}
