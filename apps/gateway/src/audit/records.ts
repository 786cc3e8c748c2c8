// What is audited and published: verdicts, codes and ids of ours. No message goes in, so no text of a document can.
import { type Check, type Result, abortMessage } from '#protocols';
import { type AuditRecord, newAuditRecord } from '#store';

/** A result without its personal part. */
export type Summary = Omit<Result, 'data'>;

/** Who asked, and where. */
export interface Source {
  readonly origin: 'api' | 'reader' | 'files';
  readonly readerId?: string;
  readonly agentId?: string;
  /** The group that the reader was in. */
  readonly group?: string;
  readonly keyId?: string;
  /** The request profile of an mdoc. */
  readonly request?: string;
}

export interface ResultCodes extends Source, Omit<Summary, 'message' | 'checks' | 'warnings'> {
  readonly checks: readonly Pick<Check, 'id' | 'status' | 'reason'>[];
  readonly warnings: readonly string[];
}

export type OutcomeRecord = AuditRecord & ResultCodes;

export type AuditType =
  | `session.ended`
  | 'verification.ended'
  | `${'event.dropped' | 'credential.refused'}${'' | '.more'}`
  | `audit.${'exported' | 'searched'}`
  | 'webhook.abandoned'
  | 'secret.rotated'
  | 'reader.assigned'
  | `agent.${'enrolled' | 'revoked'}`
  | `api-key.${'created' | 'revoked'}`;

export function auditRecord<Fields extends object>(type: AuditType, fields: Fields): AuditRecord & Fields {
  return newAuditRecord(type, fields);
}

const retrievalOf = ({ serverRetrieval }: Summary): Pick<Summary, 'serverRetrieval'> =>
  serverRetrieval ? { serverRetrieval } : {};

export function summaryOf(result: Result): Summary {
  const { id, kind, verdict, reason, message, checks, warnings, stats, profile, verifiedAt, trustSnapshot } = result;
  const circumstances = { stats, profile, verifiedAt, trustSnapshot, ...retrievalOf(result) };
  return { id, kind, verdict, reason, message, checks, warnings, ...circumstances };
}

export function codesOf(summary: Summary, { origin, readerId, agentId, group, keyId, request }: Source): ResultCodes {
  const { id, kind, verdict, reason, stats, profile, verifiedAt, trustSnapshot } = summary;
  const checks = summary.checks.map((check) => ({ id: check.id, status: check.status, reason: check.reason }));
  const warnings = summary.warnings.map(({ code }) => code);
  const source = { origin, readerId, agentId, group, keyId, request, ...retrievalOf(summary) };
  return { id, ...source, kind, verdict, reason, checks, warnings, profile, verifiedAt, trustSnapshot, stats };
}

const NOT_KEPT = 'This result was restored from its audit record, which keeps codes only';

/** The result for an outcome that was audited, but whose gateway did not live to store it. */
export function restoredFrom(record: OutcomeRecord): Summary {
  return summaryOf({
    ...record,
    message: record.reason && abortMessage(record.reason, record.kind),
    checks: record.checks.map((check) => ({ ...check, message: NOT_KEPT, spec: '' })),
    warnings: record.warnings.map((code) => ({ code, message: NOT_KEPT })),
    data: {},
  });
}
