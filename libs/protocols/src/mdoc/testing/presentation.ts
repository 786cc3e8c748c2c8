// A specimen wallet's answer to a request, and the verdict on it.
import { EncodedCbor, TaggedCbor, TrustStore, decodeCbor, encodeCbor, generateKeyPair } from '#pki';
import {
  MDL_DOC_TYPE,
  MDL_NAME_SPACE,
  REQUEST_PROFILES,
  buildDeviceRequest,
  parseRequestProfile,
  verifyMdoc,
} from '#protocols';
import { MdocHolder, createMdocIssuer } from '#specimens';

export const at = new Date('2026-06-01T12:00:00Z');
export const issuer = createMdocIssuer({ at });
export const trust = new TrustStore(issuer.trust());
export const sessionTranscript = encodeCbor([null, null, ['test', Buffer.alloc(32, 7)]]);
export const eReaderKey = generateKeyPair('P-256');
export const { identity } = REQUEST_PROFILES;

export const later = (seconds) => new Date(at.getTime() + 1000 * seconds);

/** A request for a licence. */
export const asking = (elements, otherNameSpaces = {}) =>
  parseRequestProfile('test', {
    documents: [{ docType: MDL_DOC_TYPE, nameSpaces: { [MDL_NAME_SPACE]: elements, ...otherNameSpaces } }],
  });

export function respond(documents, { request = identity, behaviour = {}, key = eReaderKey } = {}) {
  const deviceRequest = buildDeviceRequest(request, { sessionTranscript });
  return new MdocHolder([documents].flat(), behaviour).respond(deviceRequest, sessionTranscript, key.publicKey);
}

export const verify = (response, options = {}) =>
  verifyMdoc(response, { trust, at, request: identity, sessionTranscript, eReaderKey, ...options });

/** Issues, presents and verifies. */
export function present(issue = {}, { behaviour = {}, by = issuer, ...options } = {}) {
  const response = respond(by.issue(issue), { request: options.request, behaviour, key: options.eReaderKey });
  return verify(response, { ...(by !== issuer && { trust: new TrustStore(by.trust()) }), ...options });
}

/** The verdict, and each check that is failed or indeterminate. */
export function findings({ verdict, checks }) {
  const open = checks.filter(({ status }) => status === 'failed' || status === 'indeterminate');
  return [verdict, ...open.map(({ id, status, reason }) => `${id} ${status} ${reason}`)];
}

export const warningsOf = ({ warnings }) => warnings.map(({ code }) => code);
export const licenceOf = ({ data }) => data.documents[0].elements[MDL_NAME_SPACE];

function editable(item) {
  if (item.type === 'array') return item.items.map(editable);
  if (item.type === 'tag') return new TaggedCbor(item.tag, editable(item.content));
  if (item.type !== 'map') return new EncodedCbor(item.raw);
  const entries = [...item.map].map(([key, value]) => [key, editable(value)]);
  return entries.every(([key]) => typeof key === 'string') ? Object.fromEntries(entries) : new Map(entries);
}

/** The response with its unsigned structure changed. */
export function edited(response, edit) {
  const tree = editable(decodeCbor(response));
  edit(tree.documents?.[0], tree);
  return encodeCbor(tree);
}
