// The DeviceResponse: ISO 18013-5 §8.3.2.1.2.2. Whatever is hashed or signed is kept as it was received.
import {
  type CborItem,
  type CborMap,
  type CoseMac0,
  type CoseSign1,
  FormatError,
  cborArray,
  cborInteger,
  cborMap,
  cborText,
  decodeCbor,
  decodeEmbeddedCbor,
  flatMap,
  parseCoseMac0,
  parseCoseSign1,
} from '#pki';
import type { Element } from '../model/data.js';
import { optional, present, readVersion, textMap } from '../model/fields.js';
import { ItemReader, type ReceivedItem } from './item.js';
import { type Mso, parseMso } from './mso.js';

/** A licence with every element has some 60, and 100 kB with its images. Each document costs a path validation. */
export const RESPONSE_LIMITS = { maxBytes: 4 * 2 ** 20, maxItems: 20_000, maxDocuments: 16, maxElements: 512 } as const;

export interface DeviceSigned {
  /** DeviceNameSpacesBytes, tag 24 included. */
  readonly nameSpacesBytes: Buffer;
  readonly elements: readonly Element<CborItem>[];
  readonly signature: CoseSign1 | undefined;
  readonly mac: CoseMac0 | undefined;
}

export interface ReceivedDocument {
  readonly docType: string;
  readonly issuerAuth: CoseSign1;
  readonly mso: Mso;
  readonly items: readonly ReceivedItem[];
  readonly deviceSigned: DeviceSigned | undefined;
  readonly errors: readonly Element<number>[];
}

export interface DeviceResponse {
  /** What the bytes were. Tools that export a credential write one of the inner structures alone. */
  readonly form: 'DeviceResponse' | 'Document' | 'IssuerSigned';
  readonly status: number;
  readonly documents: readonly ReceivedDocument[];
  readonly documentErrors: ReadonlyMap<string, number>;
  /** Whether it has the second edition's `zkDocuments` or `encryptedDocuments`, which are not read. */
  readonly hasUnreadDocuments: boolean;
}

function bounded<T>(list: readonly T[], max: number, what: string): readonly T[] {
  if (list.length > max) {
    throw new FormatError('too-large', `the response has more than ${max} ${what}`);
  }
  return list;
}

function readElements<T>(item: CborItem, what: string, read: (value: CborItem) => T): readonly Element<T>[] {
  const nameSpaces = textMap(item, what, (elements) => textMap(elements, what, read));
  const elements = flatMap([...nameSpaces], ([nameSpace, values]) =>
    Array.from(values, ([identifier, value]) => ({ nameSpace, identifier, value })),
  );
  return bounded(elements, RESPONSE_LIMITS.maxElements, `entries in ${what}`);
}

const errorCode = (item: CborItem): number => cborInteger(item, 'an error code');

function readDeviceSigned(item: CborItem): DeviceSigned {
  const deviceSigned = cborMap(item, 'deviceSigned');
  const embedded = deviceSigned.get('nameSpaces');
  const nameSpaces = decodeEmbeddedCbor(embedded, "deviceSigned's nameSpaces", RESPONSE_LIMITS);
  const deviceAuth = cborMap(deviceSigned.get('deviceAuth'), 'deviceAuth');
  return {
    nameSpacesBytes: embedded?.raw ?? Buffer.alloc(0),
    elements: readElements(nameSpaces, 'DeviceNameSpaces', (value) => value),
    signature: optional(deviceAuth.get('deviceSignature'), parseCoseSign1),
    mac: optional(deviceAuth.get('deviceMac'), parseCoseMac0),
  };
}

function readIssuerSigned(issuerSigned: CborMap, reader: ItemReader): ReceivedDocument {
  const nameSpaces = optional(issuerSigned.get('nameSpaces'), (item) =>
    textMap(item, "issuerSigned's nameSpaces", (items) => cborArray(items, "a namespace's elements")),
  );
  const items: ReceivedItem[] = [];
  nameSpaces?.forEach((list, nameSpace) => {
    list.forEach((bytes) => items.push(reader.read(nameSpace, bytes)));
  });
  const issuerAuth = parseCoseSign1(issuerSigned.get('issuerAuth'));
  const mso = parseMso(issuerAuth.payload);
  return { docType: mso.docType, issuerAuth, mso, items, deviceSigned: undefined, errors: [] };
}

function readDocument(item: CborItem, reader: ItemReader): ReceivedDocument {
  const document = cborMap(item, 'a document');
  const { issuerAuth, mso, items } = readIssuerSigned(cborMap(document.get('issuerSigned'), 'issuerSigned'), reader);
  return {
    issuerAuth,
    mso,
    items,
    docType: cborText(document.get('docType'), "a document's docType"),
    deviceSigned: optional(document.get('deviceSigned'), readDeviceSigned),
    errors: optional(document.get('errors'), (errors) => readElements(errors, 'errors', errorCode)) ?? [],
  };
}

function readWhole(response: CborMap, reader: ItemReader): DeviceResponse {
  const list = (name: string): readonly CborItem[] =>
    bounded(optional(response.get(name), (item) => cborArray(item, name)) ?? [], RESPONSE_LIMITS.maxDocuments, name);
  readVersion(response.get('version'), 'the DeviceResponse');
  const documentErrors = flatMap(list('documentErrors'), (error) => [...textMap(error, 'a DocumentError', errorCode)]);
  return {
    form: 'DeviceResponse',
    status: cborInteger(response.get('status'), "the DeviceResponse's status"),
    documents: list('documents').map((document) => readDocument(document, reader)),
    documentErrors: new Map(bounded(documentErrors, RESPONSE_LIMITS.maxDocuments, 'documentErrors')),
    hasUnreadDocuments: ['zkDocuments', 'encryptedDocuments'].some((name) => present(response.get(name))),
  };
}

/** Also takes a Document, or an IssuerSigned, on its own. */
export function parseDeviceResponse(bytes: Buffer): DeviceResponse {
  const item = decodeCbor(bytes, RESPONSE_LIMITS);
  const reader = new ItemReader(RESPONSE_LIMITS.maxElements);
  const map = cborMap(item, 'the DeviceResponse');
  const alone = { status: 0, documentErrors: new Map<string, number>(), hasUnreadDocuments: false };
  if (map.get('docRequests') !== undefined) {
    throw new FormatError('malformed', 'this is a DeviceRequest, not a DeviceResponse');
  }
  if (map.get('version') !== undefined) {
    return readWhole(map, reader);
  }
  if (map.get('issuerSigned') !== undefined) {
    return { ...alone, form: 'Document', documents: [readDocument(item, reader)] };
  }
  if (map.get('issuerAuth') !== undefined) {
    return { ...alone, form: 'IssuerSigned', documents: [readIssuerSigned(map, reader)] };
  }
  const encrypted = map.get('data')?.type === 'bytes';
  throw new FormatError(
    'malformed',
    encrypted ? 'this is a session message that is still encrypted' : 'this is not a DeviceResponse',
  );
}
