// Steps 3 and 4 of ISO 18013-5 §9.3.1: each element's digest, and the docType.
import { type CborItem, FormatError, type HashName, hash } from '#pki';
import type { Element } from '../model/data.js';
import type { ReceivedItem } from '../response/item.js';
import type { Mso } from '../response/mso.js';
import type { ReceivedDocument } from '../response/parse.js';
import { type MdocWarning, type Outcome, elementNames, failed, passed, undecided, warning } from './outcome.js';

/** Table 21 */
const DIGESTS = new Map<string, HashName>([
  ['SHA-256', 'sha256'],
  ['SHA-384', 'sha384'],
  ['SHA-512', 'sha512'],
]);

export interface Integrity {
  readonly outcome: Outcome<'data-integrity'>;
  /** The elements that match their digests, and are there once. */
  readonly elements: readonly Element<CborItem>[];
  readonly warnings: readonly MdocWarning[];
}

type Match = 'matches' | 'differs' | 'unlisted';

/** A digest is found by namespace and digestID, so an element does not verify in another namespace (§9.1.2.5). */
function matchDigest({ nameSpace, bytes, content }: ReceivedItem, mso: Mso, algorithm: HashName): Match {
  const digests = mso.valueDigests.get(nameSpace);
  const digest = hash(algorithm, bytes);
  const equals = (signed: CborItem): boolean => signed.type === 'bytes' && signed.value.equals(digest);
  if (content instanceof FormatError) {
    return [...(digests ?? [])].some(([, signed]) => equals(signed)) ? 'matches' : 'differs';
  }
  // Issuers that pass the MSO through a JavaScript object turn the digestIDs into text.
  const signed = digests?.get(content.digestId) ?? digests?.get(String(content.digestId));
  return signed === undefined ? 'unlisted' : equals(signed) ? 'matches' : 'differs';
}

function elementsIn(items: readonly ReceivedItem[]): Element<CborItem>[] {
  return items
    .map(({ nameSpace, content }) =>
      content instanceof FormatError ? undefined : { nameSpace, identifier: content.identifier, value: content.value },
    )
    .filter((element) => element !== undefined);
}

/** With two values for one element, the holder could choose which one a careless reader takes (§8.3.2.1.2.2). */
function repeated(elements: readonly Element<CborItem>[]): Element<CborItem>[] {
  return elements.filter((one) =>
    elements.some((other) => other !== one && other.identifier === one.identifier && other.nameSpace === one.nameSpace),
  );
}

function describeAltered(items: readonly ReceivedItem[]): string {
  const unreadable = items.map(({ content }) => content).find((content) => content instanceof FormatError);
  return unreadable
    ? `An element cannot be read, and is not what the issuer signed: ${unreadable.message}`
    : `Not what the issuer signed: ${elementNames(elementsIn(items))}`;
}

export function checkDataIntegrity({ docType, mso, items }: ReceivedDocument): Integrity {
  if (docType !== mso.docType) {
    const outcome = failed('doctype-mismatch', 'The document is shown as another docType than the issuer signed');
    return { outcome, elements: [], warnings: [] };
  }
  const algorithm = DIGESTS.get(mso.digestAlgorithm);
  if (algorithm === undefined) {
    const outcome = undecided('unsupported-algorithm', "The MSO's digests are none of SHA-256, SHA-384 and SHA-512");
    return { outcome, elements: [], warnings: [] };
  }
  const found: Record<Match, ReceivedItem[]> = { matches: [], differs: [], unlisted: [] };
  for (const item of items) {
    found[matchDigest(item, mso, algorithm)].push(item);
  }
  const matching = elementsIn(found.matches);
  const twice = repeated(matching);
  const warnings = found.matches.flatMap(({ content }) =>
    content instanceof FormatError
      ? [warning('element-undecodable', `A signed element cannot be read: ${content.message}`)]
      : [],
  );
  const rest = { elements: matching.filter((element) => !twice.includes(element)), warnings };
  if (found.differs.length > 0) {
    return { ...rest, outcome: failed('hash-mismatch', describeAltered(found.differs)) };
  }
  if (found.unlisted.length > 0) {
    const names = elementNames(elementsIn(found.unlisted));
    return { ...rest, outcome: failed('element-not-signed', `The MSO has no digest in that namespace for: ${names}`) };
  }
  return twice.length > 0
    ? { ...rest, outcome: failed('duplicate-element', `Returned more than once: ${elementNames(twice)}`) }
    : { ...rest, outcome: passed(`Every element matches its ${mso.digestAlgorithm} digest in the MSO`) };
}
