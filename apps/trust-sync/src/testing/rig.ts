import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { Readable } from 'node:stream';
import { afterEach } from '@jest/globals';
import { hash } from '#pki';
import { OutboundClient, loadConfig } from '#runtime';
import { openTrustSnapshots, trustStatus } from '#store';
import { Syncer, startTrustSync } from '#trust-sync';

export const cleanups = [];
afterEach(async () => {
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
});

export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'idgate-trust-'));
  cleanups.push(() => rmSync(folder, { recursive: true }));
  const write = (name, data) => {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), data);
    return join(folder, name);
  };
  return { folder, write };
}

function answer(body, headers) {
  const etag = body && `"${hash('sha1', body).toString('hex')}"`;
  const status = body === undefined ? 404 : etag === headers['if-none-match'] ? 304 : 200;
  return { status, headers: etag ? { etag } : {}, body: status === 200 ? body : Buffer.alloc(0) };
}

/** A real server on loopback, which gives `files[path]`. */
export async function serveFiles(files) {
  const server = createServer((request, response) => {
    const { status, headers, body } = answer(files[request.url], request.headers);
    response.writeHead(status, headers).end(body);
  }).listen(0, '127.0.0.1');
  cleanups.push(() => server.close().closeAllConnections());
  await once(server, 'listening');
  return `http://127.0.0.1:${server.address().port}`;
}

/** A store in a scratch folder, and a web that is only the object `web`: no packet leaves. */
export function rig(sources = [], env = {}) {
  const { folder, write } = scratch();
  const [web, requests, time] = [{}, [], { ahead: 0 }];
  const client = new OutboundClient({
    resolver: async (name) => [name === 'inside.test' ? '10.0.0.1' : '93.184.216.34'],
    async transport({ url, headers }) {
      const response = answer(await web[url.href], headers);
      requests.push(`${response.status} ${url.href}`);
      return { ...response, body: Readable.from([response.body]) };
    },
  });
  const configure = (entries) => write('sources.json', JSON.stringify({ sources: entries }));
  const config = loadConfig({
    IDGATE_DATA_DIR: join(folder, 'data'),
    IDGATE_TRUST_SOURCES: configure(sources),
    ...env,
  });
  const clock = () => new Date(Date.now() + time.ahead);
  const options = () => ({ config, snapshots: openTrustSnapshots(config, undefined), client, clock });
  const { snapshots } = options();
  const syncer = () => Syncer.open(options());
  return {
    ...{ folder, write, web, requests, time, configure, config, snapshots, syncer },
    sync: async () => Object.fromEntries((await (await syncer()).syncAll()).map((status) => [status.name, status])),
    status: () => trustStatus(snapshots, clock()),
    countries: async () =>
      (await snapshots.latest()).material.anchors.map((each) => each.certificate.subject.country).sort(),
    async start() {
      const worker = await startTrustSync({ ...options(), tickMs: 10 });
      cleanups.push(() => worker.stop());
      return worker;
    },
  };
}
