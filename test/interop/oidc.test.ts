// The OIDC flow against oidc-provider, a certified OpenID provider, over TLS on loopback.
import { once } from 'node:events';
import { createServer } from 'node:https';
import { afterAll, beforeAll, expect, it } from '@jest/globals';
import Provider from 'oidc-provider';
import { MDL_DOC_TYPE, MDL_NAME_SPACE, REQUEST_PROFILES } from '#protocols';
import { HOST, IACA, faults, issuer, mdoc, openBench } from '../../apps/gateway/src/server-retrieval/testing/bench.js';
import { issueJwsSigner, issueTlsServer, pemOf } from '../../libs/specimens/src/mdoc/server/certificates.js';
import { jsonValueOf } from '../../libs/specimens/src/mdoc/server/jwt.js';

const TOKEN = 'token-of-the-specimen';
const elements = Object.fromEntries(
  mdoc.items.map((item) => [`${item.nameSpace}:${item.identifier}`, jsonValueOf(item)]),
);
const signer = issueJwsSigner(issuer, { curve: 'P-384' });
const server = createServer(pemOf(issueTlsServer(issuer, HOST)));
const [registered, asked] = [[], []];
let bench, url, provider, retrieve;

/** Where an issuer would ask the holder's phone. The token alone says who that is. */
async function interact(request, response) {
  const { params } = await provider.interactionDetails(request, response);
  if (params.login_hint !== TOKEN) {
    return provider.interactionFinished(request, response, { error: 'access_denied' });
  }
  asked.push(params.scope);
  const grant = new provider.Grant({ accountId: 'specimen', clientId: params.client_id });
  grant.addOIDCScope(params.scope);
  const result = { login: { accountId: 'specimen' }, consent: { grantId: await grant.save() } };
  return provider.interactionFinished(request, response, result);
}

beforeAll(async () => {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  url = `https://${HOST}:${server.address().port}`;
  const key = { ...signer.key.privateKey.export({ format: 'jwk' }), x5c: [signer.certificate.toString('base64')] };
  provider = new Provider(url, {
    jwks: { keys: [key] },
    enabledJWA: { idTokenSigningAlgValues: ['ES384'] },
    cookies: { keys: ['specimen'] },
    features: { registration: { enabled: true }, devInteractions: { enabled: false } },
    claims: { openid: ['sub', 'doctype'], ...Object.fromEntries(Object.keys(elements).map((name) => [name, [name]])) },
    conformIdTokenClaims: false,
    findAccount: (_, accountId) => ({
      accountId,
      claims: () => ({ sub: accountId, doctype: MDL_DOC_TYPE, ...elements }),
    }),
    renderError: (context, out) => void (context.body = `<html>${out.error}</html>`),
    ttl: { AccessToken: 120, Grant: 120, IdToken: 120, Interaction: 120, Session: 120 },
  });
  provider.on('registration_create.success', (_, client) => registered.push(client.clientId));
  const usual = provider.callback();
  server.on('request', (request, response) =>
    (request.url.startsWith('/interaction/') ? interact : usual)(request, response),
  );
  bench = await openBench();
  retrieve = await bench.proxyFor({ independent: { oidcUrl: url, iacas: [IACA], allowedAddresses: ['127.0.0.1'] } });
});

afterAll(async () => {
  await bench.close();
  server.closeAllConnections();
  server.close();
});

const ask = (token = TOKEN, more = {}) => retrieve({ method: 'oidc', url, token }, more);

it('discovers, registers, authorizes, and verifies the ID token by the certificate in the key set', async () => {
  const result = await ask();
  expect([result.message, faults(result), result.verdict]).toEqual([undefined, [], 'valid']);
  expect(result.data.documents[0].elements[MDL_NAME_SPACE]).toMatchObject({
    family_name: 'Specimen',
    portrait: { mediaType: 'image/jpeg' },
  });
});

it('asks only for the scopes of the request, as the same client', async () => {
  const result = await ask(TOKEN, { request: REQUEST_PROFILES['age-over-21'] });
  expect([result.verdict, registered.length]).toEqual(['valid', 1]);
  expect(asked.at(-1)).toBe(`openid ${MDL_NAME_SPACE}:age_over_21 ${MDL_NAME_SPACE}:portrait`);
});

it("refuses an unknown token, and does not answer it from the last holder's session", async () => {
  await ask();
  expect(faults(await ask('unknown'))).toEqual(['token-refused']);
});

it('registers again when the provider has forgotten the client', async () => {
  await ask();
  await provider.Client.adapter.destroy(registered[0]);
  expect([faults(await ask()), registered.length]).toEqual([[], 2]);
});
