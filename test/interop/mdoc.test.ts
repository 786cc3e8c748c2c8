// Credentials cross between idgate and two independent libraries, in both directions.
import { X509Certificate } from 'node:crypto';
import { createRequire } from 'node:module';
import { describe, expect, it, jest } from '@jest/globals';
import * as owf from '@owf/mdoc';
import * as pkijs from 'pkijs';
import { TaggedCbor, TrustStore, encodeCbor, encodeCoseKey, generateKeyPair, parseStatusList } from '#pki';
import { MDL_DOC_TYPE, MDL_NAME_SPACE, buildDeviceRequest, onlineTranscript, verifyMdoc } from '#protocols';
import { MdocHolder, createMdocIssuer, createReaderAuthority } from '#specimens';
import { asking, findings, licenceOf } from '../../libs/protocols/src/mdoc/testing/presentation.js';
import { owfContext } from '../support/owf-context.js';

// @auth0/mdl requires pkijs, an ES module, which Jest cannot do before Node 24.9. This hands it the real one.
jest.doMock('pkijs', () => pkijs);
const auth0 = createRequire(import.meta.url)('@auth0/mdl');

const at = new Date();
const issuer = createMdocIssuer({ at });
const trust = new TrustStore(issuer.trust());
const eReaderKey = generateKeyPair('P-256');
const handover = {
  protocol: 'iso-18013-7',
  mdocGeneratedNonce: 'n1',
  clientId: 'verifier.test',
  responseUri: 'https://verifier.test/r',
  nonce: 'n2',
};
const sessionTranscript = onlineTranscript(handover);
const anotherSession = onlineTranscript({ ...handover, nonce: 'n3' });
const request = asking({ family_name: {}, birth_date: {}, issuing_country: {}, age_over_21: { mustBe: true } });
const deviceRequest = buildDeviceRequest(request, { sessionTranscript });
const ELEMENTS = { family_name: 'Specimen', birth_date: '1990-01-31', issuing_country: 'UT', age_over_21: true };
const validityInfo = {
  signed: new Date(at - 60_000),
  validFrom: new Date(at - 60_000),
  validUntil: new Date(+at + 86_400_000),
};

const pem = (der) => new X509Certificate(der).toString();
const privateJwk = ({ privateKey }) => privateKey.export({ format: 'jwk' });
const publicJwk = (pair) => Object.fromEntries(Object.entries(privateJwk(pair)).filter(([name]) => name !== 'd'));
const here = (response, options = {}) =>
  verifyMdoc(Buffer.from(response), { trust, at, request, sessionTranscript, eReaderKey, ...options });
const ours = (options, authentication, by = issuer) =>
  new MdocHolder([by.issue(options)], { authentication }).respond(
    deviceRequest,
    sessionTranscript,
    eReaderKey.publicKey,
  );

function expectGenuine(response) {
  const result = here(response);
  expect([findings(result), licenceOf(result)]).toEqual([['valid'], ELEMENTS]);
  expect(findings(here(response, { sessionTranscript: anotherSession }))).toEqual([
    'invalid',
    'device-authentication failed proof-wrong',
  ]);
}

describe('@auth0/mdl', () => {
  const there = (response) =>
    new auth0.Verifier([pem(issuer.iaca.certificate)]).verify(response, {
      encodedSessionTranscript: encodeCbor(new TaggedCbor(24, sessionTranscript)),
      ephemeralReaderKey: encodeCbor(
        encodeCoseKey(eReaderKey.publicKey).set(-4, Buffer.from(privateJwk(eReaderKey).d, 'base64url')),
      ),
    });

  it.each([
    ['signature', 'SHA-256'],
    ['signature', 'SHA-512'],
    ['mac', 'SHA-384'],
  ])('issues and presents with a %s and %s, and it verifies here', async (authentication, digestAlgorithm) => {
    const device = generateKeyPair('P-256');
    const document = await new auth0.Document(MDL_DOC_TYPE)
      .addIssuerNameSpace(MDL_NAME_SPACE, { ...ELEMENTS, given_name: 'Kept back' })
      .useDigestAlgorithm(digestAlgorithm)
      .addValidityInfo(validityInfo)
      .addDeviceKeyInfo({ deviceKey: publicJwk(device) })
      .sign({
        issuerPrivateKey: privateJwk(issuer.signer.key),
        issuerCertificate: pem(issuer.signer.certificate),
        alg: 'ES256',
      });
    const fields = Object.keys(ELEMENTS).map((id) => ({
      path: [`$['${MDL_NAME_SPACE}']['${id}']`],
      intent_to_retain: false,
    }));
    const presentation = auth0.DeviceResponse.from(new auth0.MDoc([document]).encode())
      .usingPresentationDefinition({
        id: 'test',
        input_descriptors: [
          {
            id: MDL_DOC_TYPE,
            format: { mso_mdoc: { alg: ['ES256'] } },
            constraints: { limit_disclosure: 'required', fields },
          },
        ],
      })
      .usingSessionTranscriptBytes(encodeCbor(new TaggedCbor(24, sessionTranscript)));
    const readerKey = encodeCbor(encodeCoseKey(eReaderKey.publicKey));
    const signed =
      authentication === 'mac'
        ? presentation.authenticateWithMAC(privateJwk(device), readerKey, 'HS256')
        : presentation.authenticateWithSignature(privateJwk(device), 'ES256');
    expectGenuine((await signed.sign()).encode());
  });

  it.each(['signature', 'mac'])('verifies ours with a %s, and refuses our forgeries', async (authentication) => {
    const { documents } = await there(ours({}, authentication));
    expect(documents[0].getIssuerNameSpace(MDL_NAME_SPACE)).toMatchObject({
      family_name: 'Specimen',
      age_over_21: true,
    });
    for (const forgery of ['changed-value', 'forged-mso', 'other-session', 'other-device-key']) {
      await expect(there(ours({ forgery }, authentication))).rejects.toThrow(/digest|signature|MAC/i);
    }
  });
});

