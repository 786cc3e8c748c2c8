// The CPU that a WebAPI call costs through the proxy, beside a bare HTTPS call for the same answer. The issuer runs in
// another process, so that its work is not counted. Build first.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { Agent, request as httpsRequest } from 'node:https';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { TrustStore, parseCertificate, parseCrl } from '#pki';
import { PROFILES, REQUEST_PROFILES, buildServerRequest } from '#protocols';
import { loadConfig } from '#runtime';
import { openStores } from '#store';
import { RetrievalProxy } from '../dist/apps/gateway/src/server-retrieval/proxy.js';

const [WARM_UP, ROUNDS, CALLS] = [200, 5, 200];
const PORTRAIT_BYTES = 20 * 1024;
const request = REQUEST_PROFILES.identity;

async function serve() {
  const { SpecimenIssuerServer, createMdocIssuer } = await import('#specimens');
  const issuer = createMdocIssuer();
  const server = await SpecimenIssuerServer.start(issuer);
  const [, url, token] = server.offer(issuer.issue({ portraitBytes: PORTRAIT_BYTES }));
  process.send({ url, token, iaca: issuer.iaca.certificate, crl: issuer.crl() });
  process.once('disconnect', () => server.close());
}

function bareCall({ url, token, iaca }) {
  const ca = `-----BEGIN CERTIFICATE-----\n${iaca.toString('base64')}\n-----END CERTIFICATE-----`;
  const { hostname: servername, port } = new URL(url);
  const options = { agent: new Agent({ keepAlive: true, ca }), host: '127.0.0.1', port, servername, path: '/identity' };
  const body = buildServerRequest(request, token);
  return async () => {
    const sent = httpsRequest({ ...options, method: 'POST', headers: { 'content-type': 'application/json' } }).end(
      body,
    );
    const [response] = await once(sent, 'response');
    await buffer(response);
    if (response.statusCode !== 200) throw new Error(`The issuer answered ${response.statusCode}`);
  };
}

function proxiedCall(proxy, method, { url, token, iaca, crl }) {
  const anchors = [{ certificate: parseCertificate(iaca), purpose: 'iaca', source: 'specimen' }];
  const trust = new TrustStore({ anchors, crls: [parseCrl(crl)] });
  const options = { request, trust, profile: PROFILES['tr-03135'], clock: () => new Date(), tokenFrom: 'caller' };
  return async () => {
    const { verdict, message = '' } = await proxy.retrieve([{ method, url, token }], options);
    if (verdict !== 'valid') throw new Error(`The result is ${verdict}. ${message}`);
  };
}

async function cpuPerCall(call, count) {
  const start = process.cpuUsage();
  for (let i = 0; i < count; i++) await call();
  const { user, system } = process.cpuUsage(start);
  return (user + system) / 1000 / count;
}

async function median(call) {
  await cpuPerCall(call, WARM_UP);
  const rounds = [];
  while (rounds.length < ROUNDS) rounds.push(await cpuPerCall(call, CALLS));
  return rounds.sort((a, b) => a - b)[ROUNDS >> 1];
}

async function measure() {
  const child = fork(fileURLToPath(import.meta.url), ['issuer'], { serialization: 'advanced' });
  const [site] = await once(child, 'message');
  const folder = mkdtempSync(join(tmpdir(), 'idgate-bench-'));
  const file = join(folder, 'issuers.json');
  const iacas = [parseCertificate(site.iaca).keyFingerprint];
  const utopia = { webApiUrl: site.url, oidcUrl: site.url, iacas, allowedAddresses: ['127.0.0.1'] };
  writeFileSync(file, JSON.stringify({ version: 1, issuers: { utopia } }));
  const config = loadConfig({ IDGATE_DATA_DIR: folder, IDGATE_SERVER_RETRIEVAL_FILE: file });
  const stores = await openStores(config);
  const proxy = await RetrievalProxy.open(config, stores.oidcClients, { resolver: async () => ['127.0.0.1'] });
  try {
    const bare = await median(bareCall(site));
    const webApi = await median(proxiedCall(proxy, 'webapi', site));
    const oidc = await median(proxiedCall(proxy, 'oidc', site));
    console.log(`${cpus()[0].model}, Node ${process.version}. A portrait of ${PORTRAIT_BYTES / 1024} KiB.`);
    console.log(`CPU for one call, the median of ${ROUNDS} rounds of ${CALLS}:`);
    const rows = {
      'Bare HTTPS call': bare,
      'WebAPI, verified': webApi,
      'The proxy adds': webApi - bare,
      'OIDC, verified': oidc,
    };
    for (const [name, ms] of Object.entries(rows)) console.log(`  ${name.padEnd(20)}${ms.toFixed(2).padStart(6)} ms`);
  } finally {
    proxy.close();
    child.disconnect();
    await stores.close();
    rmSync(folder, { recursive: true });
  }
}

await (process.argv[2] === 'issuer' ? serve() : measure());
