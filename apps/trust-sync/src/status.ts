import { type TrustProblem, describeProblem, hash } from '#pki';
import type { SourceProblem, SourceStatus, TrustSnapshot } from '#store';
import type { Fetched } from './fetch.js';
import { type Source, definitionOf, locationOf } from './sources.js';

const MAX_PROBLEMS = 50;
const MAX_MESSAGE_LENGTH = 600;
const FIRST_RETRY_MS = 60_000;

/**
 * A digest of all that a source's outcome rests on besides its own bytes. When it changes, the source is read again in
 * full: a PKD download may count for more once another CSCA is trusted.
 */
export function basisOf(source: Source, snapshot: TrustSnapshot): string {
  const parts: unknown[] = [definitionOf(source), snapshot.sources.get(source.name)?.content?.digest];
  parts.push(...(source.statusRoots ?? []).map(({ fingerprint }) => fingerprint).sort());
  if (source.origin !== 'distribution-point') {
    const { anchors, distrusted } = snapshot.material;
    const others = anchors.filter((anchor) => anchor.source !== source.name && anchor.via === undefined);
    parts.push(distrusted, [...new Set(others.map(({ certificate }) => certificate.fingerprint))].sort());
  }
  return hash('sha256', Buffer.from(JSON.stringify(parts))).toString('hex');
}

/** The refusals first, and no more than a person will read. */
export function summarize(problems: readonly TrustProblem[]): SourceProblem[] {
  return problems
    .toSorted((a, b) => Number(b.refused) - Number(a.refused))
    .slice(0, MAX_PROBLEMS)
    .map((problem) => ({
      code: problem.code,
      message: describeProblem(problem).slice(0, MAX_MESSAGE_LENGTH),
      serious: problem.refused,
    }));
}

export interface Attempt {
  readonly source: Source;
  readonly fetched: Fetched;
  readonly problems: readonly TrustProblem[];
  readonly basis: string;
}

export function statusAfter(
  { source, fetched, problems: found, basis }: Attempt,
  last: SourceStatus | undefined,
  at: Date,
): SourceStatus {
  const now = at.getTime();
  const problems =
    fetched.outcome === 'down'
      ? [fetched.problem]
      : fetched.outcome === 'read'
        ? summarize(found)
        : (last?.problems ?? []);
  const outcome = fetched.outcome === 'down' ? 'down' : problems.some(({ serious }) => serious) ? 'refused' : 'ok';
  const failures = outcome === 'ok' ? 0 : (last?.failures ?? 0) + 1;
  const backoff = failures === 0 ? Infinity : FIRST_RETRY_MS * 2 ** (failures - 1);
  return {
    name: source.name,
    origin: source.origin,
    location: locationOf(source),
    outcome,
    problems,
    checkedAt: now,
    succeededAt: outcome === 'ok' ? now : last?.succeededAt,
    dueAt: source.intervalMs === undefined ? undefined : now + Math.min(source.intervalMs, backoff),
    failures,
    basis,
    // After a refusal, "not modified" would hide that the refused list is still what is on offer.
    validators: outcome === 'ok' && fetched.outcome !== 'down' ? fetched.validators : undefined,
  };
}
