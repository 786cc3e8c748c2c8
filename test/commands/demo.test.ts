// The built commands that need no broker.
import { mkdirSync, mkdtempSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, it } from '@jest/globals';
import { formatAgentCredentials, generateIdentity } from '#messaging';
import { TrustStore, parseCertificate, unwrapInput } from '#pki';
import { MdocConnection, REQUEST_PROFILES, inspectMdoc } from '#protocols';
import { loadConfig } from '#runtime';
import {
  MDOC_SCENARIO_NAMES,
  SCENARIO_NAMES,
  SERVER_SCENARIO_NAMES,
  cardScenarioSets,
  createMdocScenarios,
} from '#specimens';
import { openStores } from '#store';
import { endedAsExpected } from '../../apps/cli/src/commands/demo/run.js';
import { createSpecimens, loadSpecimens } from '../../apps/cli/src/commands/specimens/folder.js';
import { parseSpecimen } from '../../apps/cli/src/commands/specimens/format.js';
import { jsonLines, launch, succeed } from '../support/command.js';
import { api } from '../support/deployment.js';

const root = mkdtempSync(join(tmpdir(), 'idgate-'));
const newFolder = (name: string) => (mkdirSync(join(root, name)), join(root, name));

afterAll(() => rmSync(root, { recursive: true }));

it('runs every scenario, a JSON line for each, and leaves no file behind', async () => {
  const folder = newFolder('home');
  const { status, stdout, stderr } = await launch(['demo', '--once', '--json'], { HOME: folder, TMPDIR: folder }).ended;
  expect([status, stderr, readdirSync(folder)]).toEqual([0, '', []]);
  expect(jsonLines(stdout).map(({ scenario }) => scenario)).toEqual([
    ...SCENARIO_NAMES,
    ...MDOC_SCENARIO_NAMES,
    ...SERVER_SCENARIO_NAMES,
    ...cardScenarioSets(new Date()).flatMap(({ scenarios }) => scenarios.map(({ name }) => name)),
  ]);
  expect(jsonLines(stdout)[0]).toMatchObject({ kind: 'passport', verdict: 'valid', checks: expect.any(Array) });
});

it.each([
  ['Passport-Cloned', 1, /^INVALID {2}passport-cloned.*failed +device-authentication/s],
  ['passport-wrong-mrz', 3, /^ABORTED.*Scan or type them again/s],
  ['mdl-age', 0, /^VALID {2}mdl-age.*portrait.*passed +requested-data/is],
  ['passport', 2, /no scenario "passport".*passport-genuine/s],
])('ends the scenario %s with status %i', async (name, expected, text) => {
  const { status, stdout, stderr } = await launch(['demo', '--once', '--scenario', name]).ended;
  expect([status, stdout + stderr]).toEqual([expected, expect.stringMatching(text)]);
});

it('tells an expected outcome from one that merely has the verdict', () => {
  const result = (verdict, reason?, id?) => ({ verdict, reason, checks: [{ id, status: 'failed' }] }) as never;
  const altered = { expected: { verdict: 'invalid', failedCheck: 'data-integrity' } } as const;
  const denied = { expected: { verdict: 'aborted', reason: 'access-denied' } } as const;
  expect(endedAsExpected(altered, result('invalid', undefined, 'data-integrity'))).toBe(true);
  expect(endedAsExpected(altered, result('invalid', undefined, 'validity'))).toBe(false);
  expect(endedAsExpected(denied, result('aborted', 'internal-error'))).toBe(false);
  expect(endedAsExpected({ expected: { verdict: 'valid' } }, result('indeterminate'))).toBe(false);
});

