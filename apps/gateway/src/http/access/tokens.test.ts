import { createHmac } from 'node:crypto';
import { afterEach, beforeEach, expect, it } from '@jest/globals';
import { createLogger, loadConfig } from '#runtime';
import { newSigningKey, part, startIssuer } from '../../testing/issuer.js';
import { eventually } from '../../testing/stores.js';
import { TokenVerifier } from './tokens.js';

let issuer, skew, logs;
const seconds = (offset) => Date.now() / 1000 + offset;
const accepted = { keyId: 'oidc:kiosk' };

function verifier(env = {}) {
  const logger = createLogger({ stream: { write: (line) => (logs += line) } });
  return new TokenVerifier(issuer.url, loadConfig({ ...issuer.env, ...env }), logger, () => Date.now() + skew);
}

beforeEach(async () => {
  [issuer, skew, logs] = [await startIssuer(), 0, ''];
});
afterEach(() => issuer.stop());

it.each([
  ['another issuer', { iss: 'https://login.example.org' }, 'token-issuer'],
  ['another audience', { aud: ['billing'] }, 'token-audience'],
  ['no audience', { aud: undefined }, 'token-audience'],
  ['a past expiry', { exp: seconds(-31) }, 'expired'],
  ['no expiry', { exp: undefined }, 'token-claims'],
  ['a start in the future', { nbf: seconds(3600) }, 'token-claims'],
  ['no subject', { sub: undefined }, 'token-claims'],
  ['a line break in its subject', { sub: 'a\nb' }, 'token-claims'],
])('refuses a token with %s', async (_, claims, refused) => {
  expect(await verifier().verify(issuer.token(claims))).toEqual({ refused });
});

it('refuses another key, no signature, HMAC with the public key, and an algorithm that is not listed', async () => {
  const [{ kid, publicKey }] = issuer.keys;
  const payload = issuer.token().split('.')[1];
  const head = `${part({ alg: 'HS256', kid })}.${payload}`;
  const hmac = createHmac('sha256', publicKey.export({ format: 'pem', type: 'spki' })).update(head);
  const forged = [
    issuer.token({}, { ...newSigningKey(), kid }),
    `${part({ alg: 'none' })}.${payload}.`,
    `${head}.${hmac.digest('base64url')}`,
  ];
  expect(await Promise.all(forged.map((token) => verifier().verify(token)))).toEqual(
    ['token-signature', 'token-algorithm', 'token-algorithm'].map((refused) => ({ refused })),
  );
  issuer.keys = [newSigningKey('ed25519')];
  expect(await verifier().verify(issuer.token())).toMatchObject(accepted);
  expect(await verifier({ IDGATE_OIDC_ALGORITHMS: 'es256' }).verify(issuer.token())).toEqual({
    refused: 'token-algorithm',
  });
  expect(await verifier().verify('a.b')).toEqual({ refused: 'malformed' });
});

it('takes every public-key algorithm by default, from a set that also has a key for encryption', async () => {
  const [rsa, ed] = [newSigningKey('rsa'), newSigningKey('ed25519')];
  const [ES256, ES384, ES512] = ['P-256', 'P-384', 'P-521'].map((curve) => newSigningKey('ec', curve));
  const encrypting = { ...rsa, kid: 'enc', more: { use: 'enc', alg: 'RSA-OAEP' } };
  issuer.keys = [encrypting, rsa, ed, ES256, ES384, ES512];
  const withRsa = ['RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512'].map((alg) => [alg, rsa]);
  const tokens = verifier();
  for (const [alg, key] of [...withRsa, ...Object.entries({ ES256, ES384, ES512, EdDSA: ed, Ed25519: ed })]) {
    expect([alg, await tokens.verify(issuer.token({}, key, { alg }))]).toMatchObject([alg, accepted]);
  }
  expect(await tokens.verify(issuer.token({}, encrypting, { alg: 'RS256' }))).toEqual({ refused: 'token-signature' });
});

it('tries each key for a token that names none', async () => {
  issuer.keys.push(newSigningKey());
  const verify = (key, claims = {}) => verifier().verify(issuer.token(claims, key, { kid: undefined }));
  expect(await verify(issuer.keys[1])).toMatchObject(accepted);
  expect(await verify(issuer.keys[1], { aud: 'billing' })).toEqual({ refused: 'token-audience' });
  expect(await verify(newSigningKey())).toEqual({ refused: 'token-signature' });
});

