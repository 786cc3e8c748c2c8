// The WebAPI structures, ISO 18013-5 §8.3.2.2.2.
import { FormatError } from '#pki';
import { byNameSpace, elementsOf } from '../model/data.js';
import type { RequestProfile } from '../request/profile.js';
import { RESPONSE_LIMITS } from '../response/parse.js';
import { jsonObject, parseJsonObject } from './json.js';

export interface ServerResponse {
  /** JWTs, not yet verified. */
  readonly documents: readonly string[];
  readonly documentErrors: ReadonlyMap<string, number>;
}

export function buildServerRequest({ documents }: RequestProfile, token: string): string {
  const docRequests = documents.map(({ docType, nameSpaces }) => ({
    docType,
    nameSpaces: byNameSpace(elementsOf(nameSpaces).map((asked) => ({ ...asked, value: asked.value.intentToRetain }))),
  }));
  return JSON.stringify({ version: '1.0', token, docRequests });
}

/** Serializers write `null` or an empty array for a list that is absent. */
function listOf(value: unknown, what: string): readonly unknown[] {
  const list = value ?? [];
  if (!Array.isArray(list) || list.length > RESPONSE_LIMITS.maxDocuments) {
    throw new FormatError('malformed', `${what} is not an array of at most ${RESPONSE_LIMITS.maxDocuments}`);
  }
  return list;
}

/** Throws a `FormatError`. */
export function parseServerResponse(body: Buffer): ServerResponse {
  const response = parseJsonObject(body, 'the response');
  // §8.1: an unknown minor version is no error.
  if (typeof response.version !== 'string' || !/^1\.\d{1,3}$/.test(response.version)) {
    throw new FormatError('unsupported', 'the response is not of version 1.x');
  }
  const documents = listOf(response.documents, 'documents');
  if (!documents.every((jwt) => typeof jwt === 'string')) {
    throw new FormatError('malformed', 'a document is not a JWT');
  }
  const errors = listOf(response.documentErrors, 'documentErrors')
    .flatMap((error) => Object.entries(jsonObject(error, 'a document error')))
    .filter((entry): entry is [string, number] => Number.isSafeInteger(entry[1]));
  return { documents, documentErrors: new Map(errors) };
}
