// JWTs as an issuer's server signs them, each with one thing wrong.
import { describe, expect, it } from '@jest/globals';
import { TrustStore, parseCertificate, parseCrl } from '#pki';
import { MDL_DOC_TYPE, MDL_NAME_SPACE } from '#protocols';
import { createMdocIssuer } from '#specimens';
import { issueJwsSigner } from '../../../../specimens/src/mdoc/server/certificates.js';
import { signJwt } from '../../../../specimens/src/mdoc/server/jwt.js';
import { RESPONSE_LIMITS } from '../response/parse.js';
import { asking, at, issuer, trust } from '../testing/presentation.js';
import { iacaNameOf } from './iacas.js';
import { parseDocumentJwt } from './jwt.js';
import { examineServerResponse } from './verify.js';

const now = at.getTime() / 1000;
const signer = issueJwsSigner(issuer);
const stranger = createMdocIssuer({ at });
const request = asking({ family_name: {} });
const nameOf = ({ iaca }) => iacaNameOf({ certificate: parseCertificate(iaca.certificate) });
const x5c = signer.certificate.toString('base64');

const holding = (elements) => ({ namespaces: { [MDL_NAME_SPACE]: { family_name: 'Doe', ...elements } } });
const jwt = (claims = {}, header = {}, by = signer) =>
  signJwt(by, { doctype: MDL_DOC_TYPE, iat: now, exp: now + 120, ...holding({}), ...claims }, header);

const examine = (documents, options = {}) =>
  examineServerResponse(
    { documents: [documents].flat(), documentErrors: new Map() },
    { trust, at, request, ...options },
  );

/** Each failed check, and each undecided one after `?`. */
async function faultsOf(documents, options) {
  const { checks } = await examine(documents, options);
  const marks = { failed: '', indeterminate: '?' };
  return checks.flatMap(({ id, status, reason }) => (status in marks ? [`${marks[status]}${id}:${reason}`] : []));
}

const checkOf = ({ checks }, wanted) => checks.find(({ id }) => id === wanted);

describe('the signature', () => {
  it.each([
    ['ES256', jwt(), undefined],
    ['ES384', jwt({}, {}, issueJwsSigner(issuer, { curve: 'P-384' })), undefined],
    ['no algorithm', jwt({}, { alg: undefined }), 'token-unsigned'],
    ['the algorithm None', jwt({}, { alg: 'None' }).replace(/[\w-]+$/, ''), 'token-unsigned'],
    ['a MAC algorithm', jwt({}, { alg: 'HS256' }), 'algorithm-not-allowed'],
    ["another curve's algorithm", jwt({}, { alg: 'ES384' }), 'algorithm-key-mismatch'],
    ['a critical parameter', jwt({}, { crit: ['b64'], b64: true }), 'critical-header'],
    ['another key', jwt({}, {}, { ...signer, key: issuer.signer.key }), 'bad-signature'],
  ])('with %s', async (_, document, reason) => {
    const found = await examine(document);
    expect(await faultsOf(document)).toEqual(reason ? [`issuer-signature:${reason}`] : []);
    expect(found.data.documents[0].issuerAuthenticated).toBe(!reason);
  });

  it('fails with a key that is not on its curve', async () => {
    const { spki } = parseCertificate(signer.certificate);
    const certificate = Buffer.from(signer.certificate);
    certificate[certificate.indexOf(spki) + spki.length - 1] ^= 1;
    expect(await faultsOf(jwt({}, {}, { ...signer, certificate }))).toContain('issuer-signature:malformed-key');
  });

  it('is as bad as the worst document', async () => {
    expect(await faultsOf([jwt(), jwt({}, { alg: 'HS256' })])).toContain('issuer-signature:algorithm-not-allowed');
  });
});

