// Gives the environment of each pod in a rendered Helm chart to idgate's own configuration loader.
import assert from 'node:assert/strict';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { parseAllDocuments } from 'yaml';
import { loadConfig } from '#runtime';

const SECRETS = {
  'redis-url': 'redis://redis:6379',
  'webhook-urls': 'https://receiver.example/hook',
  'webhook-secret': `whsec_${Buffer.alloc(32, 1).toString('base64')}`,
};

const documents = parseAllDocuments(readFileSync(process.argv[2], 'utf8')).map((document) => document.toJS());
const pods = documents.filter((document) => document?.kind === 'Deployment').map(({ spec }) => spec.template.spec);
assert.equal(pods.length, 2);

for (const { containers, volumes } of pods) {
  const [{ args, env, ports, volumeMounts }] = containers;
  const root = mkdtempSync(join(tmpdir(), 'idgate-pod-'));
  try {
    for (const { name, mountPath } of volumeMounts) {
      for (const { key, path } of volumes.find((volume) => volume.name === name).secret?.items ?? []) {
        const file = join(root, mountPath, path);
        mkdirSync(dirname(file), { recursive: true });
        writeFileSync(file, SECRETS[key] ?? key.padEnd(64, '0123456789abcdef'));
      }
    }
    const settings = env.map(({ name, value }) => [name, value.startsWith('/') ? join(root, value) : value]);
    const config = loadConfig(Object.fromEntries(settings), { warn: assert.fail });
    const isGateway = args[0] === 'gateway';
    assert.equal(ports[0].containerPort, isGateway ? config.httpPort : config.trustHttpPort);
    assert.equal(config.secret !== undefined, isGateway, 'Only gateways get the secret');
    assert.ok(config.redisUrl);
    console.log(`idgate ${args[0]} takes the ${env.length} settings of its pod`);
  } finally {
    rmSync(root, { recursive: true });
  }
}