it.each([
  ['JWT', accepted],
  ['at+jwt', accepted],
  ['application/AT+JWT', accepted],
  ['logout+jwt', { refused: 'token-type' }],
  ['application/id_token+jwt', { refused: 'token-type' }],
])('judges a token of the type %s', async (typ, outcome) => {
  expect(await verifier().verify(issuer.token({}, issuer.keys[0], { typ }))).toMatchObject(outcome);
});

it('names a client by its client_id when its token has no subject', async () => {
  const token = issuer.token({ sub: undefined, client_id: 'kiosk' });
  expect(await verifier().verify(token)).toMatchObject({ keyId: 'oidc-client:kiosk' });
});

it.each([
  [{ idgate_groups: ['/LH', '/ba/crew', '/*', '\u212Alm'] }, {}, { groups: ['lh'] }],
  [{ scope: 'openid admin idgate:audit', idgate_groups: '*' }, {}, { scopes: ['audit'], groups: undefined }],
  [{ scope: ['idgate:sessions'], idgate_groups: ['LH', 7] }, {}, { scopes: ['sessions'], groups: ['lh'] }],
  [{ idgate_groups: { all: '*' } }, {}, { scopes: [], groups: [] }],
  [
    { realm: { roles: ['idgate:admin'] } },
    { IDGATE_OIDC_SCOPE_CLAIM: 'realm.roles' },
    { scopes: ['admin'], groups: [] },
  ],
  [{ 'https://a.example/g': 'lh ba' }, { IDGATE_OIDC_GROUPS_CLAIM: 'https://a.example/g' }, { groups: ['lh', 'ba'] }],
])('reads the grant in %j', async (claims, env, grant) => {
  expect(await verifier(env).verify(issuer.token(claims))).toMatchObject(grant);
});

it('ends what a token has opened when it expires', async () => {
  const holder = await verifier().verify(issuer.token({ exp: seconds(60) }));
  expect(holder.isActive()).toBe(true);
  skew = 91_000;
  expect(holder.isActive()).toBe(false);
});

it('keeps the keys, takes up a new one, and drops one that is withdrawn', async () => {
  const tokens = verifier();
  const old = issuer.token();
  await Promise.all([old, old, issuer.token({}, newSigningKey())].map((token) => tokens.verify(token)));
  expect(issuer.requests).toBe(2);

  issuer.keys.unshift(newSigningKey());
  skew += 10_000;
  expect(await tokens.verify(issuer.token())).toMatchObject(accepted);
  expect(await tokens.verify(old)).toMatchObject(accepted);

  issuer.keys.pop();
  skew += 301_000;
  await eventually(async () => expect(await tokens.verify(old)).toEqual({ refused: 'token-signature' }));
});

it('outlasts an issuer that is down for an hour, and no longer', async () => {
  const tokens = verifier();
  await tokens.verify(issuer.token());
  issuer.down = true;
  skew = 59 * 60_000;
  expect(await tokens.verify(issuer.token())).toMatchObject(accepted);
  skew = 61 * 60_000;
  await expect(tokens.verify(issuer.token())).rejects.toMatchObject({ code: 'unavailable' });
  issuer.down = false;
  skew += 10_000;
  expect(await tokens.verify(issuer.token())).toMatchObject(accepted);
});

it('takes no keys from a discovery document that names another issuer', async () => {
  issuer.discovery = { issuer: `${issuer.url}/other` };
  await expect(verifier().verify(issuer.token())).rejects.toMatchObject({ code: 'unavailable' });
  expect(logs).toMatch(/names the issuer/);
});

it('fetches keys from another private origin only when its address is allowed', async () => {
  const other = await startIssuer();
  issuer.discovery = { jwks_uri: `${other.url}/keys` };
  const token = issuer.token({}, other.keys[0]);
  try {
    await expect(verifier().verify(token)).rejects.toMatchObject({ code: 'unavailable' });
    expect(other.requests).toBe(0);
    expect(await verifier({ IDGATE_TRUST_ALLOWED_ADDRESSES: '127.0.0.1' }).verify(token)).toMatchObject(accepted);
  } finally {
    other.stop();
  }
});
