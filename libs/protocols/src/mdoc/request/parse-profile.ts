// Request profiles from configuration. A misspelt key is refused: ignoring `mustbe` would let anyone through.
import { flag, invalid, object, quoted, readVersionedJson } from '../../json.js';
import { MAX_AGE_ATTESTATIONS, attestedAge } from '../model/age.js';
import { elementsOf } from '../model/data.js';
import { MDL_NAME_SPACE, typeOfElement } from '../model/mdl.js';
import { readSequence } from '../session/sequence.js';
import {
  type DocumentRequest,
  REQUEST_PROFILES,
  RETRIEVALS,
  type RequestProfile,
  type RequestedElement,
} from './profile.js';

const FILE_VERSION = 1;
/** A response may hold twice as many of each. */
const MAX_DOCUMENTS = 8;
const MAX_ELEMENTS = 256;
const NAME = /^[a-z0-9][a-z0-9._-]{0,63}$/;
const IDENTIFIER = /^[\x21-\x7e]{1,128}$/;
/** §8.2.1.2: the only elements of the mDL's namespace that are not in Table 5. */
const SERVER_RETRIEVAL = ['webapi_info', 'oidc_info'];

function identifier(value: unknown, path: string): string {
  if (typeof value !== 'string' || !IDENTIFIER.test(value)) {
    throw invalid(path, 'must be 1 to 128 ASCII characters without spaces');
  }
  return value;
}

function members<T>(
  value: unknown,
  path: string,
  read: (value: unknown, path: string, key: string) => T,
): Record<string, T> {
  const entries = Object.entries(object(value, path));
  if (entries.length === 0) {
    throw invalid(path, 'is empty');
  }
  const pathOf = (key: string): string => `${path}[${quoted(key)}]`;
  return Object.fromEntries(
    entries.map(([key, member]) => [identifier(key, pathOf(key)), read(member, pathOf(key), key)]),
  );
}

function checkIdentifier(nameSpace: string, id: string, required: boolean, path: string): void {
  if (/^biometric_template_xx$/i.test(id) || (/^age_over_/i.test(id) && attestedAge(id) === undefined)) {
    throw invalid(
      path,
      'is not an element: write age_over_ with two digits, or biometric_template_ with a name such as face',
    );
  }
  // An optional one may come from a later edition. A required one that is misspelt would turn every holder away.
  if (required && nameSpace === MDL_NAME_SPACE && !typeOfElement(nameSpace, id) && !SERVER_RETRIEVAL.includes(id)) {
    throw invalid(path, 'is required, but is not in ISO 18013-5 Table 5');
  }
}

function readElement(value: unknown, path: string, nameSpace: string, id: string): RequestedElement {
  const { mustBe, ...flags } = object(value, path, ['intentToRetain', 'required', 'mustBe']);
  const intentToRetain = flag(flags.intentToRetain, `${path}.intentToRetain`, false);
  const required = flag(flags.required, `${path}.required`, true);
  checkIdentifier(nameSpace, id, required, path);
  if (mustBe === undefined) {
    return { intentToRetain, required };
  }
  if (!required) {
    throw invalid(path, 'has mustBe, so it must be required: the holder could withhold another value');
  }
  if (attestedAge(id) !== undefined) {
    return { intentToRetain, required, mustBe: flag(mustBe, `${path}.mustBe`, true) };
  }
  if (typeof mustBe !== 'boolean' && typeof mustBe !== 'string' && typeof mustBe !== 'number') {
    throw invalid(`${path}.mustBe`, 'must be a boolean, a string or a number');
  }
  return { intentToRetain, required, mustBe };
}

function readDocument(value: unknown, path: string): DocumentRequest {
  const { docType, required, nameSpaces } = object(value, path, ['docType', 'required', 'nameSpaces']);
  return {
    docType: identifier(docType, `${path}.docType`),
    required: flag(required, `${path}.required`, true),
    nameSpaces: members(nameSpaces, `${path}.nameSpaces`, (elements, at, nameSpace) =>
      members(elements, at, (element, elementPath, id) => readElement(element, elementPath, nameSpace, id)),
    ),
  };
}

/** The rules that hold for a request as a whole, however it was made. */
export function checkRequest({ name, documents }: RequestProfile): void {
  const path = `request profile ${quoted(name)}`;
  const elements = documents.flatMap(({ nameSpaces }) => elementsOf(nameSpaces));
  if (elements.length === 0 || elements.length > MAX_ELEMENTS || documents.length > MAX_DOCUMENTS) {
    throw invalid(path, `must ask for 1 to ${MAX_DOCUMENTS} documents, and at most ${MAX_ELEMENTS} elements`);
  }
  if (new Set(documents.map(({ docType }) => docType)).size < documents.length) {
    throw invalid(path, 'has the same docType twice');
  }
  const ages = new Set(elements.flatMap((element) => attestedAge(element.identifier) ?? []));
  if (ages.size > MAX_AGE_ATTESTATIONS) {
    throw invalid(
      path,
      `asks for ${ages.size} age_over_NN elements; ISO 18013-5 §7.2.5 allows ${MAX_AGE_ATTESTATIONS}`,
    );
  }
}

function pathOfProfile(name: string): string {
  const path = `request profile ${quoted(name)}`;
  if (!NAME.test(name)) {
    throw invalid(path, 'must be named with up to 64 lower-case letters, digits, dots, dashes and underscores');
  }
  return path;
}

/** Reads `{ documents: [...] }`. An element is required, and not retained, unless it says otherwise. */
export function parseRequestProfile(name: string, json: unknown): RequestProfile {
  const path = pathOfProfile(name);
  const { documents, retrieval: way } = object(json, path, ['documents', 'retrieval']);
  const retrieval = RETRIEVALS.find((known) => known === way);
  if (retrieval !== way) {
    throw invalid(`${path}: retrieval`, `must be one of ${RETRIEVALS.join(', ')}`);
  }
  if (!Array.isArray(documents)) {
    throw invalid(`${path}: documents`, 'must be an array');
  }
  const profile = { name, documents: documents.map((one, index) => readDocument(one, `${path}: documents[${index}]`)) };
  checkRequest(profile);
  return retrieval ? { ...profile, retrieval } : profile;
}

/** Reads `{ sequence: [name, ...] }`: several requests in one session. */
function parseSequence(name: string, json: unknown, singles: ReadonlyMap<string, RequestProfile>): RequestProfile {
  const profile = readSequence(name, object(json, pathOfProfile(name), ['sequence']).sequence, singles);
  checkRequest(profile);
  return profile;
}

/** Reads `{ version: 1, profiles: { name: ... } }`, and adds the shipped profiles that it does not replace. */
export function parseRequestProfiles(file: Buffer): Map<string, RequestProfile> {
  const json = readVersionedJson(file, FILE_VERSION, 'a file of request profiles');
  const { profiles } = object(json, 'the file', ['version', 'profiles']);
  const entries = Object.entries(object(profiles, 'profiles'));
  const sequences = entries.filter(([, one]) => typeof one === 'object' && one !== null && 'sequence' in one);
  const configured = entries
    .filter((entry) => !sequences.includes(entry))
    .map((entry) => parseRequestProfile(...entry));
  const singles = new Map([...Object.values(REQUEST_PROFILES), ...configured].map((one) => [one.name, one]));
  return new Map([...singles, ...sequences.map(([name, one]) => [name, parseSequence(name, one, singles)] as const)]);
}
