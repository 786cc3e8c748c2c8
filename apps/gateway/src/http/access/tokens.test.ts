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
  for (const token of forged) {
    expect(await verifier().verify(token)).toEqual({ refused: 'token-signature' });
  }
  issuer.keys = [newSigningKey('ed25519')];
  expect(await verifier().verify(issuer.token())).toMatchObject(accepted);
  expect(await verifier({ IDGATE_OIDC_ALGORITHMS: 'es256' }).verify(issuer.token())).toEqual({
    refused: 'token-signature',
  });
  expect(await verifier().verify('a.b')).toEqual({ refused: 'malformed' });
});

it.each([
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
