// A list's id comes from its signer's name and its wrapping, and a server chooses both among validly signed lists.
// These rules keep it from passing an old list as a different one.
import type { Held } from './succession.js';
import type { TrustItem, TrustProblem } from './types.js';

export const isList = ({ kind }: TrustItem): boolean =>
  !['anchor', 'signer', 'crl', 'status-list', 'block-list'].includes(kind);

/** Lists that may be issues of one another: those of one kind and state, and any two VICALs. */
const familyOf = ({ id, kind }: TrustItem): string => (kind === 'vical' ? kind : id.split(':', 2).join(':'));
const dateOf = ({ edition }: Pick<TrustItem, 'edition'>): number => edition?.date.getTime() ?? 0;

const refusal = (code: TrustProblem['code'], message: string, id?: string): TrustProblem => ({
  file: '',
  where: '',
  code,
  message,
  refused: true,
  id,
});

/** Any trusted state may speak through an LDIF, so the address of a CRL or of one list must not turn into one. */
function refuseNewLdif(next: Map<string, TrustItem>, { items }: Held, problems: TrustProblem[]): void {
  const arrived = [...next.values()].filter(({ pkd }) => pkd);
  if (arrived.length > 0 && items.length > 0 && !items.some(({ pkd }) => pkd)) {
    problems.push(refusal('untrusted-signer', 'it has turned into an LDIF; if that is right, remove the source first'));
    for (const { id } of arrived) {
      next.delete(id);
    }
  }
}

/**
 * Takes out of a download what only poses as new. Returns the held lists that have a successor under another id, as when
 * a publisher takes a new name.
 */
export function refuseSubstitutes(next: Map<string, TrustItem>, held: Held, problems: TrustProblem[]): Set<TrustItem> {
  refuseNewLdif(next, held, problems);
  const lists = held.items.filter(isList);
  const replaced = new Set<TrustItem>();
  for (const item of [...next.values()].filter((each) => isList(each) && !lists.some(({ id }) => id === each.id))) {
    const family = lists.filter((list) => familyOf(list) === familyOf(item));
    const seen = held.issues.get(item.id);
    const isRetired = seen !== undefined && dateOf(item) <= dateOf(seen);
    // A first list beside a later one may be another publisher's: China, Hong Kong and Macao share a country.
    const later = family.find(
      (list) => dateOf(item) < dateOf(list) && (isRetired || list.pkd !== item.pkd || !next.has(list.id)),
    );
    if (later) {
      const message = `a ${item.kind.replace('-', ' ')} under another name is older than the one held`;
      problems.push(refusal('older', message, later.id));
      next.delete(item.id);
    } else {
      family.filter(({ pkd }) => !pkd).forEach((list) => replaced.add(list));
    }
  }
  return replaced;
}
