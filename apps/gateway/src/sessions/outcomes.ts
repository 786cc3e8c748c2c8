import { type AbortReason, Aborted, type Result, abortedResult } from '#protocols';
import { type Span, inSpan, traceFields } from '#runtime';
import type { Auditor } from '../audit/auditor.js';
import { type ResultCodes, type Summary, auditRecord, codesOf, restoredFrom, summaryOf } from '../audit/records.js';
import { countResult } from '../metrics.js';
import { within } from '../timing.js';
import type { SessionContext, StoredSession } from './context.js';
import type { Timeline } from './timeline.js';

interface Conclusion {
  /** Says that the session's own gateway will not store a verdict that it has audited. */
  readonly takeOver?: boolean;
  /** Data that is not stored, but handed once to the caller that waits. */
  readonly transient?: unknown;
  readonly timeline?: Timeline;
  readonly span?: Span;
}

const PUBLISH_TIMEOUT_MS = 5000;
const NO_STATS = { durationMs: 0, roundTrips: 0, apdus: 0 };

/**
 * Ends sessions. A session's own gateway, a cancellation and a sweep can all try at once, on different instances, and
 * any can die halfway. The audit log decides: it takes one record for a session's id. Every later step follows from
 * that record and can be repeated, and the session stays due for a sweep until the last step is done.
 */
export class Outcomes {
  constructor(
    private readonly context: SessionContext,
    private readonly auditor: Auditor,
    private readonly publish: (result: ResultCodes, span?: Span) => Promise<void>,
  ) {}

  aborted(
    { id, profile, kind }: Pick<Result, 'id' | 'profile'> & Partial<Pick<Result, 'kind'>>,
    reason: AbortReason,
  ): Result {
    const circumstances = { id, at: this.context.clock(), trust: { snapshot: this.context.trust().snapshot } };
    return { ...abortedResult(kind ?? 'passport', new Aborted(reason), NO_STATS, circumstances), profile };
  }

  /** Returns the result that stands, which is another when someone else came first. It is audited by then. */
  async conclude(
    id: string,
    proposed: Result,
    { takeOver = false, transient, timeline, span }: Conclusion = {},
  ): Promise<Summary> {
    const { store, leaseMs } = this.context;
    const session = await store.get(id);
    if (!session) {
      throw new Error('The session is no longer in the store');
    }
    if (session.result) {
      return session.result;
    }
    const fields = { ...codesOf(proposed, session), ...this.auditor.pseudonymOf(proposed) };
    const { record, appended } = await inSpan(span, 'audit', () =>
      this.auditor.writeOnce(auditRecord('session.ended', fields)),
    );
    const summary = appended ? summaryOf(proposed) : restoredFrom(record);
    const hasVerdict = summary.verdict !== 'aborted';
    if (appended) {
      this.#count(summary, session, span);
    } else if (hasVerdict && !takeOver) {
      // Its gateway is about to store it, with the data that only it has.
      return summary;
    }
    if (appended && transient !== undefined) {
      await this.context.handoff.hold(id, transient);
    }
    const data = appended && hasVerdict ? proposed.data : undefined;
    await inSpan(span, 'store result', () => store.end(id, summary, { data, timeline, leaseMs }));
    await this.announce(session, summary, span);
    return summary;
  }

  /** Publishes a stored result. After a failure the session is still due, so a sweep comes back to it. */
  async announce(session: StoredSession, summary: Summary, span?: Span): Promise<void> {
    try {
      await inSpan(span, 'publish result', () =>
        within(PUBLISH_TIMEOUT_MS, this.publish(codesOf(summary, session), span)),
      );
      await Promise.all([this.context.store.settle(session.id), this.auditor.settle(session.id)]);
    } catch (err) {
      this.context.logger.error({ err, sessionId: session.id, ...traceFields(span) }, 'A result is not yet published');
    }
  }

  #count({ id, kind, verdict, reason, stats }: Summary, { origin, readerId }: StoredSession, span?: Span): void {
    const { metrics, logger } = this.context;
    span?.set({ 'idgate.document.kind': kind });
    countResult(metrics, { origin, kind, verdict, reason });
    if (verdict !== 'aborted') {
      metrics.sessionDuration.record(stats.durationMs / 1000, { kind });
      metrics.roundTrips.record(stats.roundTrips, { kind });
    }
    logger.info({ sessionId: id, readerId, verdict, reason, ...stats, ...traceFields(span) }, 'Session ended');
  }
}
