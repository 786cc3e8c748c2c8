// The built commands on a Kafka and a Redis of their own, with TLS, passwords and the rights in docs/security.md.
import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { copyFileSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, get } from 'node:https';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { parseArgs, promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import kafkajs from 'kafkajs';
import { connectKafkaBus, kafkaAccess, topicsFor } from '#messaging';
import { loadConfig, silentLogger as logger } from '#runtime';
import { createSpecimenPki, issuePassport } from '#specimens';
import { connectRedis } from '#store';
import { formatSpecimen } from '../../apps/cli/src/commands/specimens/format.js';
import { followRenewals, readServerIdentity } from '../../apps/gateway/src/http/tls.js';
import { eventually } from '../../apps/gateway/src/testing/stores.js';
import { createClient, protocolError } from '../../libs/messaging/src/bus/kafka/client.js';
import { makeCertificates } from '../../scripts/services-secure.js';
import { jsonLines, launch, succeed } from '../support/command.js';

const folder = mkdtempSync(join(tmpdir(), 'idgate-'));
const file = (name, content) => (writeFileSync(join(folder, name), content), join(folder, name));
const script = (...args) => promisify(execFile)(process.execPath, ['scripts/services.js', ...args, '--dir', folder]);
const manual = readFileSync('docs/security.md', 'utf8');
const [redisPassword, oldSecret, newSecret] = [1, 2, 3].map(() => randomBytes(16).toString('hex'));
const other = makeCertificates(join(folder, 'other'));
const stops = [];
let admin;

function kafkaOptions(change = {}) {
  const config = loadConfig({ ...admin, ...change });
  return { brokers: config.kafkaBrokers, clientId: 'test', logger, ...kafkaAccess(config) };
}

async function redisAs(change = {}) {
  const config = loadConfig({ ...admin, ...change });
  const redis = await connectRedis(config.redisUrl, logger, config);
  stops.push(() => redis.disconnect());
  return redis;
}

/** One line of kafka-acls.sh, as entries for the admin API. */
function aclsIn(line) {
  const { AclOperationTypes, AclPermissionTypes, AclResourceTypes, ResourcePatternTypes } = kafkajs;
  const names = ['allow-principal', 'topic', 'group', 'resource-pattern-type', 'operation'];
  const options = Object.fromEntries(names.map((name) => [name, { type: 'string', multiple: name === 'operation' }]));
  const { values } = parseArgs({ args: line.split(' ').slice(1), options });
  return values.operation.map((operation) => ({
    resourceType: values.topic ? AclResourceTypes.TOPIC : AclResourceTypes.GROUP,
    resourceName: values.topic ?? values.group,
    resourcePatternType: ResourcePatternTypes[(values['resource-pattern-type'] ?? 'literal').toUpperCase()],
    principal: values['allow-principal'],
    host: '*',
    operation: AclOperationTypes[operation.toUpperCase()],
    permissionType: AclPermissionTypes.ALLOW,
  }));
}

async function https(url, ca, token = '') {
  const request = get(url, { ca: readFileSync(ca), agent: false, headers: { authorization: `Bearer ${token}` } });
  return text((await once(request, 'response'))[0]);
}

const asIdgate = () => ({ IDGATE_REDIS_URL: admin.IDGATE_REDIS_URL.replace('//', '//idgate@') });

beforeAll(async () => {
  const { stdout } = await script('start', '--secure', '--kafka-port', '0', '--redis-port', '0');
  admin = Object.fromEntries([...stdout.matchAll(/^export (\w+)=(.*)$/gm)].map(([, name, value]) => [name, value]));
  const kafka = createClient(kafkaOptions()).admin();
  await kafka.connect();
  await kafka.createAcls({ acl: manual.match(/^acl --.*/gm).flatMap(aclsIn) }).finally(() => kafka.disconnect());
  await (
    await redisAs()
  ).call(
    ...manual
      .match(/^ACL SETUSER.*/m)[0]
      .replace('PASSWORD', redisPassword)
      .split(' '),
  );
}, 180_000);

afterAll(async () => {
  await Promise.allSettled(stops.map((stop) => stop()));
  await script('stop');
  rmSync(folder, { recursive: true });
});

it('verifies a passport with only those rights, before and after a rotation, and logs no secret', async () => {
  const { IDGATE_KAFKA_BROKERS, IDGATE_KAFKA_CA_FILE: ca, IDGATE_KAFKA_PASSWORD: kafkaPassword } = admin;
  const kafka = {
    IDGATE_KAFKA_BROKERS,
    IDGATE_KAFKA_CA_FILE: ca,
    IDGATE_KAFKA_PASSWORD_FILE: file('kafka.password', `${kafkaPassword}\n`),
    IDGATE_LOG_LEVEL: 'trace',
  };
  const before = {
    ...kafka,
    ...asIdgate(),
    IDGATE_KAFKA_USERNAME: 'idgate-gateway',
    IDGATE_REDIS_CA_FILE: ca,
    IDGATE_REDIS_PASSWORD_FILE: file('redis.password', `${redisPassword}\r\n`),
    IDGATE_SECRET_FILE: file('old.secret', oldSecret),
    IDGATE_DATA_DIR: join(folder, 'data'),
    IDGATE_HTTP_PORT: '0',
    IDGATE_HTTP_TLS_CERT_FILE: join(folder, 'tls', 'server.pem'),
    IDGATE_HTTP_TLS_KEY_FILE: join(folder, 'tls', 'server.key'),
  };
  const env = {
    ...before,
    IDGATE_SECRET_FILE: file('new.secret', newSecret),
    IDGATE_FORMER_SECRETS_FILE: before.IDGATE_SECRET_FILE,
  };
  const pki = createSpecimenPki();
  const passport = issuePassport(pki);
  const specimens = mkdtempSync(join(folder, 'specimens-'));
  writeFileSync(join(specimens, 'genuine.json'), formatSpecimen(passport.chip(), { kind: 'mrz', text: passport.mrz }));
  const credentials = join(folder, 'pier-a.json');
  const [key] = await Promise.all([
    succeed(['key', 'create', 'desk', '--group', 'lh'], before),
    succeed(['agent', 'enrol', 'pier-a', '--reader', 'gate-1', '--group', 'ba', '--out', credentials], before),
    succeed(['trust', 'add', '--purpose', 'csca', file('csca.cer', pki.csca.certificate)], before),
  ]);
  const oldAuditKey = file('audit.pem', await succeed(['audit', 'key'], before));
  const start = (args, settings) => {
    const started = launch(args, settings);
    stops.push(() => started.stop('SIGKILL'));
    return started;
  };
  const gateway = start(['gateway'], env);
  await succeed(['agent', 'assign', 'gate-1', '--group', 'LH'], env);
  const [, url] = await gateway.waitFor(/"url":"(https:[^"]+)".*ready/);
  const agent = start(['reader-agent', '--credentials', credentials, '--virtual', specimens, '--json'], {
    ...kafka,
    IDGATE_KAFKA_USERNAME: 'pier-a',
    IDGATE_KAFKA_SASL_MECHANISM: 'SCRAM-SHA-256',
  });
  await agent.waitFor(/is connected/);
  const present = (index) => {
    agent.child.stdin.write('present genuine\n');
    return eventually(() => jsonLines(agent.printed.stdout)[index].resultId);
  };

  const ids = [await present(0)];
  const { stderr } = await launch(['key', 'rotate'], env).ended;
  ids.push(await present(1));
  await eventually(() => expect(readFileSync(credentials, 'utf8')).toContain(/ed25519:[\w-]+/.exec(stderr)[0]));
  for (const id of ids) {
    const session = JSON.parse(await https(`${url}/v1/sessions/${id}`, ca, key.trim()));
    expect(session).toMatchObject({ group: 'lh', personalData: 'included', result: { verdict: 'valid' } });
  }
  expect(await https(`${url}/readyz`, ca)).toBe('{"status":"ok"}');
  await expect(https(`${url}/readyz`, other.ca)).rejects.toThrow(/certificate/);
  await expect(fetch(`${url.replace('https', 'http')}/readyz`)).rejects.toThrow();

  const logs = (await Promise.all([agent.stop(), gateway.stop()])).map((each) => each.stdout + each.stderr).join();
  expect(logs).not.toMatch(new RegExp([kafkaPassword, redisPassword, oldSecret, newSecret, key.trim()].join('|')));
  await succeed(['audit', 'verify', '--key', oldAuditKey], env);
  expect(await (await redisAs()).call('ACL', 'LOG')).toEqual([]);
}, 90_000);

