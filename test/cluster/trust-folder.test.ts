// Real processes on a data folder. They need neither Redis nor Kafka, but take too long for `npm test`.
import { once } from 'node:events';
import { createServer as createProxy } from 'node:http';
import { createServer } from 'node:https';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, it } from '@jest/globals';
import Ajv from 'ajv';
import addFormats from 'ajv-formats';
import { der, encodeTlv } from '#pki';
import { cleanups, scratch } from '../../apps/trust-sync/src/testing/rig.js';
import { authority, pem } from '../../libs/pki/src/lists/testing/builders.js';
import { until } from '../../libs/store/src/trust/testing/contract.js';
import { idgate, killContract, revocationWorld, start } from '../support/trust-processes.js';

killContract(() => ({}));

it('serve syncs by itself, uses each command at once, and shows it under /v1/trust', async () => {
  const { pki, env, gateway, verify, get, write } = await revocationWorld('serve', {});
  await until(async () => (await verify()).revocation === 'passed');
  expect((await verify()).verdict).toBe('valid');

  const crl = write('new.crl', pki.crl({ revoked: [pki.signer], thisUpdate: pki.at }));
  expect((await idgate(['trust', 'add', crl], env)).stdout).toMatch(/^Added new.crl: 1 CRL\. Snapshot \d+\.\n$/);
  await until(async () => (await verify()).revocation === 'failed');

  const openApi = JSON.parse(await (await get('/openapi.json')).text(), (_, value) =>
    value?.type === 'object' && value.properties ? { additionalProperties: false, ...value } : value,
  );
  const ajv = addFormats(new Ajv({ strict: false })).addSchema(openApi, 'api');
  async function described(path, query = '') {
    const body = await (await get(path + query)).json();
    const validate = ajv.getSchema(
      `api#/paths/${path.replaceAll('/', '~1')}/get/responses/200/content/application~1json/schema`,
    );
    expect(validate(body) || validate.errors).toBe(true);
    return body;
  }
  expect(await described('/v1/trust', '?days=9999')).toMatchObject({
    states: [{ country: 'UT', purpose: 'csca', sources: ['utopia'], crl: 'current' }],
    expiring: [{ country: 'UT' }],
  });
  const serialNumbers = [pki.signer.serialNumber.toString('hex').toUpperCase()];
  expect((await described('/v1/trust/changes')).crls.added).toMatchObject([{ serialNumbers }]);
  expect((await described('/v1/trust/anchors', '?country=xa')).anchors).toEqual([]);
  const [{ fingerprint }] = (await described('/v1/trust/anchors', '?country=ut')).anchors;
  const statuses = [get('/v1/trust/changes?from=5'), get('/v1/trust?days=x'), fetch(`${gateway.url}/v1/trust`)];
  expect((await Promise.all(statuses)).map(({ status }) => status)).toEqual([404, 400, 401]);
  expect(await (await get('/metrics')).text()).toContain('idgate_trust_source_state{source="utopia",state="ok"} 1');

  await idgate(['trust', 'distrust', fingerprint.slice(0, 8), '--reason', 'stolen\x1b[2J'], env);
  await until(async () => (await verify()).checks.some(({ reason }) => reason === 'anchor-distrusted'));
  expect((await idgate(['trust', 'status'], env)).stdout).toContain('stolen\\u001b[2J');
  expect(await gateway.kill('SIGTERM')).toEqual([0, null]);
});

// In a process of its own, because Node reads NODE_EXTRA_CA_CERTS only at start.
const DOWNLOADER = `
import { text } from 'node:stream/consumers';
import { OutboundClient } from '#runtime';
const [port, proxy] = process.argv.slice(1);
for (const env of [{}, { HTTPS_PROXY: '127.0.0.1:' + proxy }]) {
  const client = new OutboundClient({ env, resolver: async () => ['127.0.0.1'], allowedAddresses: ['127.0.0.1'], retries: 0 });
  for (const host of ['crl.invalid', 'other.invalid']) {
    const request = { url: 'https://' + host + ':' + port, chosenBy: 'outside-data', maxBytes: 100, timeoutMs: 20000 };
    console.log(await client.get(request, text).then(({ value }) => value, ({ message }) => message.split(' ').at(-1)));
  }
}`;

it('holds a TLS certificate against the name while it connects by address, through a proxy too', async () => {
  const root = authority('TLS root', new Date());
  const altName = { oid: '2.5.29.17', value: der.sequence(encodeTlv(0x82, Buffer.from('crl.invalid'))) };
  const leaf = authority(
    'Server',
    new Date(),
    { keyUsage: ['digitalSignature'], basicConstraints: null, extensions: [altName] },
    root,
  );
  const tls = { key: leaf.key.privateKey.export({ type: 'pkcs8', format: 'pem' }), cert: pem(leaf.certificate) };
  const server = createServer(tls, (request, response) => response.end(request.socket.servername));
  const tunnels = [];
  const proxy = createProxy().on('connect', ({ url }, socket) => {
    tunnels.push(url);
    socket.on('error', () => undefined).write('HTTP/1.1 200 OK\r\n\r\n');
    socket.pipe(connect(server.address().port, '127.0.0.1').on('error', () => undefined)).pipe(socket);
  });
  for (const each of [server, proxy]) {
    cleanups.push(() => each.close().closeAllConnections());
    await once(each.listen(0, '127.0.0.1'), 'listening');
  }
  const ports = [server, proxy].map((each) => String(each.address().port));
  const env = { NODE_EXTRA_CA_CERTS: scratch().write('root.pem', pem(root.certificate)) };
  const { child } = start(['--input-type=module', '-e', DOWNLOADER, ...ports], env);
  expect(await text(child.stdout)).toBe('crl.invalid\n(ERR_TLS_CERT_ALTNAME_INVALID)\n'.repeat(2));
  expect(tunnels).toEqual(Array(2).fill(`127.0.0.1:${ports[0]}`));
});
