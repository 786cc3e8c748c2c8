// A DeviceRequest as a wallet reads it: ISO 18013-5 §8.3.2.1.2.1.
import {
  type CborItem,
  type CoseSign1,
  FormatError,
  cborArray,
  cborMap,
  cborText,
  decodeCbor,
  decodeEmbeddedCbor,
  parseCoseSign1,
} from '#pki';
import { optional, readVersion, textMap } from '../model/fields.js';

const LIMITS = { maxBytes: 256 * 1024, maxItems: 10_000 };

export interface DocRequest {
  readonly docType: string;
  /** IntentToRetain, by namespace and element identifier. */
  readonly nameSpaces: ReadonlyMap<string, ReadonlyMap<string, boolean>>;
  readonly requestInfo: CborItem | undefined;
  /** As it was received, tag 24 included. */
  readonly itemsRequestBytes: Buffer;
  readonly readerAuth: CoseSign1 | undefined;
}

export interface DeviceRequest {
  readonly version: string;
  readonly docRequests: readonly DocRequest[];
  /** The two fields of version 1.1. */
  readonly deviceRequestInfo: CborItem | undefined;
  readonly readerAuthAll: readonly CoseSign1[];
}

function intentToRetain(item: CborItem): boolean {
  if (item.type !== 'boolean') {
    throw new FormatError('malformed', 'IntentToRetain is not a boolean');
  }
  return item.value;
}

function readDocRequest(item: CborItem): DocRequest {
  const docRequest = cborMap(item, 'a DocRequest');
  const embedded = docRequest.get('itemsRequest');
  const itemsRequest = cborMap(decodeEmbeddedCbor(embedded, 'itemsRequest', LIMITS), 'itemsRequest');
  return {
    docType: cborText(itemsRequest.get('docType'), "the request's docType"),
    nameSpaces: textMap(itemsRequest.get('nameSpaces'), "the request's nameSpaces", (elements) =>
      textMap(elements, 'a requested namespace', intentToRetain),
    ),
    requestInfo: itemsRequest.get('requestInfo'),
    itemsRequestBytes: embedded?.raw ?? Buffer.alloc(0),
    readerAuth: optional(docRequest.get('readerAuth'), parseCoseSign1),
  };
}

export function parseDeviceRequest(bytes: Buffer): DeviceRequest {
  const request = cborMap(decodeCbor(bytes, LIMITS), 'the DeviceRequest');
  return {
    version: readVersion(request.get('version'), 'the DeviceRequest'),
    docRequests: cborArray(request.get('docRequests'), 'docRequests').map(readDocRequest),
    deviceRequestInfo: optional(request.get('deviceRequestInfo'), (item) =>
      decodeEmbeddedCbor(item, 'deviceRequestInfo', LIMITS),
    ),
    readerAuthAll:
      optional(request.get('readerAuthAll'), (item) => cborArray(item, 'readerAuthAll').map(parseCoseSign1)) ?? [],
  };
}
