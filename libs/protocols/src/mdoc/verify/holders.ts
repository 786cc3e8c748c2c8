// Each document proves only itself, and a wallet can relay a proof from another phone. What they disclose must agree.
import { isDateText } from '../model/types.js';
import type { Disclosure } from './document.js';

/** One type of document has one way to write a name. Between types, transliteration makes names differ. */
const NAMES = ['family_name', 'given_name'];

/** Table 5 allows no more. */
const MAX_NAME_LENGTH = 150;

const folded = (name: string): string =>
  name
    .slice(0, MAX_NAME_LENGTH)
    .normalize('NFKD')
    .replace(/[^\p{L}\p{N}]/gu, '')
    .toUpperCase();

function texts({ elements }: Disclosure, identifier: string): string[] {
  return elements.flatMap(({ identifier: id, value }) =>
    id === identifier && typeof value === 'string' ? [value] : [],
  );
}

/** A document may give a fact in several namespaces, so two differ when they share no value. */
function anyDiffer(documents: readonly (readonly string[])[]): boolean {
  const sets = documents.filter((values) => values.length > 0).map((values) => new Set(values));
  return sets.some((one) => sets.some((other) => ![...one].some((value) => other.has(value))));
}

function birthDays(disclosure: Disclosure): string[] {
  return texts(disclosure, 'birth_date')
    .filter(isDateText)
    .map((date) => date.slice(0, 'YYYY-MM-DD'.length));
}

/** The identifier of an element by which the documents are of different people, if there is one. */
export function differingElement(disclosures: readonly Disclosure[]): string | undefined {
  if (disclosures.length < 2) {
    return undefined;
  }
  if (anyDiffer(disclosures.map(birthDays))) {
    return 'birth_date';
  }
  const types = [...new Set(disclosures.map(({ docType }) => docType))];
  const groups = types.map((type) => disclosures.filter(({ docType }) => docType === type));
  return NAMES.find((name) => groups.some((group) => anyDiffer(group.map((one) => texts(one, name).map(folded)))));
}
