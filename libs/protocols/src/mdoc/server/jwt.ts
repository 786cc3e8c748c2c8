// A document as a JWT: ISO 18013-5 §8.3.2.2.2.2 for WebAPI, §8.3.3.2.2 for an ID token. Nothing is verified here.
import { type CborItem, FormatError } from '#pki';
import { type Element, elementsOf } from '../model/data.js';
import type { RequestProfile } from '../request/profile.js';
import { RESPONSE_LIMITS } from '../response/parse.js';
import { type JsonObject, asCborItem, jsonObject, parseJsonObject } from './json.js';
import type { ServerMethod } from './tokens.js';

export interface DocumentJwt {
  readonly compact: string;
  readonly header: JsonObject;
  readonly claims: JsonObject;
  readonly docType: string | undefined;
  readonly elements: readonly Element<CborItem>[];
  readonly errors: readonly Element<number>[];
}

const COMPACT = /^([\w-]+)\.([\w-]+)\.[\w-]*$/;

/** The scopes, which are also the claims, of the request's elements. */
export function scopesOf({ documents }: RequestProfile): string[] {
  const asked = documents.flatMap(({ nameSpaces }) => elementsOf(nameSpaces));
  return [...new Set(asked.map(({ nameSpace, identifier }) => `${nameSpace}:${identifier}`))];
}

function nested(nameSpaces: unknown, what: string): Element<unknown>[] {
  return Object.entries(jsonObject(nameSpaces ?? {}, what)).flatMap(([nameSpace, elements]) =>
    Object.entries(jsonObject(elements, `a member of ${what}`)).map(([identifier, value]) => ({
      nameSpace,
      identifier,
      value,
    })),
  );
}

/** `org.iso.18013.5.1:portrait`. A namespace may be a URN, and so have colons of its own. */
function prefixed(claims: JsonObject): Element<unknown>[] {
  return Object.entries(claims).flatMap(([name, value]) => {
    const colon = name.lastIndexOf(':');
    return colon > 0 ? [{ nameSpace: name.slice(0, colon), identifier: name.slice(colon + 1), value }] : [];
  });
}

/** Throws a `FormatError`. */
export function parseDocumentJwt(compact: string, method: ServerMethod): DocumentJwt {
  const [, protectedHeader, payload] = COMPACT.exec(compact) ?? [];
  if (protectedHeader === undefined || payload === undefined) {
    throw new FormatError('malformed', 'a document is not a JWS in compact serialization');
  }
  const claims = parseJsonObject(Buffer.from(payload, 'base64url'), "a JWT's payload");
  const elements = method === 'oidc' ? prefixed(claims) : nested(claims.namespaces, 'namespaces');
  if (elements.length > RESPONSE_LIMITS.maxElements) {
    throw new FormatError('too-large', `a document has more than ${RESPONSE_LIMITS.maxElements} elements`);
  }
  // The standard's text has `doctype`, and its example of a provider's configuration `docType`.
  const docType = claims.doctype ?? claims.docType;
  return {
    compact,
    header: parseJsonObject(Buffer.from(protectedHeader, 'base64url'), "a JWT's header"),
    claims,
    docType: typeof docType === 'string' ? docType : undefined,
    elements: elements.flatMap((one) => (one.value === null ? [] : [{ ...one, value: asCborItem(one.value) }])),
    errors: nested(claims.errors, 'errors').filter((one): one is Element<number> => Number.isSafeInteger(one.value)),
  };
}
