import { FormatError } from '#pki';
import { Aborted, type Result, type ServerMethod, type ServerToken, tokensOfEngagement } from '#protocols';
import { type Span, endWithVerdict, inSpan, startSpan, traceFields } from '#runtime';
import type { Auditor } from '../audit/auditor.js';
import { type ResultCodes, type Source, auditRecord, codesOf } from '../audit/records.js';
import { requestNamed } from '../mdoc-setup.js';
import { countResult } from '../metrics.js';
import { profileNamed } from '../profiles.js';
import { Refusal } from '../refusal.js';
import type { SessionContext } from '../sessions/context.js';

/** Either `engagement`, or `method`, `url` and `token`. */
export interface RetrievalOrder extends Pick<Source, 'keyId' | 'group' | 'request'> {
  /** The text of a QR code. */
  readonly engagement?: string;
  readonly method?: ServerMethod;
  readonly url?: string;
  readonly token?: string;
  readonly profile?: string;
  /** Aborted when the caller hangs up. */
  readonly signal?: AbortSignal;
}

function tokensOf({ engagement, method, url = '', token = '' }: RetrievalOrder): ServerToken[] {
  if (engagement === undefined) {
    return [{ method: method ?? 'webapi', url, token }];
  }
  try {
    return tokensOfEngagement({ kind: 'qr', text: engagement }).filter((one) => one.method === (method ?? one.method));
  } catch (error) {
    throw error instanceof FormatError ? new Refusal('unreadable-document', `engagement: ${error.message}`) : error;
  }
}

/** Server retrieval for a caller that has no agent. The result is audited and published, and none of it is stored. */
export class Retrievals {
  readonly #running = new Set<Promise<Result>>();

  constructor(
    private readonly context: SessionContext,
    private readonly auditor: Auditor,
    private readonly publish: (result: ResultCodes, span: Span) => void,
  ) {}

  retrieve(order: RetrievalOrder): Promise<Result> {
    const running = this.#retrieve(order).finally(() => this.#running.delete(running));
    this.#running.add(running);
    return running;
  }

  /** Resolves when those whose callers have gone are audited too. */
  async idle(): Promise<void> {
    await Promise.allSettled(this.#running);
  }

  async #retrieve(order: RetrievalOrder): Promise<Result> {
    const { config, mdoc, proxy, trust, clock, metrics, logger } = this.context;
    const { keyId, group, request: name = config.mdocRequest } = order;
    const [request, tokens, profile] = [
      requestNamed(mdoc, name),
      tokensOf(order),
      profileNamed(order.profile ?? config.profile),
    ];
    // The issuer has heard of the holder by now, so a caller that hangs up still leaves a record.
    const cancelled = new AbortController();
    const cancel = (): void => {
      cancelled.abort(new Aborted('cancelled'));
    };
    order.signal?.addEventListener('abort', cancel);
    const span = startSpan('retrieval', undefined, { attributes: { 'idgate.document.kind': 'mdoc' } });
    try {
      const circumstances = { trust: trust(), clock, signal: cancelled.signal, span };
      const result = await proxy.retrieve(tokens, { ...circumstances, request, profile, tokenFrom: 'caller' });
      const codes = codesOf(result, { origin: 'api', keyId, group, request: name });
      await inSpan(span, 'audit', () => this.auditor.write(auditRecord('verification.ended', codes)));
      countResult(metrics, codes);
      this.publish(codes, span);
      const outcome = { resultId: result.id, verdict: result.verdict, reason: result.reason };
      logger.info({ ...outcome, ...traceFields(span) }, 'Retrieval ended');
      endWithVerdict(span, outcome);
      return result;
    } finally {
      span.end('failed');
      order.signal?.removeEventListener('abort', cancel);
    }
  }
}
