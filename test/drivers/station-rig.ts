// Stations from a readers file, an agent, a bus and a gateway, in this process.
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createApiKey, enrolAgent, startGateway } from '#gateway';
import { MemoryBus, topicsFor } from '#messaging';
import { TrustStore } from '#pki';
import { ReaderAgent, VirtualReader, buildStation, loadReadersFile, virtualPart } from '#reader-agent';
import { loadConfig, silentLogger as logger } from '#runtime';
import { createMdocIssuer, createSpecimenPki } from '#specimens';
import { openStores } from '#store';
import { until } from '../../libs/messaging/src/testing/until.js';
import { api } from '../support/deployment.js';

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as { port: number };
  await once(server.close(), 'close');
  return port;
}

export class StationRig {
  readonly folder = mkdtempSync(join(tmpdir(), 'idgate-'));
  readonly pki = createSpecimenPki();
  readonly issuer = createMdocIssuer();
  /** What the operator is shown. */
  readonly lines: string[] = [];
  /** The card reader beside the parts, if one was asked for. */
  readonly pad = new VirtualReader('gate-1');
  private readonly cleanUp: (() => unknown)[] = [() => rmSync(this.folder, { recursive: true })];
  private access;

  file(name: string, content: string | Buffer) {
    writeFileSync(join(this.folder, name), content);
    return join(this.folder, name);
  }

  async plan(parts: object[]) {
    const file = this.file('readers.json', JSON.stringify({ version: 1, readers: { 'gate-1': { parts } } }));
    return (await loadReadersFile(file))[0];
  }

  async start(parts: object[], { pad = false } = {}) {
    const plan = await this.plan(parts);
    const virtual = { type: 'virtual', options: {}, kind: { create: () => virtualPart(this.pad) } };
    const station = buildStation({ ...plan, parts: [...plan.parts, ...(pad ? [virtual] : [])] }, logger, {
      onPart: (_, { type, device, problem }) => this.lines.push(`${type}: ${device ?? problem}`),
      onNotice: (_, text) => this.lines.push(text),
      onSignal() {},
    });
    const config = loadConfig({ IDGATE_DATA_DIR: join(this.folder, 'data'), IDGATE_HTTP_PORT: '0' });
    const [stores, bus, topics] = [await openStores(config), new MemoryBus(), topicsFor(config.topicPrefix)];
    const [passports, phones] = [this.pki.trust(), this.issuer.trust()];
    const trust = new TrustStore({
      anchors: [...passports.anchors, ...phones.anchors],
      crls: [...passports.crls, ...phones.crls],
    });
    const credentials = await enrolAgent(stores, { agentId: 'pier', readerIds: ['gate-1'] });
    const gateway = await startGateway({ config, bus, stores, trust: () => trust, logger });
    const agent = new ReaderAgent({ bus, topics, credentials, readers: [station], logger, limits: { outcomeMs: 1 } });
    this.cleanUp.unshift(...[agent, gateway].map((each) => () => each.stop()), () => stores.close());
    await agent.start();
    this.access = { url: gateway.url, token: (await createApiKey(stores, 'test')).token };
  }

  /** Waits for a line that has not been waited for, and forgets those before it. */
  async shown(pattern: RegExp) {
    const line = await until(() => this.lines.find((each) => pattern.test(each)));
    this.lines.splice(0, this.lines.indexOf(line) + 1);
    return line;
  }

  call(path: string, body?: object) {
    return api(this.access, path, body);
  }

  async resultOf(outcome) {
    return (await this.call(`/v1/sessions/${(await outcome).resultId}?wait=5`)).result;
  }

  async stop() {
    for (const step of this.cleanUp) await step();
  }
}
