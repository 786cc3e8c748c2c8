// What the proxy makes of the JWTs of either method.
import { createHmac } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { TrustStore, parseCrl } from '#pki';
import {
  MDL_DOC_TYPE,
  MDL_NAME_SPACE,
  REQUEST_PROFILES,
  buildDeviceRequest,
  parseRequestProfile,
  verifyMdoc,
} from '#protocols';
import { MdocHolder, createMdocIssuer } from '#specimens';
import { SERVER_REASONS, SERVER_WARNINGS } from '../../../../../libs/protocols/src/mdoc/server/codes.js';
import { issueJwsSigner } from '../../../../../libs/specimens/src/mdoc/server/certificates.js';
import { bothStates, faults, issuer, mdoc, neighbour } from './bench.js';

const now = () => Math.floor(Date.now() / 1000);
const signed = (jwt) => jwt.slice(0, jwt.lastIndexOf('.'));
const [revoked, expired] = [issueJwsSigner(issuer), issueJwsSigner(issuer, { notAfter: new Date(Date.now() - 5000) })];
const trust = new TrustStore({ ...issuer.trust(), crls: [parseCrl(issuer.crl({ revoked: [revoked] }))] });
const asking = (elements) =>
  parseRequestProfile('test', { documents: [{ docType: MDL_DOC_TYPE, nameSpaces: { [MDL_NAME_SPACE]: elements } }] });

/** As an attacker would: with the public certificate as the secret. */
function withHmac(jwt) {
  const [secret] = JSON.parse(Buffer.from(jwt.split('.')[0], 'base64url')).x5c;
  return `${signed(jwt)}.${createHmac('sha256', secret).update(signed(jwt)).digest('base64url')}`;
}

function withOtherName(jwt) {
  const [header, payload, signature] = jwt.split('.');
  const changed = Buffer.from(payload, 'base64url').toString().replace('Sample Driver', 'Other Driver');
  return [header, Buffer.from(changed).toString('base64url'), signature].join('.');
}

const REFUSALS = [
  [
    'alg none',
    () => ({ header: { alg: 'none' }, tamper: (jwt) => `${signed(jwt)}.` }),
    'issuer-signature: token-unsigned',
  ],
  ['HS256', () => ({ header: { alg: 'HS256' }, tamper: withHmac }), 'issuer-signature: algorithm-not-allowed'],
  ['a critical header', () => ({ header: { crit: ['b64'], b64: true } }), 'issuer-signature: critical-header'],
  ["another curve's algorithm", () => ({ header: { alg: 'ES384' } }), 'issuer-signature: algorithm-key-mismatch'],
  ['a changed name', () => ({ tamper: withOtherName }), 'issuer-signature: bad-signature'],
  ['a document signer', () => ({ signer: issuer.signer }), 'issuer-chain: wrong-extended-key-usage'],
  ['an expired signer', () => ({ signer: expired }), 'issuer-chain: signer-expired'],
  ['a revoked signer', () => ({ signer: revoked }), 'revocation: signer-revoked'],
  ['an expired token', () => ({ claims: { iat: now() - 200, exp: now() - 2 } }), 'validity: token-expired'],
  ['a token from the future', () => ({ claims: { iat: now() + 90 } }), 'validity: token-not-yet-valid'],
  ['a token not to be used yet', () => ({ claims: { nbf: now() + 90 } }), 'validity: token-not-yet-valid'],
  ['a token without exp', () => ({ claims: { exp: undefined } }), 'validity: token-undated'],
  ['another audience', () => ({ claims: { aud: 'another-reader' } }), 'data-integrity: audience-mismatch'],
];

