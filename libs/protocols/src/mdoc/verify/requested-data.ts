// The documents of a session against the request as a whole.
import type { Element, MdocDocument } from '../model/data.js';
import type { RequestProfile } from '../request/profile.js';
import type { DeviceResponse } from '../response/parse.js';
import { type Answer, answerRequest } from './answer.js';
import type { Disclosure } from './document.js';
import { type MdocWarning, type Outcome, gravest, undecided, warning } from './outcome.js';

type Found = Outcome<'requested-data'>;

/** Table 8 */
const STATUS_NAMES = new Map([
  [10, 'general error'],
  [11, 'CBOR decoding error'],
  [12, 'CBOR validation error'],
]);

function union<Value>(earlier: readonly Element<Value>[], later: readonly Element<Value>[]): Element<Value>[] {
  const isNew = (element: Element<Value>): boolean =>
    !earlier.some(({ nameSpace, identifier }) => identifier === element.identifier && nameSpace === element.nameSpace);
  return [...earlier, ...later.filter(isNew)];
}

/** Only answers from one MSO add up. Otherwise one person's portrait could go with another's age. */
function joinCredentials(disclosures: readonly Disclosure[]): Disclosure[] {
  const joined: Disclosure[] = [];
  for (const later of disclosures) {
    const index = joined.findIndex(
      ({ docType, credential }) => docType === later.docType && credential.equals(later.credential),
    );
    const earlier = joined[index];
    if (earlier === undefined) {
      joined.push(later);
    } else {
      joined[index] = {
        ...earlier,
        elements: union(earlier.elements, later.elements),
        mistyped: union(earlier.mistyped, later.mistyped),
        deviceElements: union(earlier.deviceElements, later.deviceElements),
        errors: union(earlier.errors, later.errors),
      };
    }
  }
  return joined;
}

/** A wallet may answer a second request from a fresh MSO. The incomplete first answer then gives way. */
function isSuperseded({ document, outcome }: Answer, answers: readonly Answer[]): boolean {
  return (
    outcome.status === 'indeterminate' &&
    answers.some((other) => other.document.docType === document.docType && other.outcome.status === 'passed')
  );
}

function withoutDocuments(responses: readonly DeviceResponse[]): Found {
  const status = responses.find((response) => response.status !== 0)?.status;
  if (status !== undefined) {
    return undecided(
      'response-error',
      `The wallet answered with status ${status}: ${STATUS_NAMES.get(status) ?? 'unknown'}`,
    );
  }
  return responses.some(({ hasUnreadDocuments }) => hasUnreadDocuments)
    ? undecided(
        'unsupported-document',
        'The response has only zero-knowledge or encrypted documents, which are not read',
      )
    : undecided('no-document', 'The wallet returned no document that was asked for');
}

export interface RequestedData {
  readonly outcome: Found;
  readonly documents: readonly MdocDocument[];
  readonly warnings: readonly MdocWarning[];
}

export function checkRequestedData(
  responses: readonly DeviceResponse[],
  disclosures: readonly Disclosure[],
  request: RequestProfile | undefined,
): RequestedData {
  const all = joinCredentials(disclosures).map((disclosure) =>
    answerRequest(
      disclosure,
      request?.documents.find(({ docType }) => docType === disclosure.docType),
    ),
  );
  const answers = all.filter((answer) => !isSuperseded(answer, all));
  const documents = answers.map(({ document }) => document);
  const withheld = (request?.documents ?? [])
    .filter(({ docType, required }) => required && !documents.some((document) => document.docType === docType))
    .map(({ docType }) => undecided('document-withheld', `Required, but not returned: ${docType}`));
  const [first, ...others] = answers.map(({ outcome }) => outcome);
  return {
    outcome: first === undefined ? withoutDocuments(responses) : gravest<Found>(first, ...others, ...withheld),
    documents,
    warnings: [
      ...answers.flatMap(({ warnings }) => warnings),
      ...(answers.length < all.length
        ? [warning('document-superseded', 'An incomplete document was dropped for a complete one')]
        : []),
    ],
  };
}
