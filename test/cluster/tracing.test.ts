// What the OTEL_* settings do to a real process.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from '@jest/globals';
import { launch, succeed } from '../support/command.js';
import { startReceiver } from '../support/otlp-receiver.js';
import { freePort } from '../support/services.js';

const DEMO = ['demo', '--once', '--scenario', 'passport-genuine'];
// OpenTelemetry's packages are CommonJS, so all that has been loaded of them is in this cache.
const LISTING = `import { createRequire } from 'node:module';
  process.on('exit', () => console.error(Object.keys(createRequire(process.execPath).cache).join('\\n')));`;

let receiver: Awaited<ReturnType<typeof startReceiver>>;

beforeAll(async () => void (receiver = await startReceiver()));
afterAll(() => receiver.close());

async function run(args: string[], env: object) {
  const NODE_OPTIONS = `--import=data:text/javascript;base64,${btoa(LISTING)}`;
  const ended = await launch(args, { NODE_OPTIONS, ...env }).ended;
  return { ...ended, loaded: [...new Set(ended.stderr.match(/(?<=@opentelemetry\/)[\w-]+/g))] };
}

it('exports protobuf when only an endpoint is set', async () => {
  const { status, loaded } = await run(DEMO, {
    OTEL_EXPORTER_OTLP_ENDPOINT: receiver.url,
    OTEL_SERVICE_NAME: 'pier-b',
  });
  expect(status).toBe(0);
  expect(loaded).toContain('sdk-trace');
  expect(receiver.requests[0]).toMatchObject({ path: '/v1/traces', type: 'application/x-protobuf' });
  expect(receiver.requests.map(({ body }) => body).join()).toMatch(/pier-b[^]*verify-passport/);
});

it('loads no SDK when nothing is set', async () => {
  expect(await run(DEMO, {})).toMatchObject({ status: 0, loaded: ['api'] });
});

it('loads nothing of OpenTelemetry for --help or verify', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'idgate-'));
  try {
    await succeed(['specimens', 'create', folder]);
    const verify = ['verify', 'passport', join(folder, 'passport-genuine'), '--trust', join(folder, 'trust')];
    for (const args of [['--help'], verify]) {
      expect(await run(args, { OTEL_EXPORTER_OTLP_ENDPOINT: receiver.url })).toMatchObject({ status: 0, loaded: [] });
    }
  } finally {
    rmSync(folder, { recursive: true });
  }
});

it('verifies, and says so once, while the collector is down', async () => {
  const { status, stderr } = await run(DEMO, { OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${await freePort()}` });
  expect(status).toBe(0);
  expect(stderr.match(/could not be exported/g)).toHaveLength(1);
});