describe('the signer', () => {
  it.each([
    ['no certificate', undefined, 'indeterminate', 'signer-not-found'],
    ['a certificate that is not text', [x5c, [...signer.certificate]], 'failed', 'malformed-certificate'],
    ['nine certificates', Array(9).fill(x5c), 'failed', 'malformed-certificate'],
  ])('is unknown with %s', async (_, chain, status, reason) => {
    const found = await examine(jwt({}, { x5c: chain }));
    expect(checkOf(found, 'issuer-chain')).toMatchObject({ status, reason });
    expect(checkOf(found, 'issuer-signature')).toMatchObject({ status: 'indeterminate', reason: 'signer-not-found' });
    expect(checkOf(found, 'revocation').status).toBe('indeterminate');
  });

  it("may come with seven others, or from the provider's key set", async () => {
    expect(await faultsOf(jwt({}, { x5c: Array(8).fill(x5c) }))).toEqual([]);
    expect(await faultsOf(jwt({}, { x5c: undefined }), { certificatesFor: async () => [x5c] })).toEqual([]);
  });

  it.each([
    ['a document signer', issuer.signer, {}],
    ['of an unknown IACA', issueJwsSigner(stranger), {}],
    ['of another issuer than the one asked', signer, { iacas: [nameOf(stranger).keyFingerprint] }],
  ])('authenticates nothing if it is %s', async (_, by, options) => {
    const found = await examine(jwt({}, {}, by), options);
    expect(checkOf(found, 'issuer-chain').status).not.toBe('passed');
    expect(found.data.documents[0].issuerAuthenticated).toBe(false);
  });

  it('stays failed where it is of another issuer too', async () => {
    const found = await examine(jwt({}, {}, issuer.signer), { iacas: [nameOf(stranger).keyFingerprint] });
    expect(checkOf(found, 'issuer-chain').status).toBe('failed');
  });

  it('passes under an IACA of the issuer that was asked', async () => {
    expect(await faultsOf(jwt(), { iacas: [nameOf(issuer).keyFingerprint] })).toEqual([]);
  });

  it('must not be revoked, nor of another country than the licence', async () => {
    const revoking = createMdocIssuer({ at });
    const revoked = issueJwsSigner(revoking);
    const crls = [parseCrl(revoking.crl({ revoked: [revoked] }))];
    const options = { trust: new TrustStore({ ...revoking.trust(), crls }) };
    expect(await faultsOf(jwt({}, {}, revoked), options)).toEqual(['revocation:signer-revoked']);
    expect(await faultsOf(jwt(holding({ issuing_country: 'FR' })))).toEqual(['issuer-country:country-mismatch']);
  });
});

describe('the claims of a WebAPI JWT', () => {
  it.each([
    [{ exp: now }, undefined],
    [{ exp: now - 1 }, 'validity:token-expired'],
    [{ iat: now + 60 }, undefined],
    [{ iat: now + 61, nbf: now }, 'validity:token-not-yet-valid'],
    [{ nbf: now + 61 }, 'validity:token-not-yet-valid'],
    [{ iat: undefined, nbf: now }, 'validity:token-undated'],
    [{ exp: undefined }, 'validity:token-undated'],
    [{ exp: String(now + 120) }, 'validity:token-undated'],
    [{ nbf: 'now' }, 'validity:token-undated'],
    [holding({ expiry_date: '2026-05-01' }), 'validity:document-expired'],
    [{ iat: now - 600 }, undefined],
    [{ iat: now - 601 }, '?data-integrity:token-not-fresh'],
    [{ aud: ['other', 'reader'] }, undefined],
    [{ aud: 'other' }, 'data-integrity:audience-mismatch'],
  ])('%j: %s', async (claims, fault) => {
    expect(await faultsOf(jwt(claims), { audience: 'reader' })).toEqual(fault ? [fault] : []);
  });

  it('name no audience, for a reader that has no name', async () => {
    expect(await faultsOf(jwt({ aud: 'other' }))).toEqual(['data-integrity:audience-mismatch']);
  });

  it('are of a document that was asked for, or none of it is given', async () => {
    const other = jwt({ doctype: 'org.example.other' });
    expect(await faultsOf([jwt(), other])).toEqual(['data-integrity:doctype-mismatch']);
    expect((await examine(other)).data.documents).toEqual([]);
    const either = { ...request, documents: [...request.documents, { docType: 'org.example.second', nameSpaces: {} }] };
    expect(checkOf(await examine(jwt(), { request: either }), 'data-integrity').status).toBe('passed');
  });

  it('have no endless life', async () => {
    const [header, payload] = jwt({ exp: 0 }).split('.');
    const endless = Buffer.from(payload, 'base64url').toString().replace('"exp":0', '"exp":1e999');
    const found = await examine(`${header}.${Buffer.from(endless).toString('base64url')}.`);
    expect(checkOf(found, 'validity').reason).toBe('token-undated');
  });

  it('hold what was asked for', async () => {
    expect(checkOf(await examine(jwt({ namespaces: {} })), 'requested-data').status).not.toBe('passed');
    expect(checkOf(await examine([]), 'requested-data').status).not.toBe('passed');
  });

  it('cannot be judged at an invalid time', async () => {
    await expect(examine([], { at: new Date(NaN) })).rejects.toThrow('invalid Date');
  });
});

