// IntentToRetain: ISO 18013-5 §8.3.2.1.2.1.
import type { DocumentRequest, RequestProfile } from '../request/profile.js';
import { answersAge, attestedAge } from './age.js';
import { type Element, type MdocData, type MdocDocument, byNameSpace, elementsOf } from './data.js';

const ELEMENT_FIELDS = ['elements', 'deviceElements', 'mistypedElements'] as const;

/** What a request lets the verifier keep: the elements that it names, and attestations that answer the ages it names. */
function retention(request: DocumentRequest | undefined): {
  element(element: Element): boolean;
  age(age: string): boolean;
} {
  const asked = elementsOf(request?.nameSpaces);
  const kept = asked.filter(({ value }) => value.intentToRetain);
  const covers = (wanted: Element<unknown>, { nameSpace, identifier, value }: Element): boolean => {
    const [askedAge, age] = [attestedAge(wanted.identifier), attestedAge(identifier)];
    const answers = askedAge !== undefined && age !== undefined && answersAge({ age, over: value === true }, askedAge);
    return wanted.nameSpace === nameSpace && (wanted.identifier === identifier || answers);
  };
  return {
    // One attestation can answer two questions, of which the holder let us keep only one.
    element(element) {
      const covering = asked.filter((wanted) => covers(wanted, element));
      return covering.length > 0 && covering.every(({ value }) => value.intentToRetain);
    },
    age: (age) => kept.some(({ identifier }) => attestedAge(identifier) === Number(age)),
  };
}

function splitDocument(document: MdocDocument, request: DocumentRequest | undefined): [MdocDocument, MdocDocument] {
  const may = retention(request);
  const { docType, issuerAuthenticated, deviceAuthentication, missing, errors, anchor, securityObject, signer } =
    document;
  const part = (retained: boolean): MdocDocument => {
    const fields = ELEMENT_FIELDS.flatMap((field) => {
      const elements = elementsOf(document[field]).filter((element) => may.element(element) === retained);
      return elements.length > 0 ? [[field, byNameSpace(elements)] as const] : [];
    });
    const ages = Object.entries(document.ageOver ?? {}).filter(([age]) => may.age(age) === retained);
    const ageOver = ages.length > 0 && { ageOver: Object.fromEntries(ages) };
    return { docType, issuerAuthenticated, elements: {}, ...Object.fromEntries(fields), ...ageOver };
  };
  const ours = {
    ...(deviceAuthentication && { deviceAuthentication }),
    ...(missing && { missing }),
    ...(errors && { errors }),
    ...(anchor && { anchor }),
  };
  // The MSO's times and its signer would let two presentations be linked, and no request can ask to keep them.
  const linkable = { ...(securityObject && { securityObject }), ...(signer && { signer }) };
  return [
    { ...part(true), ...ours },
    { ...part(false), ...linkable },
  ];
}

export interface Retention {
  /** What may be stored. */
  readonly retained: MdocData;
  /** What may be handed on once, and then must exist nowhere; `undefined` if there is no document. */
  readonly transient: MdocData | undefined;
}

/** Only what the request names with `intentToRetain` is retained. */
export function splitByRetention(data: MdocData, request: RequestProfile): Retention {
  const parts = data.documents.map((document) =>
    splitDocument(
      document,
      request.documents.find(({ docType }) => docType === document.docType),
    ),
  );
  return {
    retained: { ...data, documents: parts.map(([retained]) => retained) },
    transient:
      parts.length === 0 ? undefined : { status: data.status, documents: parts.map(([, transient]) => transient) },
  };
}

function mergeDocument(retained: MdocDocument, transient: MdocDocument | undefined): MdocDocument {
  const fields = ELEMENT_FIELDS.flatMap((field) => {
    const elements = [...elementsOf(retained[field]), ...elementsOf(transient?.[field])];
    return elements.length > 0 ? [[field, byNameSpace(elements)] as const] : [];
  });
  const ageOver = (retained.ageOver ?? transient?.ageOver) && {
    ageOver: { ...retained.ageOver, ...transient?.ageOver },
  };
  return { ...retained, ...transient, ...Object.fromEntries(fields), ...ageOver };
}

/** Undoes `splitByRetention`. */
export function mergeRetention(retained: MdocData, transient: MdocData | undefined): MdocData {
  const documents = retained.documents.map((document, index) => mergeDocument(document, transient?.documents[index]));
  return { ...retained, documents };
}
