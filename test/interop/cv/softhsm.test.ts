// Terminal keys in a PKCS #11 token, against SoftHSM2.
import type { ChildProcess } from 'node:child_process';
import { cpSync, readdirSync, renameSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { afterEach, beforeEach, expect, it } from '@jest/globals';
import {
  CV_ALGORITHMS,
  type TerminalChain,
  cvAlgorithm,
  parseCvRequest,
  parsePublicKey,
  verifyCvRequest,
  verifyCvSignature,
} from '#pki';
import { Secret } from '#runtime';
import { Terminals, Token, importTerminalFiles } from '../../../apps/gateway/src/terminals/index.js';
import { launchHost } from '../../../apps/gateway/src/terminals/token/connection.js';
import { createTerminalPki } from '../../../libs/specimens/src/cv/index.js';
import { generateSpecimenKey } from '../../../libs/specimens/src/pki/keys.js';
import { idgate } from '../../support/offline-cli.js';
import { folderWith, tool } from './tools.js';

const MODULE = '/usr/lib/softhsm/libsofthsm2.so';
const HOST = resolve('dist/apps/gateway/src/terminals/token');
const PIN = 'specimen-pin';
const at = new Date();
const data = Buffer.from('a challenge');
const rsa = generateSpecimenKey({ type: 'rsa' });
const ec = parsePublicKey(generateSpecimenKey().spki);
const ecdsa = cvAlgorithm('ecdsa-sha256');

let store: string;
let env: Record<string, string>;
let hosts: ChildProcess[];
const tokens: Token[] = [];

beforeEach(() => {
  store = folderWith();
  const SOFTHSM2_CONF = join(folderWith({ conf: `directories.tokendir = ${store}\nlog.level = ERROR\n` }), 'conf');
  env = { SOFTHSM2_CONF, IDGATE_TERMINAL_DIR: folderWith(), IDGATE_PKCS11_MODULE: MODULE, IDGATE_PKCS11_PIN: PIN };
  process.env.SOFTHSM2_CONF = SOFTHSM2_CONF;
  hosts = [];
  initialise('gates');
});

afterEach(() => tokens.splice(0).forEach((token) => token.close()));

function initialise(label: string) {
  tool('softhsm2-util', ['--init-token', '--free', '--label', label, '--pin', PIN, '--so-pin', 'specimen-so'], { env });
}

/** The child runs the built code, since Node cannot run the source. */
function openToken(settings = {}, host = HOST) {
  const launch = () => hosts[hosts.push(launchHost(join(host, 'host.js'))) - 1];
  return tokens[tokens.push(new Token({ module: MODULE, pin: new Secret(PIN), launch, ...settings })) - 1];
}

const cvc = (...args: string[]) => idgate(['cvc', ...args, '--json'], { env });
const authorities = (pki) =>
  folderWith(Object.fromEntries(pki.certificates.map((each) => [each.holderReference, each.der])));

it.each([
  ['EC', undefined],
  ['RSA', rsa],
])('makes %s keys in the token for a first request and a renewal', (_, key) => {
  const pki = createTerminalPki({ at, type: 'inspection', key });
  expect(cvc('import', authorities(pki)).status).toBe(0);
  const first = pki.certify(Buffer.from(cvc('request', 'UTGATE00001').json().base64, 'base64'));
  expect(cvc('import', folderWith({ answer: first.der })).status).toBe(0);
  const renewal = parseCvRequest(Buffer.from(cvc('request', '--renew').json().base64, 'base64'));

  expect(verifyCvRequest(renewal, [first])).toEqual({ inner: 'valid', outer: 'valid' });
  expect(cvc('list').json()).toMatchObject({ terminals: [{ key: 'token', state: 'valid' }], problems: [] });
  expect(readdirSync(env.IDGATE_TERMINAL_DIR).join()).not.toMatch(/pkcs8/);
  const listed = tool('pkcs11-tool', ['--module', MODULE, '--login', '--pin', PIN, '-O', '--type', 'privkey'], { env });
  expect(listed.match(/Usage: +sign\n +Access: +sensitive, always sensitive, never extractable, local/g)).toHaveLength(
    2,
  );

  env.IDGATE_PKCS11_PIN = 'another-pin';
  expect(cvc('list').json().problems).toEqual([{ message: expect.stringContaining('CKR_PIN_INCORRECT') }]);
  env = { IDGATE_TERMINAL_DIR: env.IDGATE_TERMINAL_DIR };
  expect(cvc('list').json().problems).toMatchObject([
    { message: expect.stringContaining('IDGATE_PKCS11_MODULE is not set') },
  ]);
});

it('signs with every algorithm, many calls at once', async () => {
  const token = openToken();
  const curves = (['P-256', 'brainpoolP224r1', 'brainpoolP512r1', 'P-521'] as const).map((curve) =>
    generateSpecimenKey({ type: 'ec', curve }),
  );
  const keys = await Promise.all(
    [rsa, ...curves].map(async ({ spki }) => token.key(await token.generate(parsePublicKey(spki), 'k'))),
  );
  const verified = keys.flatMap((key) =>
    CV_ALGORITHMS.filter(({ scheme }) => (scheme === 'ecdsa') === (key.publicKey.type === 'ec')).map(
      async (algorithm) => verifyCvSignature({ algorithm, key: key.publicKey }, data, await key.sign(algorithm, data)),
    ),
  );
  expect(await Promise.all(verified)).toEqual(Array(26).fill(true));
  expect(hosts).toHaveLength(1);
});

it('finds a key that another tool put there, and recovers when the token has been away', async () => {
  const pki = createTerminalPki({ at, type: 'inspection', key: { type: 'ec', named: true } });
  const pem = join(folderWith({ pem: pki.terminal.privateKey.export({ type: 'pkcs8', format: 'pem' }) }), 'pem');
  tool('softhsm2-util', ['--import', pem, '--token', 'gates', '--label', 'k', '--id', 'A1', '--pin', PIN], { env });
  const [folder, token] = [env.IDGATE_TERMINAL_DIR, openToken()];
  const certificates = Object.entries(pki.files).filter(([name]) => name.endsWith('.cvcert'));
  await importTerminalFiles(folder, Object.fromEntries(certificates), { token });
  const terminals = await Terminals.open({ folder, token });
  const { terminal } = terminals.choose('inspection', [pki.root.holderReference], at) as TerminalChain;
  const signs = async () => verifyCvSignature(terminal.certificate.publicKey, data, await terminal.sign(data));
  expect(await signs()).toBe(true);

  const [name] = readdirSync(store);
  const away = join(folderWith(), name);
  renameSync(join(store, name), away);
  await expect(signs()).rejects.toThrow(/shows no token/);
  expect(terminals.status().problems).toHaveLength(1);
  renameSync(away, join(store, name));
  expect(await signs()).toBe(true);
  expect(terminals.status().problems).toEqual([]);

  hosts.at(-1)!.kill('SIGKILL');
  expect(await signs()).toBe(true);
  await terminals.close();
});

it('runs timers while the token does not answer, and gives up on it in time', async () => {
  const token = openToken();
  const reference = await token.generate(ec, 'k');
  hosts[0].kill('SIGSTOP');
  const signed = token.key(reference).sign(ecdsa, data);
  expect(await Promise.race([signed, new Promise((done) => setTimeout(done, 50, 'the timer'))])).toBe('the timer');
  hosts[0].kill('SIGCONT');
  expect(await signed).toHaveLength(64);

  const impatient = openToken({ timeoutMs: 3000 }).key(reference);
  await impatient.sign(ecdsa, data);
  hosts[1].kill('SIGSTOP');
  await expect(impatient.sign(ecdsa, data)).rejects.toThrow(/did not answer in time/);
  expect(await impatient.sign(ecdsa, data)).toHaveLength(64);
});

it('tries a wrong PIN once', async () => {
  const token = openToken({ pin: new Secret('another-pin') });
  const errors = await Promise.all([1, 2, 3].map(() => token.list().catch(({ message }) => message)));
  expect(errors).toEqual(Array(3).fill(expect.stringMatching(/refused IDGATE_PKCS11_PIN/)));
  expect(errors.join()).not.toContain('another-pin');
  expect(hosts).toHaveLength(1);
});

it('gives out no signature of another key', async () => {
  const token = openToken();
  const [{ id }, { spki }] = [await token.generate(ec, 'a'), await token.generate(ec, 'b')];
  await expect(token.key({ id, spki }).sign(ecdsa, data)).rejects.toThrow(/another key/);
  await expect(token.key({ id: Buffer.of(1), spki }).sign(ecdsa, data)).rejects.toThrow(
    /no private key with the id 01/,
  );
});

it('names the setting that is wrong', async () => {
  await expect(openToken({ module: join(store, 'missing.so') }).list()).rejects.toThrow(
    /IDGATE_PKCS11_MODULE cannot be loaded/,
  );
  await expect(openToken({ pin: undefined }).list()).rejects.toThrow(/set IDGATE_PKCS11_PIN/);
  initialise('desks');
  await expect(openToken().list()).rejects.toThrow(/IDGATE_PKCS11_TOKEN must name one of .*"desks"/);
  expect(await openToken({ label: 'desks' }).list()).toEqual([]);
});

it('says what to install where the binding is missing', async () => {
  const bare = folderWith({ 'package.json': '{ "type": "module" }' });
  cpSync(HOST, bare, { recursive: true });
  await expect(openToken({}, bare).list()).rejects.toThrow(/npm install pkcs11js/);
});