describe('Kafka', () => {
  it.each([
    [
      'a wrong password',
      () => ({ IDGATE_KAFKA_PASSWORD: 'hunter2' }),
      /refused the user name or password(?!.*hunter2)/,
    ],
    [
      'an untrusted certificate',
      () => ({ IDGATE_KAFKA_CA_FILE: other.ca }),
      /not from a trusted.*IDGATE_KAFKA_CA_FILE/,
    ],
    [
      'a private CA that is not given',
      () => ({ IDGATE_KAFKA_CA_FILE: '', IDGATE_KAFKA_TLS: 'on' }),
      /not from a trusted/,
    ],
    ['TLS that is left off', () => ({ IDGATE_KAFKA_CA_FILE: '' }), /IDGATE_KAFKA_TLS/],
    ['a missing user', () => ({ IDGATE_KAFKA_USERNAME: '', IDGATE_KAFKA_PASSWORD: '' }), /IDGATE_KAFKA_USERNAME/],
  ])('names %s', async (_, change, message) => {
    await expect(connectKafkaBus(kafkaOptions(change()))).rejects.toThrow(message);
  });

  it("keeps an agent from the uplink's content, the results, and commands of any agent", async () => {
    const topics = topicsFor('idgate');
    const closed = [topics.results, topics.audit, topics.downlink('pier-a'), topics.downlink('pier-b')];
    const owner = await connectKafkaBus(kafkaOptions());
    await owner.ensureTopics([topics.uplink, ...closed]).finally(() => owner.close());
    for (const { name } of closed) {
      const agent = await connectKafkaBus(kafkaOptions({ IDGATE_KAFKA_USERNAME: 'pier-a' }));
      stops.push(() => agent.close());
      await expect(agent.publish(name, { key: 'k', headers: {}, value: Buffer.of(1) })).rejects.toThrow(/authoriz/i);
    }
    const groupId = 'idgate.downlink.pier-a.own';
    const consumer = createClient(kafkaOptions({ IDGATE_KAFKA_USERNAME: 'pier-a' })).consumer({ groupId });
    stops.push(() => consumer.disconnect());
    const crashed = new Promise((resolve) =>
      consumer.on(consumer.events.CRASH, ({ payload }) => resolve(payload.error)),
    );
    await consumer.subscribe({ topic: topics.uplink.name });
    await consumer.run({ eachMessage: async () => undefined });
    expect(protocolError(await crashed)).toBe('TOPIC_AUTHORIZATION_FAILED');
  });
});

