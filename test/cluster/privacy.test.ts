import { randomBytes } from 'node:crypto';
import { afterAll, beforeAll, expect, it } from '@jest/globals';
import { ReaderAgent, VirtualReader } from '#reader-agent';
import { silentLogger as logger } from '#runtime';
import { type PassportChip, type SpecimenPassport, issuePassport } from '#specimens';
import { until } from '../../libs/messaging/src/testing/until.js';
import { type Cluster, startCluster } from '../support/cluster-deployment.js';
import { api } from '../support/deployment.js';
import { uniquePrefix } from '../support/services.js';
import { readEverything, search } from '../support/wiretap.js';

/** Anything shorter would turn up in ciphertext by chance. */
const MIN_SECRET_BYTES = 7;

let cluster: Cluster;

beforeAll(async () => void (cluster = await startCluster()), 90_000);
afterAll(() => cluster?.stop());

function secretsOf({ mrz, fields, files, contents }: SpecimenPassport, chip: PassportChip) {
  const portrait = files.dataGroups.get(2)!;
  const secrets: Record<string, (string | Buffer | undefined)[]> = {
    MRZ: [...mrz.split('\n'), contents.mrzInformation],
    name: [fields.surname, fields.givenNames, fields.givenNames.replace(' ', '<')],
    'document number': [fields.documentNumber],
    portrait: Array.from({ length: portrait.length / 200 }, (_, i) => portrait.subarray(200 * i, 200 * i + 24)),
    APDU: chip.commands.flatMap(({ apdu, response }) => [apdu.subarray(0, 24), response?.subarray(0, 24)]),
  };
  return Object.entries(secrets).flatMap(([name, values]) =>
    values
      .filter((value) => value !== undefined && value.length >= MIN_SECRET_BYTES)
      .map((value): [string, Buffer] => [name, Buffer.from(value!)]),
  );
}

it('lets no MRZ, name, document number, portrait or plain APDU cross Kafka, nor into a log', async () => {
  // The agent runs here, so that the test knows each APDU that the chips saw.
  await cluster.agent.stop();
  const reader = new VirtualReader('gate-1');
  const agent = new ReaderAgent({ ...cluster, readers: [reader], logger });
  await agent.start();
  // Without access control there is no secure messaging either, and the seal alone hides the files.
  const unprotected = { bac: false, pace: [], chipAuthentication: [] };
  const secrets: [string, Buffer][] = [];
  try {
    for (const [options, armed] of [
      [{}, false],
      [{}, true],
      [unprotected, false],
    ] as const) {
      const passport = issuePassport(cluster.pki, options);
      const chip = passport.chip();
      if (armed) {
        await api(cluster, '/v1/sessions', { readerId: reader.id, mrz: passport.mrz });
      }
      const { verdict } = await reader.present(chip, armed ? undefined : { kind: 'mrz', text: passport.mrz });
      reader.remove();
      expect(verdict).toBe('valid');
      secrets.push(...secretsOf(passport, chip));
    }
  } finally {
    await agent.stop();
  }

  const records = await until(async () => {
    const read = await readEverything(cluster.prefix);
    return read.filter(({ topic }) => topic.endsWith('.results')).length === 3 && read;
  });
  const topics = new Set(records.map(({ topic }) => topic.slice(cluster.prefix.length + 1)));
  expect(topics).toEqual(new Set(['uplink', 'downlink.pier', 'results', 'audit']));
  const fields = records.flatMap((record) => record.fields);
  expect(Buffer.concat(fields).length).toBeGreaterThan(3 * 15 * 1024);
  expect(new Set(secrets.map(([name]) => name)).size).toBe(5);
  expect(search([...fields, Buffer.from(cluster.gateway.printed.stderr)], secrets)).toEqual([]);
}, 60_000);

it('finds what is planted in a key, a header or a value, in any spelling', async () => {
  const within = (secret: Buffer, shift: number) => Buffer.concat([randomBytes(shift), secret, randomBytes(5)]);
  const spellings: Record<string, (secret: Buffer) => string> = {
    raw: (secret) => `<${secret}>`,
    hex: (secret) => within(secret, 1).toString('hex'),
    HEX: (secret) => within(secret, 1).toString('hex').toUpperCase(),
    'hex in base64': (secret) => Buffer.from(secret.toString('hex')).toString('base64'),
  };
  for (const encoding of ['base64', 'base64url'] as const) {
    // The letter in front keeps the search from simply decoding the text.
    [0, 1, 2].forEach((shift) => (spellings[encoding + shift] = (s) => `x${within(s, shift).toString(encoding)}`));
  }
  const topic = { name: uniquePrefix(), partitions: 3, retentionMs: 60_000 };
  await cluster.bus.ensureTopics([topic]);
  const planted: [string, Buffer][] = [];
  for (const [name, spell] of Object.entries(spellings)) {
    const [key, header, value] = ['key', 'header', 'value'].map((place) => {
      const secret = Buffer.from(randomBytes(6).toString('base64').slice(0, MIN_SECRET_BYTES));
      planted.push([`${name} in a ${place}`, secret]);
      return spell(secret);
    });
    await cluster.bus.publish(topic.name, { key, headers: { header }, value: Buffer.from(value) });
  }
  const fields = (await readEverything(topic.name)).flatMap((record) => record.fields);
  expect(search(fields, [...planted, ['absent', randomBytes(8)]])).toEqual(planted.map(([name]) => name));
});
