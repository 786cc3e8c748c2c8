// The documents of a session against the request as a whole.
import { flatMap } from '#pki';
import { type Element, ElementSet, type MdocDocument } from '../model/data.js';
import type { RequestProfile } from '../request/profile.js';
import type { DeviceResponse } from '../response/parse.js';
import { type Answer, answerRequest } from './answer.js';
import type { Disclosure } from './document.js';
import { differingElement } from './holders.js';
import { type MdocWarning, type Outcome, gravest, undecided, warning } from './outcome.js';

type Found = Outcome<'requested-data'>;

/** Table 8 */
const STATUS_NAMES = new Map([
  [10, 'general error'],
  [11, 'CBOR decoding error'],
  [12, 'CBOR validation error'],
]);

function firstOfEach<Value>(elements: readonly Element<Value>[]): Element<Value>[] {
  const seen = new ElementSet();
  return elements.filter((element) => seen.add(element));
}

/** Only answers from one MSO add up. Otherwise one person's portrait could go with another's age. */
function joinCredentials(disclosures: readonly Disclosure[]): Disclosure[] {
  const groups: [Disclosure, ...Disclosure[]][] = [];
  for (const later of disclosures) {
    const group = groups.find(
      ([{ docType, credential }]) => docType === later.docType && credential.equals(later.credential),
    );
    if (group) {
      group.push(later);
    } else {
      groups.push([later]);
    }
  }
  return groups.map((group) =>
    group.length === 1
      ? group[0]
      : {
          ...group[0],
          elements: firstOfEach(group.flatMap(({ elements }) => elements)),
          mistyped: firstOfEach(group.flatMap(({ mistyped }) => mistyped)),
          deviceElements: firstOfEach(group.flatMap(({ deviceElements }) => deviceElements)),
          errors: firstOfEach(group.flatMap(({ errors }) => errors)),
        },
  );
}

function checkHolders(disclosures: readonly Disclosure[]): Found[] {
  const identifier = differingElement(disclosures);
  return identifier === undefined
    ? []
    : [undecided('holders-differ', `The documents may be of different people: they differ in ${identifier}`)];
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
  const credentials = joinCredentials(disclosures);
  const all = credentials.map((disclosure) =>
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
    outcome:
      first === undefined
        ? withoutDocuments(responses)
        : gravest<Found>(first, ...others, ...withheld, ...checkHolders(credentials)),
    documents,
    warnings: [
      ...flatMap(answers, ({ warnings }) => warnings),
      ...(answers.length < all.length
        ? [warning('document-superseded', 'An incomplete document was dropped for a complete one')]
        : []),
    ],
  };
}
