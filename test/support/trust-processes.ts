// Tests with real `idgate` processes, which the data folder and Redis must both pass.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from '@jest/globals';
import { issuePassport } from '#specimens';
import { cleanups, scratch, serveFiles } from '../../apps/trust-sync/src/testing/rig.js';
import { pem, state } from '../../libs/pki/src/lists/testing/builders.js';
import { until } from '../../libs/store/src/trust/testing/contract.js';

export function start(args: string[], env: object) {
  const child = spawn(process.execPath, args, { env: { PATH: process.env.PATH, ...env } });
  const exited = once(child, 'exit');
  const kill = (signal) => (child.kill(signal), exited);
  cleanups.push(() => kill('SIGKILL'));
  return { child, exited, kill };
}

/** Does not block, so that a server in this process can answer the command. */
export async function idgate(args: string[], env: object) {
  const { child, exited } = start(['bin/idgate.js', ...args], env);
  const [stdout, stderr, [status]] = await Promise.all([text(child.stdout), text(child.stderr), exited]);
  return { status, stdout, stderr, json: () => JSON.parse(stdout) };
}

/** Starts a command that listens, and waits for the log line with its URL. */
export async function listening(command: string, env: object) {
  const running = start(['bin/idgate.js', command], { IDGATE_HTTP_PORT: '0', IDGATE_TRUST_HTTP_PORT: '0', ...env });
  let log = '';
  running.child.stderr.on('data', (chunk) => (log += chunk));
  await until(() => /"url":"/.test(log) || running.child.exitCode !== null);
  expect(log).toContain('"url":"');
  return { ...running, url: /"url":"([^"]+)"/.exec(log)[1] };
}

/** A gateway, and a state whose CRL is on a local server. */
export async function revocationWorld(command: string, storeEnv: object) {
  const { folder, write } = scratch();
  const files = {};
  const origin = await serveFiles(files);
  const pki = state('UT', { csca: { crlUrl: `${origin}/ut.crl` } });
  Object.assign(files, { '/ml': pki.masterList(), '/ut.crl': pki.crl() });
  const sources = [{ name: 'utopia', url: `${origin}/ml`, pin: write('csca.pem', pem(pki.csca.certificate)) }];
  const env = {
    IDGATE_DATA_DIR: join(folder, 'data'),
    IDGATE_TRUST_SOURCES: write('sources.json', JSON.stringify({ sources })),
    IDGATE_TRUST_ALLOWED_ADDRESSES: '127.0.0.1',
    ...storeEnv,
  };
  const headers = { authorization: `Bearer ${(await idgate(['key', 'create'], env)).stdout.trim()}` };
  const gateway = await listening(command, env);
  const passport = issuePassport(pki).files;
  const body = JSON.stringify({
    files: [passport.sod, ...passport.dataGroups.values()].map((file) => file.toString('base64')),
  });
  const verify = async () => {
    const request = { method: 'POST', headers: { ...headers, 'content-type': 'application/json' }, body };
    const result = await (await fetch(`${gateway.url}/v1/verifications/passport`, request)).json();
    return { ...result, revocation: result.checks.find(({ id }) => id === 'revocation').status };
  };
  const get = (path) => fetch(gateway.url + path, { headers });
  return { pki, files, env, gateway, verify, get, write };
}

/** Publishes a large CRL for ever, each time as new content. */
const PUBLISHER = `
import { admitTrust, readTrustFile } from '#pki';
import { loadConfig } from '#runtime';
import { SourceContent, after, connectRedis, openTrustSnapshots, withSource } from '#store';
import { readFileSync } from 'node:fs';
const config = loadConfig(process.env);
const snapshots = openTrustSnapshots(config, config.redisUrl && (await connectRedis(config.redisUrl)));
const bytes = readFileSync(process.argv[1]);
for (;;) {
  const admission = admitTrust(readTrustFile(bytes, String(Math.random())), { at: new Date(), vouched: 'everything' });
  const record = { origin: 'added', location: '', content: SourceContent.of(admission), issues: new Map(), resetAt: 0 };
  await snapshots.update((state) => withSource(state, 'big', { ...record, changedAt: after(state.sources.get('big')?.changedAt) }));
  console.log('published');
}`;

export function killContract(storeEnv: () => object): void {
  const pki = state();

  it('keeps the old snapshot whole when a sync is killed in the middle of a download', async () => {
    const { folder, write } = scratch();
    const server = createServer().listen(0, '127.0.0.1');
    cleanups.push(() => server.close().closeAllConnections());
    await once(server, 'listening');
    const env = { IDGATE_DATA_DIR: join(folder, 'data'), ...storeEnv() };
    const list = pki.masterList();
    server.once('request', (_, response) => response.end(list));
    const url = `http://127.0.0.1:${server.address().port}/ml`;
    const { snapshot } = (
      await idgate(['trust', 'add', url, '--pin', write('pin', pki.csca.certificate), '--json'], env)
    ).json();

    const sync = start(['bin/idgate.js', 'trust', 'sync'], env);
    const [, response] = await once(server, 'request');
    await new Promise((resolve) => response.write(list.subarray(0, 500), resolve));
    expect(await sync.kill('SIGKILL')).toEqual([null, 'SIGKILL']);
    expect((await idgate(['trust', 'status', '--json'], env)).json()).toMatchObject({
      snapshot,
      totals: { anchors: 1 },
    });
  });

  it('has a whole snapshot, and no lock, after publishers are killed at work', async () => {
    const { folder, write } = scratch();
    const env = { IDGATE_DATA_DIR: join(folder, 'data'), ...storeEnv() };
    const crl = write('big.crl', pki.crl({ filler: 20_000 }));
    const publishers = [3, 11].map(async (delay) => {
      const publisher = start(['--input-type=module', '-e', PUBLISHER, crl], env);
      await once(publisher.child.stdout, 'data');
      await sleep(delay);
      expect(await publisher.kill('SIGKILL')).toEqual([null, 'SIGKILL']);
    });
    await Promise.all(publishers);
    const added = await idgate(['trust', 'add', write('csca', pki.csca.certificate)], env);
    expect([added.status, added.stderr]).toEqual([0, '']);
    expect((await idgate(['trust', 'status', '--json'], env)).json().totals).toMatchObject({ anchors: 1, crls: 1 });
  });
}
