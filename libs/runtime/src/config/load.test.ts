import { readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { describe, expect, it } from '@jest/globals';
import { loadConfig } from './load.js';
import { SETTINGS } from './settings.js';

describe('loadConfig', () => {
  it('is embedded and on loopback by default', () => {
    expect(loadConfig({ IDGATE_REDIS_URL: '', IDGATE_KAFKA_BROKERS: ' "" ' })).toMatchObject({
      dataDir: join(homedir(), '.idgate'),
      httpHost: '127.0.0.1',
      kafkaBrokers: undefined,
      redisUrl: undefined,
    });
  });

  it.each([
    ['IDGATE_HTTP_PORT', ' "9000"\r', { httpPort: 9000 }],
    ['IDGATE_HTTP_PORT', '\uFEFF9000\u00A0', { httpPort: 9000 }],
    ['IDGATE_HTTP_HOST', '[::1]', { httpHost: '::1' }],
    ['IDGATE_LOG_LEVEL', "'DEBUG'", { logLevel: 'debug' }],
    ['IDGATE_KAFKA_BROKERS', '"A:9093", "b"; PLAINTEXT://c:1,', { kafkaBrokers: ['a:9093', 'b:9092', 'c:1'] }],
    ['IDGATE_TOPIC_PREFIX', 'lhr.', { topicPrefix: 'lhr' }],
    ['IDGATE_DATA_TTL', '90 Seconds', { dataTtlMs: 90_000 }],
    ['IDGATE_DATA_TTL', '1h 30m', { dataTtlMs: 5_400_000 }],
    ['IDGATE_DATA_TTL', '1.5m', { dataTtlMs: 90_000 }],
    ['IDGATE_READER_PROFILES', 'g1 = TR-03135,', { readerProfiles: new Map([['g1', 'tr-03135']]) }],
  ])('reads %s=%j', (name, text, want) => {
    expect(loadConfig({ [name]: text })).toMatchObject(want);
  });

  it.each([
    ['IDGATE_HTTP_PORT', '65536'],
    ['IDGATE_HTTP_PORT', '80a'],
    ['IDGATE_HTTP_HOST', 'localhost:80'],
    ['IDGATE_HTTP_HOST', '8080'],
    ['IDGATE_KAFKA_BROKERS', 'SSL://a:9093'],
    ['IDGATE_KAFKA_BROKERS', ','],
    ['IDGATE_DATA_TTL', '300'],
    ['IDGATE_DATA_TTL', '25h'],
    ['IDGATE_RESULT_TTL', '1m'],
    ['IDGATE_READER_PROFILES', 'g1'],
    ['IDGATE_READER_PROFILES', 'g1=default,g1=tr-03135'],
    ['IDGATE_TOPIC_PREFIX', 'a b'],
  ])('refuses %s=%j, by name', (name, text) => {
    expect(() => loadConfig({ [name]: text })).toThrow(name);
  });

  it('names every wrong setting at once', () => {
    expect(() => loadConfig({ IDGATE_HTTP_PORT: 'x', IDGATE_LOG_LEVEL: 'loud' })).toThrow(/LOG_LEVEL.*HTTP_PORT/);
  });

  it.each([
    ['IDGATE_REDIS_URL', 'http://:hunter2@host'],
    ['IDGATE_REDIS_URL', 'redis://hunter2:12/34@host'],
    ['IDGATE_REDIS_URL', 'redis://hunter2#x@host'],
    ['IDGATE_REDIS_URL', 'redis://:hunter2%@host'],
    ['IDGATE_SECRET', 'hunter2'],
  ])('refuses %s=%j without quoting it', (name, text) => {
    expect(() => loadConfig({ [name]: text })).toThrow(new RegExp(`^${name}(?!.*hunter2)`));
  });

  it('hides secrets when the configuration is printed', () => {
    const config = loadConfig({ IDGATE_REDIS_URL: 'REDIS://:hunter2@host/1', IDGATE_SECRET: 'hunter2'.repeat(5) });
    expect(config.redisUrl?.reveal()).toBe('redis://:hunter2@host/1');
    expect(`${JSON.stringify(config)} ${inspect(config)} ${config.redisUrl}`).not.toContain('hunter2');
  });

  it.each([
    ['IDGATE_KAFKA_BROKER', 'IDGATE_KAFKA_BROKERS'],
    ['IDGATE_PORT', 'IDGATE_HTTP_PORT'],
    ['idgate_redis_url', 'IDGATE_REDIS_URL'],
  ])('warns of %s and suggests %s', (name, nearest) => {
    const warnings = [];
    loadConfig({ [name]: 'x', PATH: '/bin' }, { warn: (message) => warnings.push(message) });
    expect(warnings).toEqual([`${name} is not a setting and is ignored. Did you mean ${nearest}?`]);
  });

  it('has each setting and its default in the manual', () => {
    const rows = readFileSync('docs/configuration.md', 'utf8').split('\n');
    const missing = Object.values(SETTINGS).filter(
      (setting) => !rows.some((row) => row.startsWith(`| \`${setting.name}\``) && row.includes(setting.default ?? '')),
    );
    expect(missing).toEqual([]);
  });
});

it.each([
  ['login.example.org', /^IDGATE_OIDC_ISSUER must be [^;]*$/],
  ['https://me:hunter2@login.example.org', /^(?!.*hunter2).*\*\*\*@login/],
  ['https://login.example.org/.well-known/openid-configuration', /without \/.well-known/],
])('says just what is wrong with the issuer %s', (issuer, message) => {
  expect(() => loadConfig({ IDGATE_OIDC_ISSUER: issuer, IDGATE_OIDC_AUDIENCE: 'idgate' })).toThrow(message);
});
