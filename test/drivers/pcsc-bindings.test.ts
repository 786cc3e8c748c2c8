// A copy of the built package with no optional dependency, and then with a PC/SC binding in software.
import { cpSync, mkdirSync, mkdtempSync, readFileSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { afterAll, afterEach, beforeAll, describe, expect, it } from '@jest/globals';
import { until } from '../../libs/messaging/src/testing/until.js';
import { launch } from '../support/command.js';
import { freePort } from '../support/services.js';

const folder = mkdtempSync(join(tmpdir(), 'idgate-'));
const at = (name: string) => join(folder, name);
const env = { IDGATE_DATA_DIR: at('data'), IDGATE_HTTP_PORT: '0' };
const started: ReturnType<typeof launch>[] = [];
const idgate = (args: string[], more = {}) =>
  started[started.push(launch(args, { ...env, ...more }, at('bin/idgate.js'))) - 1];

beforeAll(() => {
  const optional = Object.keys(JSON.parse(readFileSync('package.json', 'utf8')).optionalDependencies);
  const filter = (path: string) => !/\.(ts|map)$/.test(path);
  ['bin', 'dist', 'package.json'].forEach((name) => cpSync(name, at(name), { recursive: true, filter }));
  mkdirSync(at('node_modules'));
  for (const name of readdirSync('node_modules').filter((each) => !optional.some((o) => o.split('/')[0] === each))) {
    symlinkSync(resolve('node_modules', name), at(`node_modules/${name}`));
  }
});
afterEach(() => Promise.all(started.splice(0).map((each) => each.stop('SIGKILL'))));
afterAll(() => rmSync(folder, { recursive: true }));

describe('without the native bindings', () => {
  const INSTALL = /pcsc-mini, is not installed.*npm install --include=optional/s;

  it('runs the demo', async () => {
    const { status, stdout } = await idgate(['demo', '--once', '--json', '--scenario', 'passport-genuine']).ended;
    expect([status, JSON.parse(stdout).verdict]).toEqual([0, 'valid']);
  });

  it('has doctor and read say what to install', async () => {
    const [doctor, read] = await Promise.all([idgate(['doctor']).ended, idgate(['read', '--can', '123456']).ended]);
    expect(doctor).toMatchObject({ status: 1, stdout: expect.stringMatching(INSTALL) });
    expect(read).toMatchObject({ status: 2, stdout: '', stderr: expect.stringMatching(INSTALL) });
  });

  it('has an agent that says so too, waits for its broker, and loads nothing of the gateway', async () => {
    await idgate(['agent', 'enrol', 'pier', '--reader', 'gate-1', '--out', at('pier.json')]).ended;
    const more = { IDGATE_KAFKA_BROKERS: `127.0.0.1:${await freePort()}`, NODE_V8_COVERAGE: at('loaded') };
    const agent = idgate(['reader-agent', '--credentials', at('pier.json')], more);
    await agent.waitFor(INSTALL);
    await agent.waitFor(/gate-1 {2}OUT OF SERVICE.*No Kafka broker answers.*Trying again/s);
    expect((await agent.stop()).status).toBe(0);

    const report = readdirSync(at('loaded')).find((name) => name.includes(`-${agent.child.pid}-`));
    const loaded = JSON.parse(readFileSync(at(`loaded/${report}`), 'utf8')).result.map(({ url }) => url);
    expect(loaded).toContainEqual(expect.stringMatching(/apps\/reader-agent\/src\/reader\.js$/));
    const foreign =
      /apps\/(gateway|trust-sync)|libs\/(store|specimens)|\/(verify|x509|trust)\/.*(?<!command|options)\.js|@nestjs|ioredis|pkijs/;
    expect(loaded.filter((url) => foreign.test(url))).toEqual([]);
  });
});

// pcscd plugs in only USB readers while it runs, so vpcd cannot show this.
it('follows a reader that is plugged in and out, and a binding that crashes or hangs', async () => {
  const plug = (text: string) => writeFileSync(at('plugged'), text);
  plug('');
  mkdirSync(at('node_modules/pcsc-mini'));
  writeFileSync(
    at('node_modules/pcsc-mini/index.js'),
    `const { EventEmitter } = require('node:events');
    exports.ReaderStatus = { PRESENT: 0x20, MUTE: 0x200 };
    exports.CardMode = exports.CardDisposition = exports.Protocol = {};
    exports.controlCode = (code) => code;
    const card = {
      state: async () => ({ atr: Buffer.from('3b80800101', 'hex'), protocol: 2 }),
      control: async () => Buffer.alloc(0),
      transmit: () => new Promise(() => undefined),
    };
    exports.Client = class extends EventEmitter {
      reader() {
        return { connect: async () => card };
      }
      start() {
        let reader;
        setInterval(() => {
          const plugged = require('node:fs').readFileSync(${JSON.stringify(at('plugged'))}, 'utf8');
          if (plugged === 'crash') process.kill(process.pid, 'SIGKILL');
          if (plugged && !reader) this.emit('reader', (reader = Object.assign(new EventEmitter(), { name: () => 'USB 00 00' })));
          if (plugged) reader.emit('change', { raw: { mute: 0x220, card: 0x20 }[plugged] ?? 0x10 });
          else reader = void reader?.emit('disconnect');
        }, 20);
      }
    };`,
  );
  const serve = idgate(['serve']);
  await serve.waitFor(/There is no reader here/);
  for (const [state, line] of [
    ['in', 'local-1  ready'],
    ['mute', 'local-1  The card does not answer'],
    ['', 'local-1  OUT OF SERVICE  No card reader is plugged in'],
    ['in', 'local-1  ready'],
    ['crash', 'local-1  OUT OF SERVICE  The PC/SC service does not answer'],
    ['in', 'local-1  ready'],
    ['card', 'local-1  reading'],
    ['in', 'local-1  OUT OF SERVICE  The PC/SC service does not answer'],
    ['card', 'local-1  reading'],
  ]) {
    const earlier = serve.printed.stderr.length;
    plug(state);
    await until(() => serve.printed.stderr.includes(line, earlier));
  }
  expect((await serve.stop()).status).toBe(0);
});
