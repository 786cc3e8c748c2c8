import { byNameSpace, elementsOf } from '../model/data.js';
import type { DocumentRequest, RequestProfile, RequestedElement } from '../request/profile.js';

/** Where both ask for an element, each one's demands hold, and it is retained only if both said so. */
function joinElements(earlier: RequestedElement, later: RequestedElement = earlier): RequestedElement {
  if (earlier.mustBe !== undefined && later.mustBe !== undefined && earlier.mustBe !== later.mustBe) {
    throw new RangeError('Two requests of a session demand different values of one element');
  }
  return {
    intentToRetain: earlier.intentToRetain && later.intentToRetain,
    required: earlier.required || later.required,
    mustBe: earlier.mustBe ?? later.mustBe,
  };
}

function joinDocuments(earlier: DocumentRequest, later: DocumentRequest = earlier): DocumentRequest {
  const added = elementsOf(later.nameSpaces);
  const joined = elementsOf(earlier.nameSpaces).map((element) => {
    const again = added.find(
      ({ nameSpace, identifier }) => nameSpace === element.nameSpace && identifier === element.identifier,
    );
    return { ...element, value: joinElements(element.value, again?.value) };
  });
  const nameSpaces = byNameSpace([...added, ...joined]);
  return { docType: earlier.docType, required: earlier.required || later.required, nameSpaces };
}

/** All that two requests of one session ask for. */
export function joinRequests(earlier: RequestProfile, later: RequestProfile): RequestProfile {
  const find = ({ documents }: RequestProfile, wanted: DocumentRequest): DocumentRequest | undefined =>
    documents.find(({ docType }) => docType === wanted.docType);
  return {
    name: earlier.name,
    documents: [
      ...earlier.documents.map((document) => joinDocuments(document, find(later, document))),
      ...later.documents.filter((document) => !find(earlier, document)),
    ],
  };
}