describe('the claims of an ID token', () => {
  const options = { audience: 'reader', idToken: { issuer: 'https://issuer.example', nonce: 'n-1' } };
  const good = { iss: 'https://issuer.example', aud: 'reader', nonce: 'n-1', [`${MDL_NAME_SPACE}:family_name`]: 'Doe' };

  it.each([
    [{}, undefined],
    [{ iat: now - 601 }, undefined],
    [{ iss: 'https://other.example' }, 'issuer-mismatch'],
    [{ nonce: 'n-2' }, 'nonce-mismatch'],
    [{ nonce: undefined }, 'nonce-mismatch'],
    [{ aud: undefined }, 'audience-mismatch'],
    [{ aud: 'other' }, 'audience-mismatch'],
    [{ azp: 'other' }, 'audience-mismatch'],
    [{ aud: ['reader', 'other'] }, 'audience-mismatch'],
    [{ aud: ['reader', 'other'], azp: 'reader' }, undefined],
  ])('%#: %j: %s', async (claims, reason) => {
    const token = jwt({ ...good, namespaces: undefined, ...claims });
    expect(await faultsOf(token, options)).toEqual(reason ? [`data-integrity:${reason}`] : []);
  });
});

describe('possession', () => {
  const [own, foreign] = [nameOf(issuer), nameOf(stranger)];

  it.each([
    ['a bare token', {}, false],
    ['a token that this IACA signed into a document', { boundBy: own }, true],
    ['a token that another IACA of the same name signed', { boundBy: foreign }, false],
    [
      "a token of the issuer's other IACA",
      { boundBy: foreign, iacas: [own.keyFingerprint, foreign.keyFingerprint] },
      true,
    ],
  ])('by %s', async (_, options, isProven) => {
    const found = await examine(jwt(), options);
    expect(checkOf(found, 'device-authentication').status).toBe(isProven ? 'passed' : 'skipped');
    expect(found.warnings.map(({ code }) => code)).toEqual(isProven ? [] : ['possession-not-proven']);
  });

  it('is unproven if it is for one of the documents', async () => {
    const found = await examine([jwt(), jwt({}, {}, issueJwsSigner(stranger))], { boundBy: own });
    expect(checkOf(found, 'device-authentication').reason).toBe('token-only');
  });
});

describe('the form of a JWT', () => {
  it.each([`.${jwt()}`, `${jwt()}.`, `${jwt()} `, 'e30.e30'])('is three parts and nothing else: %#', (compact) => {
    expect(() => parseDocumentJwt(compact, 'webapi')).toThrow('not a JWS');
  });

  it('has a limited number of elements', () => {
    const withElements = (length) => jwt({ namespaces: { a: { ...Array.from({ length }, () => 1) } } });
    const { maxElements } = RESPONSE_LIMITS;
    expect(parseDocumentJwt(withElements(maxElements), 'webapi').elements).toHaveLength(maxElements);
    expect(() => parseDocumentJwt(withElements(maxElements + 1), 'webapi')).toThrow('more than');
  });
});
