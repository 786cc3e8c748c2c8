import { existsSync } from 'node:fs';
import { describe, expect, it } from '@jest/globals';
import {
  TrustStore,
  parseCertificate,
  parseKeyPair,
  parsePublicKey,
  parseStatusList,
  unwrapInput,
  verifyCoseSign1,
} from '#pki';
import {
  MDL_NAME_SPACE,
  describeMdocMessage,
  deviceAuthenticationBytes,
  onlineTranscript,
  openDcApiResponse,
  parseDeviceRequest,
  readerAuthenticationBytes,
  verifyMdoc,
} from '#protocols';
import { parseDeviceResponse } from '../../libs/protocols/src/mdoc/response/parse.js';
import { ANNEX_D } from '../../libs/protocols/src/mdoc/testing/annex-d-data.js';
import { findings, warningsOf } from '../../libs/protocols/src/mdoc/testing/presentation.js';
import { corpusFile, corpusPath } from '../support/corpus.js';
import { idgate } from '../support/offline-cli.js';

const file = (name) => corpusFile(`mdoc/${name}`);
const path = (name) => corpusPath(`mdoc/${name}`);
const json = (name) => JSON.parse(file(name).toString());
const hex = (text) => Buffer.from(text, 'hex');
const count = ({ data }) => Object.values(data.documents[0].elements).flatMap(Object.keys).length;

describe('Annex D', () => {
  const { derived, ...values } = json('annex-d.json');
  const sessionTranscript = file('annex-d/session-transcript.cbor');

  it('is what the unit tests replay', () => {
    expect(ANNEX_D).toMatchObject({
      deviceRequest: file('annex-d/device-request.cbor'),
      deviceResponse: file('annex-d/device-response.cbor'),
      sessionTranscriptBytes: file('annex-d/session-transcript-bytes.cbor'),
      iaca: unwrapInput(file('annex-d/iaca.pem'))[0],
      readerRoot: unwrapInput(file('annex-d/reader-root.pem'))[0],
      eMacKey: hex(derived.eMacKey),
    });
  });

  it('has the structures that are signed', () => {
    const [{ docType, deviceSigned }] = parseDeviceResponse(hex(values.deviceResponse)).documents;
    expect(deviceAuthenticationBytes(sessionTranscript, docType, deviceSigned.nameSpacesBytes)).toEqual(
      hex(derived.deviceAuthenticationBytes),
    );
    const [{ itemsRequestBytes }] = parseDeviceRequest(hex(values.deviceRequest)).docRequests;
    expect(readerAuthenticationBytes(sessionTranscript, itemsRequestBytes)).toEqual(
      hex(derived.readerAuthenticationBytes),
    );
  });

  it.each([
    ['session-transcript.cbor', '2021-01-01', 0],
    ['session-transcript-bytes.cbor', '2021-01-01', 0],
    ['session-transcript.cbor', '2020-10-01T13:30:01Z', 1],
    ['session-transcript.cbor', '2021-10-01T13:30:03Z', 1],
  ])('with %s at %s exits with %i', (transcript, at, status) => {
    const session = [
      '--transcript',
      path(`annex-d/${transcript}`),
      '--reader-key',
      path('annex-d/reader-ephemeral-key.pem'),
    ];
    expect(
      idgate([
        'verify',
        'mdoc',
        path('annex-d/device-response.cbor'),
        '--trust',
        path('annex-d/iaca.pem'),
        ...session,
        '--at',
        at,
      ]).status,
    ).toBe(status);
  });

  it('is not valid with any one byte changed, unless that only names another minor version', () => {
    const { deviceResponse, at, iaca } = ANNEX_D;
    const trust = new TrustStore({ anchors: [{ certificate: parseCertificate(iaca), purpose: 'iaca', source: 'D' }] });
    const options = {
      trust,
      at,
      sessionTranscript,
      eReaderKey: parseKeyPair(file('annex-d/reader-ephemeral-key.pem')),
    };
    const survivors = [...deviceResponse.keys()].filter((offset) => {
      const changed = Buffer.from(deviceResponse);
      changed[offset] ^= 1 << (offset % 8);
      try {
        return verifyMdoc(changed, options).verdict === 'valid';
      } catch (error) {
        expect(error.name).toBe('FormatError');
        return false;
      }
    });
    expect(survivors.filter((offset) => offset !== deviceResponse.indexOf('1.0') + 2)).toEqual([]);
  }, 120_000);
});

