import { EAC_ABORT_MESSAGES } from './reasons-eac.js';
import { SIGNATURE_ABORT_MESSAGES } from './reasons-signature.js';

/** Why a session can end without a verdict, and what the person at the reader should do about it. */
export const ABORT_MESSAGES = {
  'access-denied':
    'The chip did not accept the document number and dates, or the CAN. Scan or type them again, and check that they belong to the document on the reader.',
  'password-required': 'The chip is locked. Scan the machine-readable zone, or type the document number and dates.',
  'mrz-required': 'This chip cannot be opened with a CAN. Scan the machine-readable zone instead.',
  'unreadable-scan': 'The machine-readable zone or the CAN was misread. Scan it again, or type it.',
  'card-removed':
    'The document left the reader too soon. Put it back, scan it again, and leave it there until the result shows.',
  'card-timeout':
    'The chip stopped answering. Lift the document and put it back; if it happens again, check it by hand.',
  'chip-error':
    'The chip gave answers that cannot be read. Try once more; if it happens again, check the document by hand.',
  'file-too-large': 'The chip declares more data than a travel document holds. Check the document by hand.',
  'unsupported-document': 'This is not a supported document. Present a passport or identity card that has a chip.',
  'unsupported-protocol': 'The chip asks for an access protocol that is not supported. Check the document by hand.',
  'unreadable-engagement':
    'The QR code or the tap could not be read. Ask the holder to show a new code, or to tap again.',
  'no-common-transport':
    'The wallet offers no way of connecting that this reader has. Use another reader, or check the document by hand.',
  'device-not-found':
    'The phone did not connect. Ask the holder to turn Bluetooth on, and to show a new code or tap again.',
  'device-lost': 'The connection to the phone was lost. Ask the holder to stay near the reader, and to start again.',
  'device-timeout': 'The phone did not answer in time. Ask the holder to start again, and to approve the request.',
  'device-error':
    'The wallet gave answers that cannot be read. Try once more; if it happens again, check the document by hand.',
  'holder-declined':
    'The holder shared no document. Ask them to start again and approve the request, or for another document.',
  'request-refused':
    'The wallet could not read the request, or would not answer it. Try once more; if it happens again, tell the operator.',
  'session-encryption':
    'A message from the phone was damaged, repeated or out of order. Start again; if it happens again, check the document by hand.',
  'wrong-document': 'This check needs another kind of document. Ask for the one that it was set up for.',
  'no-server-token':
    'The wallet gave nothing with which to ask its issuer. Ask for another document, or check it by hand.',
  'issuer-not-allowed':
    "This document's issuer is not one that may be asked. Ask for another document, or tell the operator.",
  'issuer-endpoint-refused':
    'The issuer pointed to an address that may not be used. Check the document by hand, and tell the operator.',
  'issuer-unreachable': 'The issuer cannot be reached. Try again later, or check the document by hand.',
  'issuer-timeout':
    'The issuer did not answer in time. Ask the holder to approve the request on their phone, and start again.',
  'issuer-busy': 'The issuer is too busy. Try again in a moment.',
  'issuer-error': 'The issuer could not handle the request. Try again later, or check the document by hand.',
  'issuer-refused-request':
    'The issuer would not accept the request. Check the document by hand, and tell the operator.',
  'token-refused':
    "The issuer did not accept the wallet's token. Ask the holder to show a new code, and to approve the request.",
  'issuer-no-document': 'The issuer returned no document. Ask for another document.',
  'issuer-bad-response':
    'The issuer gave an answer that cannot be read. Check the document by hand, and tell the operator.',
  'issuer-response-too-large':
    'The issuer sent more data than a document holds. Check the document by hand, and tell the operator.',
  'issuer-state-mismatch':
    "The issuer's answer belongs to another request. Start again; if it happens again, tell the operator.",
  'issuer-tls-untrusted':
    "The issuer's server could not prove who it is. Check the document by hand, and tell the operator.",
  'issuer-tls-revoked':
    "The certificate of the issuer's server is revoked. Check the document by hand, and tell the operator.",
  'issuer-tls-status-unknown':
    "The certificate of the issuer's server could not be confirmed. Check the document by hand, and tell the operator.",
  'reader-lost': 'The reader stopped answering. Check its connection, and present the document again.',
  'agent-revoked': 'This reader has been taken out of service. Use another reader, and tell the operator.',
  'gateway-lost': 'The service was interrupted. Leave the document on the reader: reading starts again by itself.',
  overloaded: 'The service is too busy. Leave the document on the reader: reading starts again by itself.',
  'session-timeout': 'Reading took too long. Lift the document and present it again.',
  'no-document': 'No document was presented in time. Start again when the traveller is ready.',
  cancelled: 'The session was cancelled. Present the document again if it still needs checking.',
  'internal-error': 'The service could not finish the check. Try again; if it happens again, tell the operator.',
  'secret-required': 'The card needs a PIN or another code, and none was given in time. Start again, and enter it.',
  'wrong-pin': 'The PIN was wrong, and no other was given. Start again when the holder is sure of it.',
  'pin-blocked': 'The PIN is blocked. The holder can unblock it with the PUK or resetting code, or at the issuer.',
  ...EAC_ABORT_MESSAGES,
  ...SIGNATURE_ABORT_MESSAGES,
} as const;

export type AbortReason = keyof typeof ABORT_MESSAGES;

/** Where the words for a card would mislead. */
const PHONE_MESSAGES: Partial<Record<AbortReason, string>> = {
  'gateway-lost': 'The service was interrupted. Unless the phone now asks for approval, ask the holder to start again.',
  'reader-lost': 'The reader stopped answering. Check its connection, and ask the holder to start again.',
  overloaded: 'The service is too busy. Ask the holder to start again in a moment.',
  'session-timeout': 'The check took too long. Ask the holder to start again, and to approve the request.',
  cancelled: 'The session was cancelled. Ask the holder to start again if the check is still needed.',
};

/** An eID card shares some reasons with a signature card, but gives them after its PIN. */
const MESSAGES_BY_KIND = new Map<string | undefined, Partial<Record<AbortReason, string>>>([
  ['mdoc', PHONE_MESSAGES],
  ['eid', EAC_ABORT_MESSAGES],
]);

/** @param kind The kind of document that was presented. */
export function abortMessage(reason: AbortReason, kind?: string, detail?: string): string {
  const message = MESSAGES_BY_KIND.get(kind)?.[reason] ?? ABORT_MESSAGES[reason];
  return detail === undefined ? message : `${message} (${detail})`;
}

/** A session that cannot finish. It says nothing of whether the document is genuine. */
export class Aborted extends Error {
  override readonly name = 'Aborted';

  /** @param detail The technical cause, for an operator. Never personal or secret. */
  constructor(
    readonly reason: AbortReason,
    readonly detail?: string,
    options?: ErrorOptions,
  ) {
    super(abortMessage(reason, undefined, detail), options);
  }
}
