// Server retrieval information, ISO 18013-5 §8.2.1.2.
import { type Engagement, parseEngagement } from '../engagement/engagement.js';
import {
  type ElementValue,
  type MdocData,
  type MdocDocument,
  type NameSpaces,
  byNameSpace,
  elementsOf,
  own,
} from '../model/data.js';
import { MDL_NAME_SPACE } from '../model/mdl.js';
import type { RequestProfile } from '../request/profile.js';
import type { IacaName } from './iacas.js';

export type ServerMethod = 'webapi' | 'oidc';

export interface ServerToken {
  readonly method: ServerMethod;
  /** A stranger's text. */
  readonly url: string;
  /** A secret: it gets the holder's data from the issuer. */
  readonly token: string;
  /** The IACA, if it signed the token into a document whose device has just proved itself. */
  readonly boundBy?: IacaName;
}

/** WebAPI first: it takes one round trip, and tells the issuer what will be retained. */
const ELEMENTS = [
  ['webapi', 'webapi_info'],
  ['oidc', 'oidc_info'],
] as const;
const VERSION = 1;

const isTokenElement = (nameSpace: string, identifier: string): boolean =>
  nameSpace === MDL_NAME_SPACE && ELEMENTS.some(([, name]) => name === identifier);

/** Throws a `FormatError`. */
export function tokensOfEngagement(engagement: Engagement): ServerToken[] {
  const { webApi: webapi, oidc } = parseEngagement(engagement).serverRetrieval;
  return ELEMENTS.flatMap(([method]) => {
    const info = { webapi, oidc }[method];
    return info?.version === VERSION ? [{ method, url: info.url, token: info.token }] : [];
  });
}

function tokensIn(elements: NameSpaces<ElementValue> | undefined, boundBy?: IacaName): ServerToken[] {
  return ELEMENTS.flatMap(([method, identifier]) => {
    const info = own(own(elements, MDL_NAME_SPACE), identifier);
    const [version, url, token] = Array.isArray(info) ? (info as readonly ElementValue[]) : [];
    return version === VERSION && typeof url === 'string' && typeof token === 'string'
      ? [{ method, url, token, boundBy }]
      : [];
  });
}

/** A device can sign anyone's token, so only one that the issuer signed is bound to it. */
export function tokensOfResponse({ documents }: MdocData): ServerToken[] {
  return documents.flatMap(({ elements, deviceElements, issuerAuthenticated, deviceAuthentication, anchor }) => [
    ...tokensIn(elements, issuerAuthenticated && deviceAuthentication ? anchor : undefined),
    ...tokensIn(deviceElements),
  ]);
}

/** Asks for the tokens as well as the request's elements, or in their place. */
export function askingForTokens(request: RequestProfile, how: 'too' | 'only'): RequestProfile {
  const value = { intentToRetain: false, required: false };
  const tokens = ELEMENTS.map(([, identifier]) => ({ nameSpace: MDL_NAME_SPACE, identifier, value }));
  const documents = request.documents.map((document) => ({
    ...document,
    nameSpaces: byNameSpace([...(how === 'too' ? elementsOf(document.nameSpaces) : []), ...tokens]),
  }));
  return { ...request, documents };
}

function documentWithoutTokens({ elements, deviceElements, errors, missing, ...rest }: MdocDocument): MdocDocument {
  const others = <Value>(all?: NameSpaces<Value>): NameSpaces<Value> =>
    byNameSpace(elementsOf(all).filter(({ nameSpace, identifier }) => !isTokenElement(nameSpace, identifier)));
  const stillMissing = Object.entries(missing ?? {})
    .map(([nameSpace, names]) => [nameSpace, names.filter((name) => !isTokenElement(nameSpace, name))] as const)
    .filter(([, names]) => names.length > 0);
  const optional = Object.entries({
    deviceElements: others(deviceElements),
    errors: others(errors),
    missing: Object.fromEntries(stillMissing),
  }).filter(([, members]) => Object.keys(members).length > 0);
  return { ...rest, elements: others(elements), ...Object.fromEntries(optional) };
}

/** Undoes `askingForTokens`: no caller is to see a token. */
export function withoutTokens(data: MdocData): MdocData {
  return { ...data, documents: data.documents.map(documentWithoutTokens) };
}
