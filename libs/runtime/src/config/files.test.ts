import { generateKeyPairSync } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { rootCertificates } from 'node:tls';
import { inspect } from 'node:util';
import { afterAll, expect, it } from '@jest/globals';
import { readCertificates, readPrivateKey } from './files.js';
import { loadConfig } from './load.js';
import { SETTINGS } from './settings.js';

const folder = mkdtempSync(join(tmpdir(), 'idgate-'));
const file = (content) => (writeFileSync(join(folder, 'f'), content), join(folder, 'f'));
const utf16 = (text) => Buffer.from(`\uFEFF${text}`, 'utf16le');
const savedAs = (text) => [
  `${text}\n`,
  `\uFEFF${text.replaceAll('\n', '\r\n')}\r\n`,
  `${text.replaceAll('\n', '\r')}\r\n\x1a`,
  text.replaceAll('\n', ' \n\n  '),
  Buffer.from(text, 'latin1'),
  utf16(text),
  utf16(text).swap16(),
];
const long = 'hunter2'.repeat(5);
afterAll(() => rmSync(folder, { recursive: true }));

it.each([
  ['secret', long],
  ['formerSecrets', long],
  ['kafkaPassword', '"hunter2"'],
  ['redisPassword', 'hunter2 é'],
  ['redisUrl', 'rediss://:hunter2@host'],
])('reads %s from a file however it was saved, and hides it', (key, text) => {
  for (const content of savedAs(text)) {
    const user = key === 'kafkaPassword' ? 'u' : '';
    const config = loadConfig({ [`${SETTINGS[key].name}_FILE`]: file(content), IDGATE_KAFKA_USERNAME: user });
    expect([config[key]].flat().map((secret) => secret.reveal())).toEqual([text]);
    expect(JSON.stringify(config) + inspect(config)).not.toContain('hunter2');
  }
});

it('takes former secrets on lines or with commas, and one that has a comma', () => {
  const { formerSecrets } = loadConfig({ IDGATE_FORMER_SECRETS: `${long}1, ${long}2\r\n\r\n${long},3` });
  expect(formerSecrets.map((each) => each.reveal())).toEqual(
    expect.arrayContaining([`${long}1`, `${long}2`, `${long},3`]),
  );
});

it.each([
  [() => ({ IDGATE_SECRET_FILE: long }), /^IDGATE_SECRET_FILE names a file that does not exist$/],
  [() => ({ IDGATE_SECRET_FILE: folder }), /cannot be read \(EISDIR\)/],
  [() => ({ IDGATE_SECRET_FILE: file('\n') }), /is empty/],
  [() => ({ IDGATE_SECRET_FILE: file('hunter2') }), /^IDGATE_SECRET_FILE(?!.*hunter2).*at least 32/],
  [() => ({ IDGATE_SECRET_FILE: file('x'.repeat(2 ** 20 + 1)) }), /larger than 1 MiB/],
  [() => ({ IDGATE_SECRET_FILE: file(long), IDGATE_SECRET: long }), /both set/],
  [() => ({ IDGATE_KAFKA_USERNAME: 'u' }), /needs IDGATE_KAFKA_PASSWORD/],
  [() => ({ IDGATE_HTTP_TLS_KEY_FILE: 'k' }), /needs IDGATE_HTTP_TLS_CERT_FILE/],
  [() => ({ IDGATE_REDIS_URL: 'redis://host', IDGATE_REDIS_CA_FILE: 'ca' }), /rediss:/],
  [() => ({ IDGATE_KAFKA_TLS: 'off', IDGATE_KAFKA_CA_FILE: 'ca' }), /IDGATE_KAFKA_TLS is off/],
  [() => ({ IDGATE_OIDC_ISSUER: 'https://login.example.org' }), /needs IDGATE_OIDC_AUDIENCE/],
  [() => ({ IDGATE_OIDC_ISSUER: 'http://login.example.org' }), /must be an https/],
  [() => ({ IDGATE_OIDC_ALGORITHMS: 'ES256,HS256' }), /IDGATE_OIDC_ALGORITHMS must be/],
])('refuses wrong settings (%#)', (env, message) => {
  expect(() => loadConfig(env())).toThrow(message);
});

it('reads certificates and keys in PEM and DER, and names what is neither', () => {
  const [one, two] = rootCertificates;
  const der = (pem) => Buffer.from(pem.replace(/-----.*-----/g, ''), 'base64');
  const blocks = (content) =>
    readCertificates('CA', file(content))
      .match(/-----BEGIN[^]*?END CERTIFICATE-----/g)
      .map(der);
  savedAs(`# Two roots\n${one}\n${two}`).forEach((content) => expect(blocks(content)).toEqual([der(one), der(two)]));
  expect(blocks(der(one))).toEqual([der(one)]);

  const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const pem = privateKey.export({ format: 'pem', type: 'pkcs8' });
  for (const content of [
    ...savedAs(pem),
    `${one}\n${pem}`,
    der(pem),
    privateKey.export({ format: 'der', type: 'sec1' }),
  ]) {
    expect(readPrivateKey('KEY', file(content))).toBe(pem);
  }
  const locked = privateKey.export({ format: 'pem', type: 'pkcs8', cipher: 'aes-128-cbc', passphrase: 'x' });
  expect(() => readPrivateKey('KEY', file(locked))).toThrow(/^KEY .* without a passphrase/);
  expect(() => readCertificates('CA', file(pem))).toThrow(/^CA .* must hold certificates/);
});
