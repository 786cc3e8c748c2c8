// One document against what was asked of it: what answers the request is kept, and the rest is dropped.
import { type AgeAttestation, answersAge, attestedAge, nearestAttestation } from '../model/age.js';
import { type Element, type ElementValue, type MdocDocument, byNameSpace, elementsOf } from '../model/data.js';
import { isTable5Identifier, typeOfElement } from '../model/mdl.js';
import type { DocumentRequest, RequestedElement } from '../request/profile.js';
import type { Disclosure } from './document.js';
import { type MdocWarning, type Outcome, failed, passed, undecided, warning } from './outcome.js';

export interface Answer {
  readonly document: MdocDocument;
  readonly outcome: Outcome<'requested-data'>;
  readonly warnings: readonly MdocWarning[];
}

/** What became of one requested element. */
interface Reply {
  readonly asked: Element<RequestedElement>;
  /** The element that is kept for it. */
  readonly element?: Element;
  /** Absent if it was withheld, or is unusable. */
  readonly value?: ElementValue;
  readonly unusable?: boolean;
}

const isSame = (a: Element<unknown>, b: Element<unknown>): boolean =>
  a.identifier === b.identifier && a.nameSpace === b.nameSpace;

function replyToAge(asked: Element<RequestedElement>, age: number, { elements, mistyped }: Disclosure): Reply {
  const attestations = elements.flatMap((element): (AgeAttestation & { element: Element })[] => {
    const attested = element.nameSpace === asked.nameSpace ? attestedAge(element.identifier) : undefined;
    return attested === undefined ? [] : [{ age: attested, over: element.value === true, element }];
  });
  const nearest = nearestAttestation(attestations, age);
  if (nearest === undefined) {
    const element = mistyped.find((one) => isSame(one, asked));
    return { asked, element, unusable: element !== undefined };
  }
  const contradicted = attestations.some((other) => answersAge(other, age) && other.over !== nearest.over);
  return contradicted ? { asked, unusable: true } : { asked, element: nearest.element, value: nearest.over };
}

/**
 * Only the issuer speaks for an element of Table 5 (§7.2.1), or for a value that decides the verdict. Other document
 * types use the same identifiers, and the checks of expiry and country read only what the issuer signed.
 */
function deviceMayAnswer({ nameSpace, identifier, value }: Element<RequestedElement>): boolean {
  return !isTable5Identifier(identifier) && !typeOfElement(nameSpace, identifier) && value.mustBe === undefined;
}

function replyTo(asked: Element<RequestedElement>, disclosure: Disclosure): Reply {
  const age = attestedAge(asked.identifier);
  if (age !== undefined) {
    return replyToAge(asked, age, disclosure);
  }
  const find = (elements: readonly Element[]): Element | undefined => elements.find((one) => isSame(one, asked));
  const element = find(disclosure.elements) ?? (deviceMayAnswer(asked) ? find(disclosure.deviceElements) : undefined);
  if (element) {
    return { asked, element, value: element.value };
  }
  const mistyped = find(disclosure.mistyped);
  return { asked, element: mistyped, unusable: mistyped !== undefined };
}

/** The identifiers are the operator's own, so a message may have them. It never has a value. */
function judge(replies: readonly Reply[]): Outcome<'requested-data'> {
  const names = (list: readonly Reply[]): string => list.map(({ asked }) => asked.identifier).join(', ');
  const refused = replies.filter(
    ({ asked, value }) => value !== undefined && asked.value.mustBe !== undefined && value !== asked.value.mustBe,
  );
  if (refused.length > 0) {
    return failed('value-not-accepted', 'An element does not have the value that the request profile accepts');
  }
  const lacking = replies.filter(
    ({ asked, value }) => value === undefined && (asked.value.required || asked.value.mustBe !== undefined),
  );
  const withheld = lacking.filter(({ unusable }) => !unusable);
  if (withheld.length > 0) {
    return undecided('element-withheld', `Required, but not returned as the issuer signed it: ${names(withheld)}`);
  }
  if (lacking.length > 0) {
    return undecided('element-unusable', `Required, but its value cannot be used: ${names(lacking)}`);
  }
  return replies.some(({ value }) => value !== undefined) ? passed('Every required element was returned') : NO_ELEMENTS;
}

const NO_ELEMENTS = undecided('no-elements', 'The document discloses no element');

function documentOf(disclosure: Disclosure, keeps: (element: Element) => boolean): MdocDocument {
  const [deviceElements, mistyped] = [disclosure.deviceElements.filter(keeps), disclosure.mistyped.filter(keeps)];
  return {
    docType: disclosure.docType,
    elements: byNameSpace(disclosure.elements.filter(keeps)),
    ...(deviceElements.length > 0 && { deviceElements: byNameSpace(deviceElements) }),
    ...(mistyped.length > 0 && { mistypedElements: byNameSpace(mistyped) }),
    ...(disclosure.errors.length > 0 && { errors: byNameSpace(disclosure.errors) }),
    ...disclosure.origin,
  };
}

function summarise(replies: readonly Reply[]): Pick<MdocDocument, 'ageOver' | 'missing'> {
  const ages = replies
    .filter(({ asked, value }) => value !== undefined && attestedAge(asked.identifier) !== undefined)
    .map(({ asked, value }) => [String(attestedAge(asked.identifier)), value === true] as const);
  const absent = Object.entries(
    byNameSpace(replies.filter(({ value }) => value === undefined).map(({ asked }) => asked)),
  );
  return {
    ...(ages.length > 0 && { ageOver: Object.fromEntries(ages) }),
    ...(absent.length > 0 && {
      missing: Object.fromEntries(absent.map(([nameSpace, elements]) => [nameSpace, Object.keys(elements)])),
    }),
  };
}

export function answerRequest(disclosure: Disclosure, request: DocumentRequest | undefined): Answer {
  const { elements, mistyped, deviceElements } = disclosure;
  const returned = elements.length + mistyped.length + deviceElements.length;
  if (request === undefined) {
    const outcome = returned > 0 ? passed('No request was given, so no element is required') : NO_ELEMENTS;
    return { document: documentOf(disclosure, () => true), outcome, warnings: [] };
  }
  const asked = elementsOf(request.nameSpaces);
  const replies = asked.map((element) => replyTo(element, disclosure));
  const kept = new Set(replies.map(({ element }) => element).filter((element) => element !== undefined));
  const errors = disclosure.errors.filter((error) => asked.some((element) => isSame(element, error)));
  const dropped = returned - kept.size;
  return {
    document: Object.assign(
      documentOf({ ...disclosure, errors }, (element) => kept.has(element)),
      summarise(replies),
    ),
    outcome: judge(replies),
    warnings:
      dropped > 0
        ? [
            warning(
              'element-not-requested',
              `Dropped, since they answer nothing that was asked: ${dropped} of ${returned} elements`,
            ),
          ]
        : [],
  };
}
