import { describe, expect, it } from '@jest/globals';
import { SIGNATURE_CURVES, TrustStore, decodeCbor, encodeCbor } from '#pki';
import {
  MDL_DOC_TYPE,
  MDL_NAME_SPACE,
  REQUEST_PROFILES,
  buildDeviceRequest,
  describeMdocMessage,
  onlineTranscript,
  parseOnlineHandover,
  parseReaderAuth,
  parseRequestProfile,
  parseRequestProfiles,
} from '#protocols';
import { MdocHolder, createReaderAuthority } from '#specimens';
import { asking, at, identity, issuer, sessionTranscript } from '../testing/presentation.js';

const licence = (elements) => ({ docType: MDL_DOC_TYPE, nameSpaces: { [MDL_NAME_SPACE]: elements } });
const file = (json) => Buffer.from(JSON.stringify(json));

describe('request profiles', () => {
  it('require, and do not retain, unless they say otherwise', () => {
    expect(asking({ portrait: {} }).documents).toEqual([
      { ...licence({ portrait: { intentToRetain: false, required: true } }), required: true },
    ]);
  });

  it.each(Object.values(REQUEST_PROFILES))('$name passes the rules for a configured one', (profile) => {
    expect(parseRequestProfile(profile.name, { documents: profile.documents })).toEqual(profile);
  });

  it.each([
    [[licence({ age_over_16: {}, age_over_18: {}, age_over_21: {} })], /3 age_over_NN/],
    [
      [licence({ age_over_16: {}, age_over_18: {} }), { docType: 'pid', nameSpaces: { pid: { age_over_21: {} } } }],
      /3 age_over_NN/,
    ],
    [[licence({ age_over_NN: {} })], /two digits/],
    [[licence({ age_over_100: {} })], /two digits/],
    [[licence({ biometric_template_xx: {} })], /not an element/],
    [[licence({ famly_name: {} })], /famly_name.*not in ISO 18013-5 Table 5/],
    [[licence({ age_over_18: { mustbe: true } })], /has the key "mustbe"/],
    [[licence({ age_over_18: { mustBe: 'true' } })], /must be true or false/],
    [[licence({ age_over_18: { mustBe: true, required: false } })], /must be required/],
    [[licence({ portrait: { intentToRetain: 'no' } })], /intentToRetain must be true or false/],
    [[licence({ portrait: true })], /must be an object/],
    [[licence({})], /is empty/],
    [[licence({ portrait: {} }), licence({ sex: {} })], /same docType twice/],
    [[{ docType: 'a\u001b[2J', nameSpaces: {} }], /docType must be/],
    [[], /1 to 8 documents/],
  ])('refuse %j', (documents, message) => {
    expect(() => parseRequestProfile('mine', { documents })).toThrow(message);
  });

  it('are checked again when a request is built', () => {
    const flags = { intentToRetain: false, required: true };
    const documents = [licence({ age_over_16: flags, age_over_18: flags, age_over_21: flags })];
    expect(() => buildDeviceRequest({ name: 'mine', documents }, { sessionTranscript })).toThrow(/allows 2/);
  });

  it('are read from a file as Windows saves it, beside the shipped ones', () => {
    const text = JSON.stringify({ version: 1, profiles: { mine: { documents: [licence({ sex: {} })] } } }, null, 2);
    const profiles = parseRequestProfiles(Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`, 'utf16le'));
    expect([...profiles.keys()]).toEqual(['identity', 'age-over-18', 'age-over-21', 'mine']);
  });

  it.each([
    [file({ version: 2, other: 1 }), /has version 2, and this release reads version 1/],
    [file({ profiles: {} }), /"version": 1/],
    [file({ version: 1, profiles: { 'My profile': {} } }), /must be named/],
    [Buffer.from('{"version": 1,}'), /not JSON at position/],
    [Buffer.alloc(2 ** 20 + 1), /at most/],
  ])('refuse a file: case %#', (bytes, message) => {
    expect(() => parseRequestProfiles(bytes)).toThrow(message);
  });
});

describe('reader authentication', () => {
  const mdoc = issuer.issue();
  const authority = createReaderAuthority({ at });
  const isAnswered = (request, { trust }, transcript = sessionTranscript) => {
    const holder = new MdocHolder([mdoc], { readerTrust: { trust: new TrustStore(trust()), at } });
    return decodeCbor(holder.respond(request, transcript)).map.get('documents') !== undefined;
  };
  const signedBy = (readerAuth) => buildDeviceRequest(identity, { sessionTranscript, readerAuth });

  it.each(SIGNATURE_CURVES)('is accepted with a configured key on %s', (curve) => {
    const reader = createReaderAuthority({ at, curve });
    expect(
      isAnswered(signedBy(parseReaderAuth(Buffer.from(reader.keyPem), Buffer.from(reader.chainPem))), reader),
    ).toBe(true);
  });

  it('is bound to the root, the session and the elements', () => {
    const request = signedBy(authority.signer);
    const widened = Buffer.from(request);
    widened[request.indexOf('portrait') + 8] = 0xf5;
    expect([
      isAnswered(request, authority),
      isAnswered(signedBy(undefined), authority),
      isAnswered(request, createReaderAuthority({ at })),
      isAnswered(request, authority, encodeCbor([null, null, null])),
      isAnswered(widened, authority),
    ]).toEqual([true, false, false, false, false]);
  });

  it('puts the chain in order, from one file with the key', () => {
    const root = `-----BEGIN CERTIFICATE-----\n${authority.root.certificate.toString('base64')}\n-----END CERTIFICATE-----\n`;
    const all = Buffer.from(root + authority.keyPem + authority.chainPem);
    expect(parseReaderAuth(all, all).chain).toEqual([authority.signer.chain[0], authority.root.certificate]);
  });

  it("refuses a chain that is not the key's", () => {
    const [key, chain] = [authority.keyPem, createReaderAuthority({ at }).chainPem].map((pem) => Buffer.from(pem));
    expect(() => parseReaderAuth(key, chain)).toThrow(/no certificate for the reader's key/);
    expect(() => parseReaderAuth(key, key)).toThrow(/holds no certificate/);
  });

  it('shows in the description of a request', () => {
    expect(describeMdocMessage(signedBy(authority.signer))).toMatchObject({
      type: 'mdoc-request',
      documents: [
        {
          intentToRetain: { [MDL_NAME_SPACE]: { family_name: true, portrait: false } },
          readerAuth: { certificates: [{ subject: 'C=UT, CN=Specimen Reader' }] },
        },
      ],
    });
  });

  it.each([
    [Buffer.of(0xff), 11],
    [encodeCbor({ version: '1.0' }), 12],
  ])('does not arise for a request that the wallet cannot read: case %#', (request, status) => {
    expect(new MdocHolder([mdoc]).respond(request, sessionTranscript)).toEqual(encodeCbor({ version: '1.0', status }));
  });
});

describe('online transcripts', () => {
  const nonce = 'exc7gBkxjx1rdc9udRrveKvSsJIq80avlXeLHhGwqtA';
  const jwkThumbprint = Buffer.from('4283ec927ae0f208daaa2d026a814f2b22dca52cf85ffa8f3f8626c6bd669047', 'hex').toString(
    'base64url',
  );
  const hexOf = (handover) => onlineTranscript(parseOnlineHandover(handover)).toString('hex');

  it("equal OpenID4VP 1.0's examples", () => {
    const redirect = {
      protocol: 'openid4vp',
      clientId: 'x509_san_dns:example.com',
      nonce,
      jwkThumbprint,
      responseUri: 'https://example.com/response',
    };
    expect(hexOf(redirect)).toBe(
      '83f6f682714f70656e494434565048616e646f7665725820048bc053c00442af9b8eed494cefdd9d95240d254b046b11b68013722aad38ac',
    );
    expect(hexOf({ protocol: 'openid4vp-dc-api', origin: 'https://example.com/', nonce, jwkThumbprint })).toBe(
      '83f6f682764f70656e4944345650444341504948616e646f7665725820fbece366f4212f9762c74cfdbf83b8c69e371d5d68cea09cb4c48ca6daab761a',
    );
  });

  it.each([
    [{ origin: 'o', nonce }, /protocol must be one of/],
    [{ protocol: 'constructor' }, /protocol must be one of/],
    [{ protocol: 'openid4vp-dc-api', origin: 'o' }, /needs nonce/],
    [{ protocol: 'openid4vp-dc-api', origin: 'o', nonce, clientId: 'c' }, /a field too many/],
    [{ protocol: 'openid4vp-dc-api', origin: 'o', nonce, jwkThumbprint: 'abc' }, /SHA-256 hash/],
  ])('refuse %j', (handover, message) => {
    expect(() => hexOf(handover)).toThrow(message);
  });
});
