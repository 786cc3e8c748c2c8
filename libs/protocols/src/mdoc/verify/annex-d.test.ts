import { verify } from 'node:crypto';
import { describe, expect, it } from '@jest/globals';
import {
  EncodedCbor,
  TrustStore,
  agreeSecret,
  coseCertificateChain,
  decodeCbor,
  encodeCbor,
  keyPairFromSecret,
  parseCertificate,
} from '#pki';
import {
  MDL_NAME_SPACE,
  bareTranscript,
  buildDeviceRequest,
  deriveTranscriptKey,
  parseDeviceRequest,
  verifyMdoc,
} from '#protocols';
import { MdocHolder } from '#specimens';
import { readElement } from '../model/mdl.js';
import { parseDeviceResponse } from '../response/parse.js';
import { ANNEX_D } from '../testing/annex-d-data.js';
import { asking, findings, licenceOf } from '../testing/presentation.js';

const { at, deviceRequest, deviceResponse, sessionTranscriptBytes: sessionTranscript } = ANNEX_D;
const anchoredAt = (der, purpose) =>
  new TrustStore({ anchors: [{ certificate: parseCertificate(der), purpose, source: 'D.5' }] });
const eReaderKey = keyPairFromSecret('P-256', ANNEX_D.eReaderKeyD);
const deviceKey = keyPairFromSecret('P-256', ANNEX_D.deviceKeyD);
const kept = { intentToRetain: true };
const request = asking({
  family_name: kept,
  document_number: kept,
  driving_privileges: kept,
  issue_date: kept,
  expiry_date: kept,
  portrait: {},
});
const options = { trust: anchoredAt(ANNEX_D.iaca, 'iaca'), at, sessionTranscript, eReaderKey, request };
const NO_CRL = 'revocation indeterminate no-crl';
const PRIVILEGES = [
  { vehicle_category_code: 'A', issue_date: '2018-08-09', expiry_date: '2024-10-20' },
  { vehicle_category_code: 'B', issue_date: '2017-02-23', expiry_date: '2024-10-20' },
];

/** The example's credential, as its wallet holds it. */
function credential() {
  const [{ docType, items }] = parseDeviceResponse(deviceResponse).documents;
  const issuerSigned = decodeCbor(deviceResponse).map.get('documents').items[0].map.get('issuerSigned');
  return {
    docType,
    deviceKey,
    issuerAuth: issuerSigned.map.get('issuerAuth').raw,
    items: items.map(({ nameSpace, bytes, content }) => ({
      ...content,
      nameSpace,
      value: new EncodedCbor(content.value.raw),
      random: decodeCbor(decodeCbor(bytes).content.value).map.get('random').value,
    })),
  };
}

describe('ISO/IEC 18013-5 Annex D', () => {
  it('D.2.1: reads the driving privileges', () => {
    const reading = readElement(MDL_NAME_SPACE, 'driving_privileges', decodeCbor(ANNEX_D.drivingPrivileges));
    expect(reading).toEqual({ value: PRIVILEGES, exact: true });
  });

  it('D.4.1.1: builds the request byte for byte, and signs what the example signed', () => {
    const [{ readerAuth }] = parseDeviceRequest(deviceRequest).docRequests;
    const chain = coseCertificateChain(readerAuth);
    // The example does not give the reader's private key, so its signature is checked against what we would sign.
    const sign = (data) => {
      const key = { key: parseCertificate(chain[0]).publicKey.keyObject, dsaEncoding: 'ieee-p1363' };
      expect(verify('sha256', data, key, readerAuth.signature)).toBe(true);
      return readerAuth.signature;
    };
    expect(buildDeviceRequest(request, { sessionTranscript, readerAuth: { algorithm: -7, chain, sign } })).toEqual(
      deviceRequest,
    );
  });

  it('D.4.1.2: the specimen wallet accepts the reader, and gives the response byte for byte', () => {
    const readerTrust = { trust: anchoredAt(ANNEX_D.readerRoot, 'reader-ca'), at };
    const holder = new MdocHolder([credential()], { authentication: 'mac', readerTrust });
    expect(holder.respond(deviceRequest, sessionTranscript, eReaderKey.publicKey)).toEqual(deviceResponse);
  });

  it('D.5.3: derives EMacKey on both sides', () => {
    for (const secret of [agreeSecret(eReaderKey, deviceKey.publicKey), agreeSecret(deviceKey, eReaderKey.publicKey)]) {
      expect(deriveTranscriptKey(secret, sessionTranscript, 'EMacKey')).toEqual(ANNEX_D.eMacKey);
    }
  });

  it.each([
    ['in tag 24', sessionTranscript],
    ['bare', bareTranscript(sessionTranscript)],
  ])('verifies the response with the transcript %s', (_, transcript) => {
    const result = verifyMdoc(deviceResponse, { ...options, sessionTranscript: transcript });
    expect(findings(result)).toEqual(['valid', NO_CRL]);
    expect(result.warnings).toEqual([]);
    expect(licenceOf(result)).toEqual({
      family_name: 'Doe',
      issue_date: '2019-10-20',
      expiry_date: '2024-10-20',
      document_number: '123456789',
      portrait: { mediaType: 'image/jpeg', width: 100, height: 24, base64: expect.stringMatching(/^\/9j\//) },
      driving_privileges: PRIVILEGES,
    });
    expect(JSON.parse(JSON.stringify(result))).toEqual(result);
  });

  it.each([
    [{ sessionTranscript: undefined }, 'indeterminate', 'indeterminate no-transcript'],
    [{ eReaderKey: undefined }, 'indeterminate', 'indeterminate no-reader-key'],
    [{ eReaderKey: deviceKey }, 'invalid', 'failed proof-wrong'],
    [{ sessionTranscript: encodeCbor([null, null, null]) }, 'invalid', 'failed proof-wrong'],
  ])('does not pass the MAC without its session: case %#', (change, verdict, outcome) => {
    expect(findings(verifyMdoc(deviceResponse, { ...options, ...change }))).toEqual([
      verdict,
      NO_CRL,
      `device-authentication ${outcome}`,
    ]);
  });
});
