// What a source holds after a new reading: the newest good issue of each list and CRL.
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

/** Nothing signs a PKD download as a whole, so a cut between two entries shows only in the count. */
function shrunkKinds(held: readonly TrustItem[], next: readonly TrustItem[], problems: TrustProblem[]): string[] {
  return (['signer', 'master-list'] as const).filter((kind) => {
    const count = (items: readonly TrustItem[]): number =>
      items.filter((item) => item.pkd && item.kind === kind).length;
    const [before, now] = [count(held), count(next)];
    const shrunk = before >= MIN_FOR_SHRINK_CHECK && now > 0 && now < before / 2;
    if (shrunk) {
      problems.push(problem('', 'shrunk', `the download has ${now} ${kind} entries, where the last had ${before}`));
    }
    return shrunk;
  });
}

/** Whether a held item stays although the new reading lacks it. */
function outlives(item: TrustItem, problems: readonly TrustProblem[]): boolean {
  // Taking a CRL away must not bring a revoked signer back.
  if (item.kind === 'crl' && item.edition) {
    return true;
  }
  // A refused file may be the new issue of any list, under any name. A single certificate goes with its file.
  const isList = item.kind !== 'anchor' && item.kind !== 'signer' && item.kind !== 'crl';
  return problems.some(({ id, file, refused }) =>
    id === undefined ? refused && (file === item.file || isList || item.pkd) : id === item.id,
  );
}

/**
 * @param held What the source gave last time.
 * @param issues The newest issue ever held under each id, which also covers a list that has been away for a while.
 */
export function succeed(
  held: readonly TrustItem[],
  admission: Admission,
  issues: ReadonlyMap<string, Issue>,
): Pick<Admission, 'items' | 'problems'> {
  const problems = [...admission.problems];
  if (admission.items.length === 0) {
    const explained = problems.some(({ refused }) => refused);
    return {
      items: held,
      problems: explained ? problems : [...problems, problem('', 'empty', 'it gives no trust data')],
    };
  }
  const next = newestOf(admission.items, problems);
  for (const item of next.values()) {
    const newest = issues.get(item.id);
    if (newest && isOlderIssue(item, newest)) {
      const message = `${nameOf(item)} is dated ${issueText(item)}, but one of ${issueText(newest)} was seen before`;
      problems.push({ ...problem(item.file, 'older', message), id: item.id });
      next.delete(item.id);
    }
  }
  const relevant = problems.filter(({ refused, id }) => refused || id !== undefined);
  const shrunk = shrunkKinds(held, admission.items, problems);
  const kept = held.filter(
    (item) => !next.has(item.id) && (outlives(item, relevant) || (item.pkd && shrunk.includes(item.kind))),
  );
  return { items: [...next.values(), ...kept].sort((a, b) => (a.id < b.id ? -1 : 1)), problems };
}