describe('@owf/mdoc', () => {
  const coseKey = (jwk) => owf.CoseKey.fromJwk({ ...jwk, alg: 'ES256' });
  const there = (deviceResponse, context = owfContext) =>
    owf.Verifier.verifyDeviceResponse(
      {
        deviceResponse,
        sessionTranscript,
        trustedCertificates: [{ issuance: [issuer.iaca.certificate], status: [issuer.iaca.certificate] }],
        now: at,
      },
      context,
    );

  it('issues, answers our request, and it verifies here', async () => {
    const device = generateKeyPair('P-256');
    const issuerSigned = await new owf.Issuer(MDL_DOC_TYPE, owfContext)
      .addIssuerNamespace(MDL_NAME_SPACE, {
        ...ELEMENTS,
        birth_date: new owf.DateOnly(ELEMENTS.birth_date),
        given_name: 'Kept back',
      })
      .sign({
        signingKey: coseKey(privateJwk(issuer.signer.key)),
        algorithm: owf.SignatureAlgorithm.ES256,
        digestAlgorithm: 'SHA-256',
        validityInfo,
        deviceKeyInfo: { deviceKey: owf.DeviceKey.fromJwk(publicJwk(device)) },
        certificates: [issuer.signer.certificate],
      });
    const documents = [{ docRequestIndex: 0, issuerSigned, signature: { signingKey: coseKey(privateJwk(device)) } }];
    const response = await owf.Holder.createDeviceResponseForDeviceRequest(
      { deviceRequest: owf.DeviceRequest.decode(deviceRequest), sessionTranscript, documents },
      owfContext,
    );
    expectGenuine(response.encode());
  });

  it('verifies ours, and refuses our forgeries', async () => {
    await expect(there(ours({}))).resolves.toBeDefined();
    for (const forgery of ['changed-value', 'forged-mso', 'other-session', 'other-device-key']) {
      await expect(there(ours({ forgery }))).rejects.toThrow(/digest|signature/i);
    }
  });

  it('accepts our reader authentication, for its own session alone', async () => {
    const { signer, root } = createReaderAuthority({ at });
    const signed = buildDeviceRequest(request, { sessionTranscript, readerAuth: signer });
    const check = (transcript) =>
      owf.Holder.verifyDeviceRequest(
        { deviceRequest: signed, sessionTranscript: transcript, trustedCertificates: [root.certificate], now: at },
        owfContext,
      );
    await expect(check(sessionTranscript)).resolves.toBeUndefined();
    await expect(check(anotherSession)).rejects.toThrow(/signature/i);
  });

  const uri = 'https://specimen.invalid/list';
  const id = Buffer.from('0102', 'hex');
  it.each([
    ['status', { status_list: { idx: 9, uri } }, { statuses: { 8: 1, 10: 1 } }, { statuses: { 9: 1 } }],
    ['identifier', { identifier_list: { id, uri } }, { identifiers: [Buffer.of(1)] }, { identifiers: [id] }],
  ])('reads the %s list as we do', async (kind, status, clean, revoking) => {
    const response = ours({ status });
    for (const [entries, verdict] of [
      [clean, 'valid'],
      [revoking, 'invalid'],
    ]) {
      const list = issuer.statusList({ uri, ...entries });
      const fetch = async () => new Response(list, { headers: { 'content-type': `application/${kind}list+cwt` } });
      const theirs = await there(response, { ...owfContext, fetch }).then(
        () => 'valid',
        (error) => (/revoked|not valid|status/i.test(error.message) ? 'invalid' : error),
      );
      expect([
        theirs,
        here(response, { trust: new TrustStore({ ...issuer.trust(), statusLists: [parseStatusList(list)] }) }).verdict,
      ]).toEqual([verdict, verdict]);
    }
  });
});
