import { FormatError, flatMap } from '#pki';
import { type Check, type Findings, type Result, concludedResult } from '../../result/index.js';
import type { MdocData } from '../model/data.js';
import { bareTranscript } from '../model/transcript.js';
import { type DeviceResponse, RESPONSE_LIMITS, parseDeviceResponse } from '../response/parse.js';
import type { MdocCheckId, MdocReason } from './codes.js';
import { type DocumentCheckId, type ExaminedDocument, examineDocument } from './document.js';
import type { MdocOptions } from './options.js';
import { type MdocWarning, type Outcome, gravest, skipped, warning } from './outcome.js';
import { checkRequestedData } from './requested-data.js';

/** In the order of the result. */
const SPECS: Record<MdocCheckId, string> = {
  'issuer-signature': 'ISO/IEC 18013-5 §9.3.1',
  'issuer-chain': 'ISO/IEC 18013-5 §9.3.3, B.1.4',
  'issuer-country': 'ISO/IEC 18013-5 §7.2.1',
  revocation: 'ISO/IEC 18013-5 B.3.2, RFC 5280 §6.3',
  'data-integrity': 'ISO/IEC 18013-5 §9.3.1',
  validity: 'ISO/IEC 18013-5 §9.3.1',
  'device-authentication': 'ISO/IEC 18013-5 §9.1.3',
  'requested-data': 'ISO/IEC 18013-5 §8.3.2.1',
};

/** A check is as bad as its worst document. */
function acrossDocuments(id: DocumentCheckId, documents: readonly ExaminedDocument[]): Outcome<MdocCheckId> {
  const [first, ...others] = documents.map(({ outcomes }, index): Outcome<MdocCheckId> => {
    const outcome = outcomes[id];
    const isSingledOut = documents.length > 1 && outcome.status !== 'passed';
    return isSingledOut ? { ...outcome, message: `Document ${index + 1}: ${outcome.message}` } : outcome;
  });
  return first === undefined ? skipped('no-document', 'There is no document to check') : gravest(first, ...others);
}

function checksOf(
  documents: readonly ExaminedDocument[],
  requestedData: Outcome<'requested-data'>,
): Check<MdocReason>[] {
  return (Object.keys(SPECS) as MdocCheckId[]).map((id) => {
    const { status, reason, message } = id === 'requested-data' ? requestedData : acrossDocuments(id, documents);
    const spec = SPECS[id];
    return reason ? { id, status, reason, message, spec } : { id, status, message, spec };
  });
}

function distinct(warnings: readonly MdocWarning[]): MdocWarning[] {
  return [...new Map(warnings.map((one) => [one.message, one])).values()];
}

function readResponses(messages: readonly Buffer[]): DeviceResponse[] {
  const { maxDocuments } = RESPONSE_LIMITS;
  const responses = messages.slice(0, maxDocuments).map(parseDeviceResponse);
  if (Math.max(messages.length, flatMap(responses, ({ documents }) => documents).length) > maxDocuments) {
    throw new FormatError('too-large', `the session has more than ${maxDocuments} responses or documents`);
  }
  return responses;
}

/**
 * Runs every check on a DeviceResponse, or on all those of one session. Throws `FormatError` only if the response or
 * the transcript cannot be parsed.
 */
export function examineMdoc(deviceResponse: Buffer | readonly Buffer[], options: MdocOptions): Findings<MdocData> {
  if (Number.isNaN(options.at.getTime())) {
    throw new RangeError('the time of the verification is an invalid Date');
  }
  const { request } = options;
  if (options.sessionTranscript) {
    // A transcript that cannot be read is the caller's mistake, whether or not a document needs it.
    bareTranscript(options.sessionTranscript);
  }
  const responses = readResponses(deviceResponse instanceof Uint8Array ? [deviceResponse] : deviceResponse);
  const wasAsked = (docType: string): boolean => request?.documents.some((asked) => asked.docType === docType) ?? true;

  // A response whose status is an error has no documents (§8.3.2.1.2.3).
  const returned = flatMap(responses, ({ status, documents }) => (status === 0 ? documents : []));
  const documents = returned.filter(({ docType }) => wasAsked(docType)).map((one) => examineDocument(one, options));
  const requested = checkRequestedData(
    responses,
    documents.map(({ disclosure }) => disclosure),
    request,
  );

  const documentErrors = flatMap(responses, (response) => [...response.documentErrors]).filter(([docType]) =>
    wasAsked(docType),
  );
  const warnings = [
    ...flatMap(documents, (document) => document.warnings),
    ...requested.warnings,
    ...(documents.length < returned.length
      ? [warning('document-not-requested', 'A document that was not asked for was dropped')]
      : []),
    ...(responses.some(({ hasUnreadDocuments }) => hasUnreadDocuments)
      ? [warning('document-not-read', 'Zero-knowledge and encrypted documents are not read')]
      : []),
  ];
  const data = {
    status: responses.find(({ status }) => status !== 0)?.status ?? 0,
    documents: requested.documents,
    ...(documentErrors.length > 0 && { documentErrors: Object.fromEntries(documentErrors) }),
  };
  return { checks: checksOf(documents, requested.outcome), warnings: distinct(warnings), data };
}

/**
 * The verdict on a response that was received elsewhere.
 *
 * ```ts
 * const result = verifyMdoc(deviceResponse, { trust, at: new Date(), sessionTranscript, request: REQUEST_PROFILES.identity });
 * ```
 */
export function verifyMdoc(deviceResponse: Buffer | readonly Buffer[], options: MdocOptions): Result<MdocData> {
  const start = performance.now();
  const findings = examineMdoc(deviceResponse, options);
  const stats = { durationMs: Math.round(performance.now() - start), roundTrips: 0, apdus: 0 };
  return concludedResult('mdoc', findings, stats, options);
}
