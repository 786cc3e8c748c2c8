// Steps 3 and 4 of ISO 18013-5 §9.3.1: each element's digest, and the docType.
import { hash } from 'node:crypto';
import { type CborItem, FormatError, type HashName } from '#pki';
import { type Element, ElementSet } from '../model/data.js';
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

/** Digests are compared as text: Node gives each Buffer that it returns memory of its own, which costs more than the hash. */
const digestText = (signed: CborItem): string | undefined =>
  signed.type === 'bytes' ? signed.value.toString('base64') : undefined;

/** A digest is found by namespace and digestID, so an element does not verify in another namespace (§9.1.2.5). */
function digestMatcher({ valueDigests }: Mso, algorithm: HashName): (item: ReceivedItem) => Match {
  // An item that cannot be read has no digestID, and may match any digest of its namespace.
  const anyOf = new Map<string, Set<string | undefined>>();
  return ({ nameSpace, bytes, content }) => {
    const digests = valueDigests.get(nameSpace);
    const digest = hash(algorithm, bytes, 'base64');
    if (content instanceof FormatError) {
      const all = anyOf.get(nameSpace) ?? new Set(Array.from(digests ?? [], ([, signed]) => digestText(signed)));
      anyOf.set(nameSpace, all);
      return all.has(digest) ? 'matches' : 'differs';
    }
    // Issuers that pass the MSO through a JavaScript object turn the digestIDs into text.
    const signed = digests?.get(content.digestId) ?? digests?.get(String(content.digestId));
    return signed === undefined ? 'unlisted' : digestText(signed) === digest ? 'matches' : 'differs';
  };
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
  const [seen, again] = [new ElementSet(), new ElementSet()];
  for (const element of elements) {
    if (!seen.add(element)) {
      again.add(element);
    }
  }
  return elements.filter((element) => again.has(element));
}

function describeAltered(items: readonly ReceivedItem[]): string {
  const unreadable = items.map(({ content }) => content).find((content) => content instanceof FormatError);
  return unreadable
    ? `An element cannot be read, and is not what the issuer signed: ${unreadable.message}`
    : `Not what the issuer signed: ${elementNames(elementsIn(items))}`;
}

function faultIn(
  { differs, unlisted }: Record<Match, ReceivedItem[]>,
  twice: readonly Element<CborItem>[],
): Outcome<'data-integrity'> | undefined {
  if (differs.length > 0) {
    return failed('hash-mismatch', describeAltered(differs));
  }
  if (unlisted.length > 0) {
    const names = elementNames(elementsIn(unlisted));
    return failed('element-not-signed', `The MSO has no digest in that namespace for: ${names}`);
  }
  return twice.length > 0 ? failed('duplicate-element', `Returned more than once: ${elementNames(twice)}`) : undefined;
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
  const match = digestMatcher(mso, algorithm);
  for (const item of items) {
    found[match(item)].push(item);
  }
  const matching = elementsIn(found.matches);
  const twice = repeated(matching);
  return {
    outcome: faultIn(found, twice) ?? passed(`Every element matches its ${mso.digestAlgorithm} digest in the MSO`),
    elements: matching.filter((element) => !twice.includes(element)),
    warnings: found.matches
      .map(({ content }) => content)
      .filter((content) => content instanceof FormatError)
      .map(({ message }) => warning('element-undecodable', `A signed element cannot be read: ${message}`)),
  };
}
