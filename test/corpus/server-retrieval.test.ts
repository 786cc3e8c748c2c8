// The WebAPI example of ISO 18013-5 D.4.2.1, offline.
import { expect, it } from '@jest/globals';
import { TrustStore, parseCertificate, unwrapInput } from '#pki';
import {
  MDL_NAME_SPACE,
  buildServerRequest,
  examineMdoc,
  examineServerResponse,
  parseRequestProfile,
  parseServerResponse,
} from '#protocols';
import { corpusFile } from '../support/corpus.js';

const example = JSON.parse(corpusFile('mdoc/annex-d.json').toString()).serverRetrievalJson;
const certificate = parseCertificate(unwrapInput(corpusFile('mdoc/annex-d/iaca.pem'))[0]);
const trust = new TrustStore({ anchors: [{ certificate, purpose: 'iaca', source: 'Annex D' }] });

const [{ docType, nameSpaces }] = example.request.docRequests;
const elements = Object.entries(nameSpaces[MDL_NAME_SPACE]).map(([name, intentToRetain]) => [name, { intentToRetain }]);
const request = parseRequestProfile('annex-d', {
  documents: [{ docType, nameSpaces: { [MDL_NAME_SPACE]: Object.fromEntries(elements) } }],
});
const response = parseServerResponse(Buffer.from(JSON.stringify(example.response)));
const examine = (at) => examineServerResponse(response, { trust, request, at: new Date(at) });
const reasons = ({ checks }) => checks.filter(({ status }) => status !== 'passed').map(({ reason }) => reason);

it("builds the example's request", () => {
  expect(JSON.parse(buildServerRequest(request, example.request.token))).toEqual(example.request);
});

it("verifies the example's JWT, with the values of the example of device retrieval", async () => {
  const found = await examine('2021-01-05T14:01:00Z');
  expect(reasons(found)).toEqual(['not-disclosed', 'no-crl', 'token-only']);
  const device = examineMdoc(corpusFile('mdoc/annex-d/device-response.cbor'), { trust, at: new Date('2021-01-05') });
  expect(found.data.documents[0].elements).toEqual(device.data.documents[0].elements);
  expect(found.data.documents[0].elements[MDL_NAME_SPACE].family_name).toBe('Doe');
});

it.each([
  ['2021-01-05T13:58:59Z', 'token-not-yet-valid'],
  ['2021-01-05T13:59:00Z', undefined],
  ['2021-01-05T14:02:00Z', undefined],
  ['2021-01-05T14:02:01Z', 'token-expired'],
])('judges it at %s: %s', async (at, reason) => {
  expect((await examine(at)).checks.find(({ id }) => id === 'validity').reason).toBe(reason);
});