describe('Redis', () => {
  it.each([
    ['a wrong password', () => ({ IDGATE_REDIS_PASSWORD: 'hunter2' }), /refused the user name or password/],
    [
      'an untrusted certificate',
      () => ({ IDGATE_REDIS_CA_FILE: other.ca }),
      /not from a trusted.*IDGATE_REDIS_CA_FILE/,
    ],
    [
      'another host name',
      () => ({ IDGATE_REDIS_URL: admin.IDGATE_REDIS_URL.replace('127.0.0.1', 'localhost') }),
      /another host name/,
    ],
    [
      'TLS that is left off',
      () => ({ IDGATE_REDIS_URL: admin.IDGATE_REDIS_URL.replace('rediss', 'redis'), IDGATE_REDIS_CA_FILE: '' }),
      /rediss:/,
    ],
  ])('names %s', async (_, change, message) => {
    await expect(redisAs(change())).rejects.toThrow(message);
  });

  it("keeps idgate's user to its prefix, and from the server's settings", async () => {
    const redis = await redisAs({ ...asIdgate(), IDGATE_REDIS_PASSWORD: redisPassword });
    expect(await redis.publish('idgate:handoff:x', '')).toBe(0);
    for (const command of ['GET other', 'PUBLISH other x', 'CONFIG GET dir', 'FLUSHALL', 'KEYS *']) {
      await expect(redis.call(...command.split(' '))).rejects.toThrow(/NOPERM/);
    }
  });
});

it('refuses an HTTP key that is not its certificate, and takes up a renewed pair', async () => {
  const [cert, key] = ['pem', 'key'].map((type) =>
    file(`http.${type}`, readFileSync(join(folder, 'tls', `server.${type}`))),
  );
  const config = loadConfig({ IDGATE_HTTP_TLS_CERT_FILE: cert, IDGATE_HTTP_TLS_KEY_FILE: key });
  const server = createServer(readServerIdentity(config), (_, response) => response.end('ok')).listen(0, '127.0.0.1');
  stops.push(followRenewals(server, config, logger, 20), () => server.close());
  await once(server, 'listening');
  const url = `https://127.0.0.1:${server.address().port}`;
  copyFileSync(other.cert, cert);
  expect(() => readServerIdentity(config)).toThrow(/not the key of the first certificate/);
  expect(await https(url, admin.IDGATE_KAFKA_CA_FILE)).toBe('ok');
  copyFileSync(other.key, key);
  expect(await eventually(() => https(url, other.ca))).toBe('ok');
});