describe('responses of other implementations', () => {
  const NO_CRL = 'revocation indeterminate no-crl';
  const UNKNOWN = ['issuer-chain indeterminate unknown-issuer', 'revocation indeterminate no-chain'];
  const NO_TRANSCRIPT = 'device-authentication indeterminate no-transcript';

  function verify(folder, at, name = 'device-response.cbor') {
    const optional = (flag, other) =>
      existsSync(`${path(`responses/${folder}`)}/${other}`) ? [flag, path(`responses/${folder}/${other}`)] : [];
    const inputs = [
      '--trust',
      path('iaca/us-ny.pem'),
      ...optional('--trust', 'trust.pem'),
      ...optional('--transcript', 'session-transcript.cbor'),
    ];
    return idgate(['verify', 'mdoc', path(`responses/${folder}/${name}`), ...inputs, '--at', at, '--json']).json();
  }

  it.each([
    ['france-playground', '2021-01-01', undefined, 6, ['valid', NO_CRL]],
    ['paradym', '2026-01-12', undefined, 2, ['valid', NO_CRL]],
    ['cmwallet', '2025-02-20', undefined, 2, ['valid', NO_CRL]],
    ['auth0', '2024-01-01', undefined, 6, ['valid', NO_CRL]],
    ['waltid-dcapi', '2026-09-01', undefined, 3, ['indeterminate', ...UNKNOWN]],
    // Its expiry_date, 2024-10-20, had passed when its MSO was signed.
    [
      'waltid-loose-types',
      '2025-08-01',
      undefined,
      11,
      ['indeterminate', NO_CRL, 'validity indeterminate signed-after-expiry', NO_TRANSCRIPT],
    ],
    ['waltid-status', '2025-05-16T12:00Z', 'document.cbor', 3, ['indeterminate', ...UNKNOWN, NO_TRANSCRIPT]],
    ['eudi-pid-issuer', '2024-11-01', 'issuer-signed.cbor', 8, ['indeterminate', ...UNKNOWN, NO_TRANSCRIPT]],
  ])('%s', (folder, at, name, elements, expected) => {
    const result = verify(folder, at, name);
    expect([findings(result), count(result)]).toEqual([expected, elements]);
  });

  it.each(['2024-05-01', '2024-07-01'])('eudi-signed-after-ds-expiry is rejected at %s', (at) => {
    const result = verify('eudi-signed-after-ds-expiry', at);
    expect([findings(result).filter((line) => !line.includes(' indeterminate ')), count(result)]).toEqual([
      ['invalid', 'validity failed signed-outside-validity'],
      33,
    ]);
  });

  it('waltid-loose-types is authentic, and its types are reported apart', () => {
    const result = verify('waltid-loose-types', '2025-08-01');
    expect(warningsOf(result)).toEqual(expect.arrayContaining(['irregular-validity', 'irregular-element']));
    expect(result.data.documents[0].elements[MDL_NAME_SPACE]).toMatchObject({
      birth_date: '1986-03-22',
      document_number: '123456789',
      portrait: { base64: expect.any(String) },
    });
  });

  it('auth0 fails in another session, although it attaches what it signed', () => {
    const options = {
      trust: new TrustStore({ anchors: [] }),
      at: new Date('2024-01-01'),
      sessionTranscript: ANNEX_D.sessionTranscriptBytes,
    };
    expect(findings(verifyMdoc(file('responses/auth0/device-response.cbor'), options))).toContain(
      'device-authentication failed proof-wrong',
    );
  });
});

