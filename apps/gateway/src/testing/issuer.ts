import { constants, generateKeyPairSync, randomUUID, sign } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';

export const newSigningKey = (type = 'ec', namedCurve = 'P-256') => ({
  kid: randomUUID(),
  ...generateKeyPairSync(type, { namedCurve, modulusLength: 2048 }),
});
export const part = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');

/** An OpenID provider on loopback. Its tokens are made by hand from RFC 7515, not by the library that checks them. */
export async function startIssuer() {
  const state = { keys: [newSigningKey()], discovery: {}, down: false, requests: 0 };
  const server = createServer(({ url: path }, response) => {
    state.requests++;
    const keys = state.keys.map(({ kid, publicKey, more }) => ({
      kid,
      ...publicKey.export({ format: 'jwk' }),
      ...more,
    }));
    const body = {
      '/.well-known/openid-configuration': { issuer: url, jwks_uri: `${url}/keys`, ...state.discovery },
      '/keys': { keys },
    }[path];
    response.writeHead(state.down ? 503 : 200).end(JSON.stringify(body));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const url = `http://127.0.0.1:${server.address().port}`;
  return Object.assign(state, {
    url,
    env: { IDGATE_OIDC_ISSUER: url, IDGATE_OIDC_AUDIENCE: 'idgate' },
    token(claims = {}, { kid, privateKey: key } = state.keys[0], header = {}) {
      const usual = { iss: url, aud: 'idgate', sub: 'kiosk', exp: Date.now() / 1000 + 86_400 };
      const { alg = key.asymmetricKeyType === 'ec' ? 'ES256' : 'EdDSA' } = header;
      const signed = `${part({ alg, kid, ...header })}.${part({ ...usual, ...claims })}`;
      const pss = alg.startsWith('PS') && { padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: alg.slice(2) / 8 };
      const hash = alg.startsWith('Ed') ? null : `sha${alg.slice(2)}`;
      const signature = sign(hash, Buffer.from(signed), { key, dsaEncoding: 'ieee-p1363', ...pss });
      return `${signed}.${signature.toString('base64url')}`;
    },
    stop: () => void server.close().closeAllConnections(),
  });
}
