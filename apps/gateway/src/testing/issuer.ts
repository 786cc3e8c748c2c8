import { generateKeyPairSync, randomUUID, sign } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';

export const newSigningKey = (type = 'ec') => ({
  kid: randomUUID(),
  ...generateKeyPairSync(type, { namedCurve: 'P-256' }),
});
export const part = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');

/** An OpenID provider on loopback. Its tokens are made by hand from RFC 7515, not by the library that checks them. */
export async function startIssuer() {
  const state = { keys: [newSigningKey()], discovery: {}, down: false, requests: 0 };
  const server = createServer(({ url: path }, response) => {
    state.requests++;
    const keys = state.keys.map(({ kid, publicKey }) => ({ kid, ...publicKey.export({ format: 'jwk' }) }));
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
    token(claims = {}, { kid, privateKey: key } = state.keys[0]) {
      const usual = { iss: url, aud: 'idgate', sub: 'kiosk', exp: Date.now() / 1000 + 86_400 };
      const ec = key.asymmetricKeyType === 'ec';
      const signed = `${part({ alg: ec ? 'ES256' : 'EdDSA', kid })}.${part({ ...usual, ...claims })}`;
      const signature = sign(ec ? 'sha256' : null, Buffer.from(signed), { key, dsaEncoding: 'ieee-p1363' });
      return `${signed}.${signature.toString('base64url')}`;
    },
    stop: () => void server.close().closeAllConnections(),
  });
}