it('serves the request that it prints until Ctrl-C, and puts only its audit log in the data folder', async () => {
  const env = { IDGATE_DATA_DIR: newFolder('data'), IDGATE_HTTP_PORT: '0' };
  const demo = launch(['demo', '--scenario', 'passport-bac'], env);
  const stores = await demo.waitFor(/Ctrl-C/).then(() => openStores(loadConfig(env)));
  try {
    const [, url, token, body] = await demo.waitFor(/API is at ([^,]+),.*KEY=(\S+).*-d '(.*?)'/s);
    expect((await api({ url, token }, '/v1/sessions?wait=10', JSON.parse(body))).result.verdict).toBe('valid');
    const shown = await api({ url, token }, '/v1/demo/presentations', { scenario: 'eid-age' });
    expect((await api({ url, token }, `/v1/sessions/${shown.sessionId}?wait=10`)).needs.secret).toBe('pin');
    const [, printed] = await demo.waitFor(/npx idgate (card sign .*)\n/);
    const sign = printed.replace('README.p7s', join(root, 'README.p7s')).split(' ');
    const signing = launch(sign, { IDGATE_API_URL: url, IDGATE_API_KEY: token });
    signing.child.stdin.end('123456');
    expect(await signing.ended).toMatchObject({ status: 0, stdout: expect.stringMatching(/^VALID/) });
    // While it still runs, which is the state that a killed demo would leave.
    expect([await stores.agents.list(), await stores.apiKeys.list()]).toEqual([[], []]);
    expect(await stores.trust.numbers()).toEqual([]);
    await demo.waitFor(/^VALID {3,}passport-bac/m);
  } finally {
    await stores.close();
    expect((await demo.stop('SIGINT')).status).toBe(0);
  }
  const audited = jsonLines(await succeed(['audit', 'export'], env));
  expect(audited.filter(({ verdict }) => verdict === 'valid').length).toBeGreaterThanOrEqual(3);
});

it('writes specimens that verify offline, and that read back as people save them', async () => {
  const folder = join(root, 'specimens');
  await createSpecimens(folder);
  const verified = await succeed([
    'verify',
    'passport',
    join(folder, 'passport-bac'),
    '--trust',
    join(folder, 'trust'),
  ]);
  expect(verified).toMatch(/^VALID.*passed +revocation/s);
  expect([...(await loadSpecimens(folder)).keys()]).toContain('passport-cloned');
  const phones = await loadSpecimens(folder);
  const iaca = parseCertificate(unwrapInput(readFileSync(join(folder, 'trust-mdoc', 'iaca.pem')))[0]);
  const trust = new TrustStore({ anchors: [{ certificate: iaca, purpose: 'iaca', source: 'test' }] });
  for (const { name, request, expected } of createMdocScenarios(new Date()).scenarios) {
    const { qr, tag, radios } = phones.get(name).wallet();
    const channel = qr ? MdocConnection.fromQr(qr, radios) : await MdocConnection.fromTap(tag, radios);
    const options = { request: REQUEST_PROFILES[request], trust, at: new Date() };
    const { verdict, reason, checks } = await inspectMdoc(channel, options);
    const failedCheck = checks.find(({ status }) => status === 'failed')?.id;
    expect({ name, verdict, reason, failedCheck }).toEqual({ name, ...expected });
  }
  await expect(createSpecimens(folder)).rejects.toThrow('is not empty');
  await expect(loadSpecimens(join(folder, 'trust'))).rejects.toThrow('holds no specimens');

  const text = readFileSync(join(folder, 'passport-bac.json'), 'utf8');
  expect(parseSpecimen(Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le'))?.scan?.kind).toBe('mrz');
  expect(parseSpecimen(Buffer.from(text.slice(0, -9)))).toBeUndefined();
  expect(() => parseSpecimen(Buffer.from('{"version":2}'))).toThrow('upgrade idgate');
});

it('tells an agent without brokers which setting it lacks', async () => {
  const { privateKey, publicKey: gatewayPublicKey } = generateIdentity();
  const file = join(root, 'pier.json');
  writeFileSync(
    file,
    formatAgentCredentials({ version: 1, agentId: 'a', readerIds: ['r'], privateKey, gatewayPublicKey }),
  );
  const { status, stderr } = await launch(['reader-agent', '--credentials', file]).ended;
  expect([status, stderr]).toEqual([2, expect.stringContaining('set IDGATE_KAFKA_BROKERS')]);
});
