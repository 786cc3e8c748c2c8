// What `inspect` shows of a request, a response or a transcript. Nothing here is verified.
import {
  type CoseSign1,
  FormatError,
  coseCertificateChain,
  decodeCbor,
  describeCertificate,
  parseCertificate,
  parseCoseKey,
} from '#pki';
import { attempt } from '../../attempt.js';
import { byNameSpace } from '../model/data.js';
import { toJson } from '../model/json.js';
import { readElement } from '../model/mdl.js';
import { bareTranscript } from '../model/transcript.js';
import { parseDeviceRequest } from '../request/parse.js';
import { describeMso } from '../verify/document.js';
import { encryptedParts } from './dc-api.js';
import { RESPONSE_LIMITS, type ReceivedDocument, parseDeviceResponse } from './parse.js';

type Description = { readonly type: string } & Record<string, unknown>;

const TYPES = { DeviceResponse: 'mdoc-response', Document: 'mdoc-document', IssuerSigned: 'mdoc-issuer-signed' };

function certificatesOf(message: CoseSign1): object[] {
  return coseCertificateChain(message).map((der) => {
    const { value, error } = attempt(() => describeCertificate(parseCertificate(der)));
    return value ?? { error: error.message };
  });
}

function describeRequest(bytes: Buffer): Description {
  const { version, docRequests, deviceRequestInfo, readerAuthAll } = parseDeviceRequest(bytes);
  return {
    type: 'mdoc-request',
    version,
    documents: docRequests.map(({ docType, nameSpaces, requestInfo, readerAuth }) => ({
      docType,
      intentToRetain: Object.fromEntries(
        Array.from(nameSpaces, ([name, elements]) => [name, Object.fromEntries(elements)]),
      ),
      requestInfo: requestInfo && toJson(requestInfo),
      readerAuth: readerAuth && { certificates: certificatesOf(readerAuth) },
    })),
    deviceRequestInfo: deviceRequestInfo && toJson(deviceRequestInfo),
    ...(readerAuthAll.length > 0 && {
      readerAuthAll: readerAuthAll.map((one) => ({ certificates: certificatesOf(one) })),
    }),
  };
}

function describeDocument({ docType, items, mso, issuerAuth, deviceSigned, errors }: ReceivedDocument): object {
  const elements = items.flatMap(({ nameSpace, content }) => {
    if (content instanceof FormatError) {
      return [];
    }
    const { identifier, value } = content;
    return [{ nameSpace, identifier, value: readElement(nameSpace, identifier, value)?.value ?? toJson(value) }];
  });
  const deviceElements = deviceSigned?.elements.map((element) => ({ ...element, value: toJson(element.value) })) ?? [];
  return {
    docType,
    elements: byNameSpace(elements),
    ...(elements.length < items.length && { unreadableElements: items.length - elements.length }),
    ...(deviceElements.length > 0 && { deviceElements: byNameSpace(deviceElements) }),
    ...(errors.length > 0 && { errors: byNameSpace(errors) }),
    deviceAuthentication: deviceSigned?.signature ? 'signature' : deviceSigned?.mac && 'mac',
    securityObject: {
      docType: mso.docType,
      ...describeMso(mso),
      deviceKey: attempt(() => parseCoseKey(mso.deviceKey).curve).value,
      digests: Object.fromEntries(Array.from(mso.valueDigests, ([nameSpace, { size }]) => [nameSpace, size])),
    },
    certificates: certificatesOf(issuerAuth),
  };
}

function describeResponse(bytes: Buffer): Description {
  const { form, status, documents, documentErrors, hasUnreadDocuments } = parseDeviceResponse(bytes);
  return {
    type: TYPES[form],
    ...(form === 'DeviceResponse' && { status }),
    documents: documents.map(describeDocument),
    ...(documentErrors.size > 0 && { documentErrors: Object.fromEntries(documentErrors) }),
    ...(hasUnreadDocuments && { hasUnreadDocuments }),
  };
}

function describeTranscript(bytes: Buffer): Description | undefined {
  const item = attempt(() => decodeCbor(bareTranscript(bytes))).value;
  const [engagement, readerKey, handover] = item?.type === 'array' ? item.items : [];
  if (
    handover === undefined ||
    ![engagement, readerKey].every((part) => part?.type === 'null' || part?.type === 'tag')
  ) {
    return undefined;
  }
  const [first, second] = handover.type === 'array' ? handover.items : [];
  const proximity = handover.type === 'null' ? 'qr' : second?.type === 'null' ? 'nfc-static' : 'nfc-negotiated';
  const online = first?.type === 'text' ? first.value : 'online';
  return {
    type: 'mdoc-session-transcript',
    handover: engagement?.type === 'tag' && first?.type !== 'text' && handover.type !== 'bytes' ? proximity : online,
  };
}

/** `undefined` if the bytes are none of these. Throws `FormatError` if they are one, and are damaged. */
export function describeMdocMessage(bytes: Buffer): Description | undefined {
  const { value: item, error } = attempt(() => decodeCbor(bytes, RESPONSE_LIMITS));
  if (error) {
    // Every request and response has one of these keys near its start.
    if (/docRequests|documents|issuerSigned/.test(bytes.toString('latin1', 0, 64)) && bytes.readUInt8() >> 5 === 5) {
      throw error;
    }
    return undefined;
  }
  if (item.type !== 'map') {
    const cipherText = attempt(() => encryptedParts(bytes)).value?.cipherText;
    return cipherText
      ? { type: 'mdoc-encrypted-response', cipherTextBytes: cipherText.length }
      : describeTranscript(bytes);
  }
  const has = (key: string): boolean => item.map.get(key) !== undefined;
  if (has('docRequests')) {
    return describeRequest(bytes);
  }
  return (has('version') && has('status')) || has('issuerSigned') || has('issuerAuth')
    ? describeResponse(bytes)
    : undefined;
}
