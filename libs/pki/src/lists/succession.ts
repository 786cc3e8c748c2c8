// What a source holds after a new reading: the newest good issue of each list and CRL.
import { isList, refuseSubstitutes } from './substitution.js';
import type { Admission, TrustItem, TrustProblem, TrustProblemCode } from './types.js';

type Issue = Pick<TrustItem, 'kind' | 'edition'>;

/** Fewer than this many are too few to call a halving sudden. */
const MIN_FOR_SHRINK_CHECK = 4;

/** A VICAL's issue number must grow (ISO 18013-5 C.1.7.1). A CRL's only breaks a tie, because some CAs restart it. */
export function isOlderIssue({ kind, edition }: Issue, { edition: other }: Issue): boolean {
  if (edition === undefined || other === undefined) {
    return other !== undefined;
  }
  const lower = edition.sequence !== undefined && other.sequence !== undefined && edition.sequence < other.sequence;
  return edition.date < other.date || (lower && (kind === 'vical' || edition.date <= other.date));
}

function issueText({ edition }: Issue): string {
  const number = edition?.sequence === undefined ? '' : ` (number ${String(edition.sequence)})`;
  return edition ? edition.date.toISOString() + number : 'no date';
}

const problem = (file: string, code: TrustProblemCode, message: string): TrustProblem => ({
  file,
  where: '',
  code,
  message,
  refused: code !== 'superseded',
});

const nameOf = ({ id, crl }: TrustItem): string =>
  crl ? `the CRL of ${crl.issuer.text}` : `the ${id.replace('-', ' ').replace(':', ' of ')}`;

function newestOf(items: readonly TrustItem[], problems: TrustProblem[]): Map<string, TrustItem> {
  const newest = new Map<string, TrustItem>();
  for (const item of items) {
    const rival = newest.get(item.id);
    const [loser, winner] = rival && isOlderIssue(item, rival) ? [item, rival] : [rival, item];
    newest.set(item.id, winner);
    if (loser?.edition) {
      problems.push(
        problem(loser.file, 'superseded', `${nameOf(loser)} gives way to the issue of ${issueText(winner)}`),
      );
    }
  }
  return newest;
}

/**
 * The held items whose absence is a sign of damage. Nothing signs a download as a whole: a cut between two entries of
 * an LDIF shows only in the count, and whoever runs a server can swap a list for some harmless certificate.
 */
function missing(held: readonly TrustItem[], next: ReadonlyMap<string, TrustItem>, downloaded: boolean): TrustItem[] {
  const halved = (['signer', 'master-list'] as const).filter((kind) => {
    const count = (items: readonly TrustItem[]): number =>
      items.filter((item) => item.pkd && item.kind === kind).length;
    const [before, now] = [count(held), count([...next.values()])];
    return now === 0 ? downloaded : before >= MIN_FOR_SHRINK_CHECK && now < before / 2;
  }) as string[];
  return held.filter(
    (item) => !next.has(item.id) && (item.pkd ? halved.includes(item.kind) : downloaded && isList(item)),
  );
}

/** Whether a held item stays although the new reading lacks it. */
function outlives(item: TrustItem, problems: readonly TrustProblem[]): boolean {
  // Taking a CRL away must not bring a revoked signer back, nor a status or block list a revoked document.
  if (item.blockList || ((item.kind === 'crl' || item.kind === 'status-list') && item.edition)) {
    return true;
  }
  // A refused file may be the new issue of any list, under any name. A single certificate goes with its file.
  return problems.some(({ id, file, refused }) =>
    id === undefined ? refused && (file === item.file || isList(item) || item.pkd) : id === item.id,
  );
}

export interface Held {
  /** What the source gave last time. */
  readonly items: readonly TrustItem[];
  /** The newest issue ever held under each id, which also covers a list that has been away for a while. */
  readonly issues: ReadonlyMap<string, Issue>;
  /** Whether it comes from a server. What an operator takes out of a folder is meant to go. */
  readonly downloaded: boolean;
}

function refuseOlder(next: Map<string, TrustItem>, issues: Held['issues'], problems: TrustProblem[]): void {
  for (const item of next.values()) {
    const newest = issues.get(item.id);
    if (newest && isOlderIssue(item, newest)) {
      const message = `${nameOf(item)} is dated ${issueText(item)}, but one of ${issueText(newest)} was seen before`;
      problems.push({ ...problem(item.file, 'older', message), id: item.id });
      next.delete(item.id);
    }
  }
}

export function succeed(held: Held, admission: Admission): Pick<Admission, 'items' | 'problems'> {
  const problems = [...admission.problems];
  const explained = (): boolean => problems.some(({ refused }) => refused);
  if (admission.items.length === 0) {
    return {
      items: held.items,
      problems: explained() ? problems : [...problems, problem('', 'empty', 'it gives no trust data')],
    };
  }
  const next = newestOf(admission.items, problems);
  const replaced = held.downloaded ? refuseSubstitutes(next, held, problems) : undefined;
  const lost = new Set(missing(held.items, next, held.downloaded).filter((item) => !replaced?.has(item)));
  refuseOlder(next, held.issues, problems);
  const relevant = problems.filter(({ refused, id }) => refused || id !== undefined);
  const kept = held.items.filter((item) => !next.has(item.id) && (lost.has(item) || outlives(item, relevant)));
  if (lost.size > 0 && !explained()) {
    problems.push(problem('', 'shrunk', `${lost.size} of the lists and certificates that it had are suddenly missing`));
  }
  return { items: [...next.values(), ...kept].sort((a, b) => (a.id < b.id ? -1 : 1)), problems };
}
