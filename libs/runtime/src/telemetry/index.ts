export { type Sample, renderMetric } from './exposition.js';
export { watchProcess } from './process-metrics.js';
export {
  type Span,
  type SpanAttributes,
  endWithVerdict,
  inSpan,
  isTraceparent,
  newTraceparent,
  startSpan,
  traceFields,
} from './span.js';
export { startTracing } from './tracing.js';