describe('online transcripts', () => {
  const built = (protocol, { jwkThumbprintHex, ...fields }) =>
    onlineTranscript({ protocol, ...fields, jwkThumbprint: jwkThumbprintHex ?? undefined });

  it.each([
    ['paradym', 'openid4vp'],
    ['waltid-dcapi', 'openid4vp-dc-api'],
    ['cmwallet', 'openid4vp-dc-api-draft'],
    ['france-playground', 'iso-18013-7'],
  ])('of %s is built from its parameters as %s', (folder, protocol) => {
    expect(built(protocol, json(`responses/${folder}/params.json`))).toEqual(
      file(`responses/${folder}/session-transcript.cbor`),
    );
  });

  it.each([
    ['redirect', 'openid4vp'],
    ['dcApi', 'openid4vp-dc-api'],
    ['iso18013Part7AnnexB', 'iso-18013-7'],
  ])('equal the published %s', (name, protocol) => {
    const { nonce, jwkThumbprintHex, [name]: example } = json('openid4vp-transcripts.json');
    expect(built(protocol, { nonce, jwkThumbprintHex, ...example })).toEqual(hex(example.sessionTranscriptHex));
  });

  it('opens the answer of org-iso-mdoc, which has no document and is not valid', async () => {
    const { origin, encryptionInfoB64, encryptedResponseB64, recipientPrivateKeyHex, expected } =
      json('dcapi-hpke.json');
    const sessionTranscript = onlineTranscript({ protocol: 'org-iso-mdoc', origin, encryptionInfo: encryptionInfoB64 });
    const session = { sessionTranscript, eReaderKey: parseKeyPair(Buffer.from(recipientPrivateKeyHex)) };
    const encrypted = Buffer.from(encryptedResponseB64, 'base64url');
    const response = await openDcApiResponse(encrypted, session);
    expect([sessionTranscript, response]).toEqual([hex(expected.sessionTranscriptHex), hex(expected.plaintextHex)]);
    const result = verifyMdoc(response, { trust: new TrustStore({ anchors: [] }), at: new Date(), ...session });
    expect(findings(result)).toEqual(['indeterminate', 'requested-data indeterminate no-document']);
    await expect(
      openDcApiResponse(encrypted, { ...session, sessionTranscript: ANNEX_D.sessionTranscriptBytes }),
    ).rejects.toThrow(/does not decrypt/);
  });
});

describe('requests and status', () => {
  it('reads a request of version 1.1', () => {
    const { version, deviceRequestInfo, readerAuthAll } = describeMdocMessage(
      file('requests/version-1.1-reader-auth-all.cbor'),
    );
    expect([version, deviceRequestInfo.useCases.length, readerAuthAll.length]).toEqual(['1.1', 1, 1]);
  });

  it("reads the IETF draft's status list, whose end lies before the index of waltid-status", () => {
    const list = parseStatusList(file('status/status-list.cwt'));
    const [spki] = unwrapInput(file('status/status-list-signer-public.pem'));
    expect(verifyCoseSign1(list.message, parsePublicKey(spki))).toEqual({ valid: true });
    expect([...Array(16).keys()].filter((index) => list.statusAt(index) === 1)).toEqual([0, 3, 4, 5, 7, 8, 9, 13, 15]);
    expect([list.expiresAt.getTime() / 1000, list.chain]).toEqual([2291720170, []]);
    const [{ uri, index }] = parseDeviceResponse(file('responses/waltid-status/document.cbor')).documents[0].mso.status;
    expect([uri, index, list.statusAt(index)]).toEqual([list.uri, 142, undefined]);
  });

  it.each([
    ['annex-d/device-request.cbor', { type: 'mdoc-request', version: '1.0' }],
    ['annex-d/device-response.cbor', { type: 'mdoc-response', documents: [{ deviceAuthentication: 'mac' }] }],
    ['annex-d/session-transcript-bytes.cbor', { type: 'mdoc-session-transcript', handover: 'nfc-negotiated' }],
    ['responses/paradym/session-transcript.cbor', { type: 'mdoc-session-transcript', handover: 'OpenID4VPHandover' }],
    ['responses/waltid-status/document.cbor', { type: 'mdoc-document' }],
    ['responses/eudi-pid-issuer/issuer-signed.cbor', { type: 'mdoc-issuer-signed' }],
    ['status/status-list.cwt', { type: 'status-list', signature: 'unchecked' }],
  ])('inspects %s', (name, expected) => {
    expect(idgate(['inspect', path(name), '--json']).json()).toMatchObject(expected);
  });
});