export function documentTests(bench) {
  let site;
  beforeAll(async () => {
    site = await bench().start();
  });
  const under = (behaviour, method, more = {}) => (site.behave(behaviour), site.ask(method, { trust, ...more }));
  const askFor = (options, method, more) => {
    site.behave();
    return site.retrieve({ method, url: site.url, token: site.server.offer(issuer.issue(options))[2] }, more);
  };

  describe.each(['webapi', 'oidc'])('a document by %s', (method) => {
    it('is valid, and says that nothing proves the phone', async () => {
      const result = await under({}, method);
      expect(faults(result)).toEqual([]);
      expect(result).toMatchObject({ verdict: 'valid', serverRetrieval: { method, issuer: 'utopia' } });
      expect(result.checks.find(({ id }) => id === 'device-authentication')).toMatchObject({
        status: 'skipped',
        reason: 'token-only',
      });
      expect(result.warnings.map(({ code }) => code)).toEqual(['possession-not-proven']);
    });

    it('has the values and the checks that device retrieval gives', async () => {
      const request = asking(
        Object.fromEntries(
          mdoc.items.filter(({ identifier }) => identifier !== 'age_over_65').map(({ identifier }) => [identifier, {}]),
        ),
      );
      const sessionTranscript = Buffer.from('83f6f6f6', 'hex');
      const response = new MdocHolder([mdoc]).respond(
        buildDeviceRequest(request, { sessionTranscript }),
        sessionTranscript,
      );
      const device = verifyMdoc(response, { trust, at: new Date(), request, sessionTranscript });
      const server = await under({}, method, { request });
      expect(server.data.documents[0].elements[MDL_NAME_SPACE].portrait.mediaType).toBe('image/jpeg');
      expect(server.data.documents[0].elements).toEqual(device.data.documents[0].elements);
      expect(server.data.documents[0].ageOver).toEqual({ 18: true, 21: true });
      expect(server.checks.map(({ id }) => id)).toEqual(device.checks.map(({ id }) => id));
    });

    it.each(['P-384', 'P-521'])('may be signed on %s', async (curve) => {
      expect((await under({ signer: issueJwsSigner(issuer, { curve }) }, method)).verdict).toBe('valid');
    });

    it('may have a further certificate that cannot be read', async () => {
      const signer = issueJwsSigner(issuer);
      const header = { x5c: [signer.certificate.toString('base64'), 'MAA='] };
      expect(faults(await under({ signer, header }, method))).toEqual([]);
    });

    it('may come from a clock that is a little ahead', async () => {
      expect((await under({ claims: { iat: now() + 30 } }, method)).verdict).toBe('valid');
    });

    it.each(REFUSALS)('is invalid with %s', async (_, behaviour, fault) => {
      const result = await under(behaviour(), method);
      expect([result.verdict, faults(result)]).toEqual(['invalid', [fault]]);
    });

    it('is invalid with another docType, and gives out none of it', async () => {
      const result = await under({ claims: { doctype: 'org.example.library-card' } }, method);
      expect(faults(result)).toEqual(['data-integrity: doctype-mismatch', 'requested-data: no-document']);
      expect([result.verdict, result.data.documents]).toEqual(['invalid', []]);
    });

    it('is never valid from a signer that is not trusted, or not for this docType', async () => {
      const other = createMdocIssuer({ state: 'UT-NO', iaca: { subject: { C: 'UT', CN: 'Another IACA' } } });
      const behaviour = { signer: issueJwsSigner(other) };
      const unknown = await under(behaviour, method);
      expect([unknown.verdict, faults(unknown)[0]]).toEqual(['indeterminate', 'issuer-chain: unknown-issuer']);
      expect(unknown.data.documents[0].issuerAuthenticated).toBe(false);
      const anchors = [...issuer.trust().anchors, { ...other.trust().anchors[0], docTypes: ['org.example.other'] }];
      const limited = await under(behaviour, method, { trust: new TrustStore({ anchors }) });
      expect([limited.verdict, faults(limited)[0]]).toEqual(['indeterminate', 'issuer-chain: anchor-out-of-scope']);
    });

    it("is never valid from another state's signer, though that state is trusted", async () => {
      const more = { trust: bothStates, request: REQUEST_PROFILES['age-over-21'] };
      const result = await under({ signer: issueJwsSigner(neighbour) }, method, more);
      expect([result.verdict, faults(result)]).toEqual(['indeterminate', ['issuer-chain: anchor-of-other-issuer']]);
      expect(result.data.documents[0].issuerAuthenticated).toBe(false);
    });

    it.each([
      [{ elements: { expiry_date: '2020-01-01' } }, 'identity', 'validity: document-expired'],
      [{ elements: { issuing_country: 'DE' } }, 'identity', 'issuer-country: country-mismatch'],
      [{ elements: { portrait: undefined } }, 'identity', 'requested-data: element-withheld'],
      [{ age: 19 }, 'age-over-21', 'requested-data: value-not-accepted'],
      [{ elements: { age_over_21: 'false' } }, 'age-over-21', 'requested-data: element-unusable'],
    ])('is judged by its elements: %j', async (options, request, fault) => {
      expect(faults(await askFor(options, method, { request: REQUEST_PROFILES[request] }))).toEqual([fault]);
    });
  });

  it.each([
    [{ iss: 'https://other.invalid' }, 'issuer-mismatch'],
    [{ nonce: 'of-another-request' }, 'nonce-mismatch'],
    [{ nonce: undefined }, 'nonce-mismatch'],
    [{ aud: undefined }, 'audience-mismatch'],
    [{ azp: 'another-reader' }, 'audience-mismatch'],
  ])('an ID token is invalid with %j', async (claims, reason) => {
    expect(faults(await under({ claims }, 'oidc'))).toEqual([`data-integrity: ${reason}`]);
  });

  it('an ID token that only the library refuses is not valid', async () => {
    expect(faults(await under({ claims: { sub: undefined } }, 'oidc'))).toEqual(['issuer-bad-response']);
  });

  it("an ID token's certificate may be in the key set, which is fetched again for a new key", async () => {
    const header = { x5c: undefined };
    const fetches = [];
    for (const behaviour of [{ header }, { header }, { header, signer: issueJwsSigner(issuer) }]) {
      expect((await under(behaviour, 'oidc')).verdict).toBe('valid');
      fetches.push(site.paths().includes('/jwks'));
    }
    expect(fetches).toEqual([true, false, true]);
    expect(faults(await under({ header }, 'webapi'))[0]).toBe('issuer-signature: signer-not-found');
  });

  it('a provider may put a new key under an old kid', async () => {
    const [fresh, found] = [await bench().start(), []];
    const answer = ({ url }, usual) =>
      url.pathname === '/jwks' ? { status: 200, json: { keys: [{ ...usual().json.keys[0], kid: 'main' }] } } : usual();
    for (const signer of [undefined, issueJwsSigner(issuer)]) {
      fresh.behave({ signer, answer, header: { x5c: undefined, kid: 'main' } });
      found.push(faults(await fresh.ask('oidc')));
    }
    expect(found).toEqual([[], []]);
  });

  it("a provider's scopes of another kind do not keep the elements from being asked for", async () => {
    const fresh = await bench().start();
    const listing = (json) => ({ status: 200, json: { ...json, scopes_supported: ['openid', 'urn:example:admin'] } });
    fresh.behave({
      answer: ({ url }, usual) => (url.pathname.includes('well-known') ? listing(usual().json) : usual()),
    });
    expect(faults(await fresh.ask('oidc'))).toEqual([]);
    expect(fresh.seen.find(({ url }) => url.pathname === '/register').body).not.toContain('scope');
  });

  it('a WebAPI JWT that was signed long before the request is not taken as its answer', async () => {
    const claims = { iat: now() - 3600, exp: now() + 3600 };
    const replayed = await under({ claims }, 'webapi');
    expect([replayed.verdict, faults(replayed)]).toEqual(['indeterminate', ['data-integrity: token-not-fresh']]);
    expect(faults(await under({ claims }, 'oidc'))).toEqual([]);
    const patient = await bench().start({}, { maxJwtAge: '2h' });
    patient.behave({ claims });
    expect(faults(await patient.ask('webapi'))).toEqual([]);
  });

  it('WebAPI sends IntentToRetain, and reports errors of elements and of documents', async () => {
    const { documents } = asking({ family_name: { intentToRetain: true }, height: { required: false } });
    const card = {
      docType: 'org.example.card',
      required: false,
      nameSpaces: { card: { number: { intentToRetain: false } } },
    };
    const result = await under({}, 'webapi', { request: { name: 'two', documents: [...documents, card] } });
    expect(JSON.parse(site.seen[0].body).docRequests[0].nameSpaces).toEqual({
      [MDL_NAME_SPACE]: { family_name: true, height: false },
    });
    expect(result).toMatchObject({
      verdict: 'valid',
      data: { documentErrors: { 'org.example.card': 0 }, documents: [{ errors: { [MDL_NAME_SPACE]: { height: 0 } } }] },
    });
    const none = await under({}, 'webapi', { request: { name: 'card', documents: [card] } });
    expect(none).toMatchObject({ reason: 'issuer-no-document', message: expect.stringContaining('error code 0') });
  });

  it('gives a result whatever JSON an issuer signs', async () => {
    const value = fc.jsonValue({ maxDepth: 3 });
    const some = (...names) => fc.dictionary(fc.constantFrom(...names), value, { maxKeys: 2 });
    const namespaces = fc.record({
      [MDL_NAME_SPACE]: some('portrait', 'driving_privileges', 'expiry_date', '__proto__'),
    });
    const claims = fc.oneof(some('doctype', 'namespaces', 'errors', 'aud', 'exp'), fc.record({ namespaces }));
    const property = fc.asyncProperty(claims, some('alg', 'x5c', 'kid'), async (claims, header) => {
      expect((await under({ claims, header }, 'webapi')).kind).toBe('mdoc');
    });
    await fc.assert(property, { numRuns: 30 });
  });

  it('a WebAPI JWT may name the configured audience', async () => {
    const named = await bench().start({}, { audience: 'this-reader' });
    named.behave({ claims: { aud: ['this-reader', 'another-reader'] } });
    expect((await named.ask('webapi')).verdict).toBe('valid');
  });

  it('docs/results.md explains exactly the codes of server retrieval', () => {
    const section = readFileSync('docs/results.md', 'utf8').split('## Checks of server retrieval')[1].split('\n## ')[0];
    const rows = [...section.matchAll(/^\| `?([a-z-]+)`? +\| `([a-z-]+)`/gm)].map(
      ([, check, code]) => `${check} ${code}`,
    );
    const lists = Object.entries({ ...SERVER_REASONS, warning: SERVER_WARNINGS });
    expect(rows).toEqual(lists.flatMap(([check, codes]) => codes.map((code) => `${check} ${code}`)));
  });
}
