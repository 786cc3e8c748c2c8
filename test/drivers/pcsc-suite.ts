import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { afterAll, afterEach, beforeAll, describe, expect, it } from '@jest/globals';
import { importTerminalFiles } from '#gateway/terminals';
import {
  type InsertedCard,
  type VpcdCard,
  createMdocScenarios,
  createSpecimenPki,
  createTerminalPki,
  insertIntoVpcd,
  issueEidCard,
  issuePassport,
  signatureScenarios,
} from '#specimens';
import { until } from '../../libs/messaging/src/testing/until.js';
import { launch, succeed } from '../support/command.js';
import { miscountedCard } from './miscounted-card.js';
import { api, request } from '../support/deployment.js';
import { Pcscd, SLOTS, bankCard, tryToShare, underT0 } from './pcsc-rig.js';

const folder = mkdtempSync(join(tmpdir(), 'idgate-'));
const at = (name: string) => join(folder, name);
const env = {
  IDGATE_DATA_DIR: at('data'),
  IDGATE_HTTP_PORT: '0',
  IDGATE_TRUST_FOLLOW_CRLS: 'false',
  IDGATE_SIGNATURE_TERMINAL_FILE: at('terminal.json'),
};
const pcscd = new Pcscd(folder);
const pki = createSpecimenPki();
const phones = createMdocScenarios(new Date());
const passport = issuePassport(pki, { chip: { extendedLength: true } });
const terminal = createTerminalPki({ at: new Date(), type: 'authentication' });
const eid = issueEidCard(pki, { trustPoints: [terminal.root] });
const signing = signatureScenarios(new Date());
const inserted: InsertedCard[] = [];
const isExtended = ({ apdu }) => apdu.length >= 7 && apdu[4] === 0;
let token: string;

async function insert(card: VpcdCard, slot = 0) {
  inserted.push(await insertIntoVpcd(card, SLOTS[slot]));
  return inserted.at(-1)!;
}

async function startServe(...flags: string[]) {
  const serve = launch(
    ['serve', '--trust', `csca:${at('csca.cer')}`, `iaca:${at('iaca')}`, `signature-ca:${at('signers')}`, ...flags],
    env,
  );
  const [, url] = await serve.waitFor(/listening on (\S+),/);
  const call = (path: string, body?: object) => api({ url, token }, path, body);
  const outcomes = (readerId: string) => [...serve.printed.stdout.matchAll(RegExp(`^${readerId} +\\w+ +(\\S+)`, 'gm'))];
  return {
    ...serve,
    access: { url, token },
    call,
    state: (readerId: string, wanted: string) =>
      until(async () => (await call(`/v1/readers/${readerId}`)).state === wanted || sleep(50)),
    /** The API's result for the next outcome that the reader shows. */
    async resultOf(readerId: string, act: () => unknown) {
      const earlier = outcomes(readerId).length;
      await act();
      const [, id] = await until(() => outcomes(readerId)[earlier]);
      return (await call(`/v1/sessions/${id}`)).result;
    },
  };
}

beforeAll(async () => {
  writeFileSync(at('csca.cer'), pki.csca.certificate);
  mkdirSync(at('iaca'));
  phones.trust.anchors.forEach(({ certificate }, i) => writeFileSync(at(`iaca/${i}.cer`), certificate.raw));
  mkdirSync(at('signers'));
  const signers = [...signing.trust.anchors.map(({ certificate }) => certificate), ...signing.trust.crls];
  signers.forEach(({ raw }, i) => writeFileSync(at(`signers/${i}`), raw));
  writeFileSync(env.IDGATE_SIGNATURE_TERMINAL_FILE, signing.signatureTerminal!);
  await importTerminalFiles(at('data/terminals'), terminal.files);
  token = (await succeed(['key', 'create', 'test'], env)).trim();
});

afterAll(async () => {
  await pcscd.kill();
  rmSync(folder, { recursive: true });
});

it('takes a reader that appears later, with no set-up, and pairs its card with a scan on standard input', async () => {
  const serve = await startServe();
  try {
    await serve.waitFor(/There is no reader here/);
    await pcscd.start();
    await serve.waitFor(/local-1 {2}ready/);
    serve.child.stdin.write(`${passport.mrz}\n`);
    expect(await serve.resultOf('local-1', () => insert(passport.chip(), 1))).toMatchObject({ verdict: 'valid' });
  } finally {
    inserted.pop()?.remove();
    expect((await serve.stop()).status).toBe(0);
  }
});

describe('two readers on one agent', () => {
  let serve: Awaited<ReturnType<typeof startServe>>;
  let armed: { id: string };
  const hooked = () => readFileSync(at('hook.log'), 'utf8').trim().split('\n');
  const arm = (readerId: string, body: object = { mrz: passport.mrz }) =>
    serve.call('/v1/sessions', { readerId, ...body }).then((made) => expect((armed = made)).toHaveProperty('id'));

  async function present(card: VpcdCard | undefined, body?: object) {
    await arm('gate-1', body);
    const { id } = armed;
    await (card && insert(card));
    return until(async () => (await serve.call(`/v1/sessions/${id}?wait=25`)).result ?? sleep(50));
  }

  async function answer(value: string) {
    const { id, needs } = await serve.call(`/v1/sessions/${armed.id}?wait=25`);
    const body = JSON.stringify({ id: needs.id, value });
    expect((await request(serve.access, `/v1/sessions/${id}/secret`, { method: 'POST', body })).ok).toBe(true);
  }

  beforeAll(async () => {
    const hook = { type: 'hook', command: ['sh', '-c', 'echo "$0" $(env | grep IDGATE_ | sort) >> hook.log'] };
    const readers = {
      'gate-1': { parts: [{ type: 'pcsc', name: SLOTS[0].name }, hook] },
      'gate-2': { parts: [{ type: 'pcsc', name: SLOTS[1].name, extendedLength: false }] },
    };
    writeFileSync(at('readers.json'), JSON.stringify({ version: 1, readers }));
    await pcscd.start();
    serve = await startServe('--readers', at('readers.json'));
  });

  afterEach(async () => {
    inserted.splice(0).forEach((card) => card.remove());
    await Promise.all([serve.state('gate-1', 'idle'), serve.state('gate-2', 'idle')]);
  });

  afterAll(() => serve.stop());

  it('reads a passport on each at once, in extended and in short APDUs, and keeps other programs out', async () => {
    const chips = [passport.chip(), passport.chip()];
    const results = await Promise.all(
      ['gate-1', 'gate-2'].map((id, i) => serve.resultOf(id, () => arm(id).then(() => insert(chips[i], i)))),
    );
    expect(results).toMatchObject([{ verdict: 'valid' }, { verdict: 'valid' }]);
    expect(chips.map(({ commands }) => commands.some(isExtended))).toEqual([true, false]);
    expect(await tryToShare(SLOTS[0].name)).toBe('SharingViolation');

    await until(() => hooked().at(-1)!.startsWith('valid'));
    expect(hooked()).toEqual([
      'ready IDGATE_READER=gate-1',
      'reading IDGATE_READER=gate-1',
      `valid IDGATE_READER=gate-1 IDGATE_RESULT_ID=${results[0].id}`,
    ]);
    expect(serve.printed.stderr).toContain('gate-1  reading: pace');
    expect(await serve.call('/v1/readers/gate-2')).toMatchObject({
      capabilities: { cards: ['pcsc'], extendedLength: false, phones: ['nfc'] },
      parts: [{ type: 'pcsc', working: true, device: SLOTS[1].name }],
    });
  });

  it('reads a contact card under T=0', async () => {
    const card = underT0(passport.chip());
    expect(await present(card)).toMatchObject({ verdict: 'valid' });
    expect(card.refused).toEqual([]);
  });

  it('reads a licence from a phone over NFC', async () => {
    const { tag } = phones.scenarios.find(({ name }) => name === 'mdl-nfc')!.present();
    expect(await serve.resultOf('gate-1', () => insert(tag))).toMatchObject({ kind: 'mdoc', verdict: 'valid' });
  });

  it('reads an eID card, once its holder has given the PIN', async () => {
    const result = present(eid.chip(), { eid: { request: 'identity' } });
    await serve.waitFor(/gate-1 {2}waiting for the PIN/);
    await until(() => hooked().at(-1) === 'needs-secret IDGATE_READER=gate-1 IDGATE_SECRET_NAME=pin');
    await answer(eid.pin);
    expect(await result).toMatchObject({ kind: 'eid', verdict: 'valid', data: { dateOfBirth: expect.any(String) } });
  });

  it('reads an eID card on a reader of short APDUs, with a PIN that was given beforehand', async () => {
    const body = { eid: { request: 'identity' }, pin: eid.pin };
    const result = await serve.resultOf('gate-2', () => arm('gate-2', body).then(() => insert(eid.chip(), 1)));
    expect(result).toMatchObject({ kind: 'eid', verdict: 'valid' });
  });

  it('has a signature card sign at a customer terminal, once its holder has given the PIN', async () => {
    const scenario = signing.scenarios.find(({ name }) => name === 'signature-customer-terminal')!;
    const result = present(scenario.present().chip, scenario.session);
    await until(() => hooked().at(-1)!.startsWith('needs-secret'));
    await answer(scenario.secrets[0].value);
    expect(await result).toMatchObject({ kind: 'signature-card', verdict: 'valid' });
  });

  it('says what a card is that nobody expected', async () => {
    const { chip } = signing.scenarios[0].present();
    const result = await present(chip, {});
    expect(result).toMatchObject({ kind: 'signature-card', verdict: 'aborted', reason: 'wrong-document' });
  });

  it('turns a bank card away', async () => {
    expect(await present(bankCard, {})).toMatchObject({ verdict: 'aborted', reason: 'unsupported-document' });
    await serve.waitFor(/gate-1 {2}ABORTED .*This is not a supported document/);
    expect(bankCard.selected).toBe(false);
  });

  it('ends a read when the passport is pulled, and sends its commands to no card that takes its place', async () => {
    const pulled = issuePassport(pki, { chip: { removed: { after: 15 } } }).chip();
    const result = present(pulled);
    await until(() => inserted[0]).then(({ removed }) => removed);
    const next = passport.chip();
    await insert(next);
    expect(await result).toMatchObject({ verdict: 'aborted', reason: 'card-removed' });
    expect(await present(undefined)).toMatchObject({ verdict: 'valid' });
    // It begins with the question for an NFC engagement, as every card does.
    expect(next.commands[0].apdu.toString('hex')).toMatch(/^00a4040007d2760000850101/);
  });

  it('is out of service while pcscd is down, and reads again when it is back', async () => {
    const silent = issuePassport(pki, { chip: { silent: { after: 15 } } }).chip();
    const result = present(silent);
    await until(() => silent.commands.length > 15);
    await pcscd.kill();
    expect(await result).toMatchObject({ verdict: 'aborted', reason: 'card-removed' });
    await serve.state('gate-1', 'offline');
    await until(() => hooked().at(-1)!.startsWith('out-of-service'));
    await serve.waitFor(/gate-2 {2}OUT OF SERVICE {2}The PC\/SC service does not answer/);

    await pcscd.start();
    await serve.state('gate-1', 'idle');
    expect(await present(passport.chip())).toMatchObject({ verdict: 'valid' });
  });

  it('is examined by the doctor while it runs', async () => {
    const { stdout } = await launch(['doctor', '--readers', at('readers.json'), '--json'], env).ended;
    expect(JSON.parse(stdout).findings.filter(({ check }) => check.startsWith('gate-'))).toEqual([
      { check: 'gate-1 pcsc', status: 'ok', message: `"${SLOTS[0].name}", with no card` },
      { check: 'gate-1 hook', status: 'ok', message: 'sh can be run' },
      { check: 'gate-2 pcsc', status: 'ok', message: `"${SLOTS[1].name}", with no card` },
    ]);
  });
});

describe('idgate read', () => {
  beforeAll(() => pcscd.start());
  afterEach(() => inserted.splice(0).forEach((card) => card.remove()));

  it('saves a dump that verifies, and a trace with nothing of the document', async () => {
    const trust = ['--trust', at('csca.cer')];
    const read = launch(['read', '--mrz', '-', ...trust, '--dump', at('dump'), '--trace', at('trace'), '--json'], env);
    read.child.stdin.end(`\x02${passport.mrz.toLowerCase().replace('\n', '\r\n')}\x03`);
    await read.waitFor(/Lay the document/);
    const chip = passport.chip();
    await insert(chip);
    const { status, stdout } = await read.ended;
    const { verdict, data } = JSON.parse(stdout);
    expect([status, verdict]).toEqual([0, 'valid']);

    expect(JSON.parse(await succeed(['verify', 'passport', at('dump'), ...trust, '--json'])).data.mrz).toEqual(
      data.mrz,
    );
    expect(new Set(readdirSync(at('dump')).map((name) => statSync(at(`dump/${name}`)).mode & 0o777))).toEqual(
      new Set([0o600]),
    );
    const [, , , , ...lines] = readFileSync(at('trace'), 'utf8').trim().split('\n');
    const command = /^ {2}[\dA-F]{8} Lc=\d+ Le=\d+( extended)? +[\dA-F]{4} +\d+ bytes +[\d.]+ ms$/;
    expect(lines.filter((line) => command.test(line))).toHaveLength(chip.commands.length);
    expect(
      lines.filter((line) => !command.test(line) && !/^(step|verdict|check|warning) [a-z -]+$/.test(line)),
    ).toEqual([]);
  });

  it('reports a repair, and does not hold a wrong one against the card', async () => {
    const { card, zone } = miscountedCard(pki);
    await insert(card.chip());
    const result = JSON.parse(await succeed(['read', '--mrz', zone, '--trust', at('csca.cer'), '--json'], env));
    expect(result.verdict).toBe('valid');
    expect(result.warnings).toContainEqual(expect.objectContaining({ code: 'scan-repaired' }));
  });

  it('says why a scan is refused', async () => {
    const { status, stderr } = await launch(['read', '--mrz', `${passport.mrz}\n${miscountedCard(pki).zone}`], env)
      .ended;
    expect([status, stderr]).toEqual([2, expect.stringContaining('Several MRZs')]);
  });

  it('reads with a CAN, and without trust data is indeterminate', async () => {
    await insert(issuePassport(pki, { can: '123456' }).chip(), 1);
    const { status, stdout } = await launch(['read', '--can', '123 456', '--reader', 'pcd 00 01'], env).ended;
    expect([status, stdout]).toEqual([3, expect.stringContaining('INDETERMINATE')]);
  });
});

it('runs the commands of "Without hardware" in docs/getting-started.md', async () => {
  const [, script] = /## Without hardware.*?```sh\n(pcscd.*?)```/s.exec(
    readFileSync('docs/getting-started.md', 'utf8'),
  )!;
  const cwd = at('new-user');
  mkdirSync(cwd);
  // This suite's own pcscd stands in for the script's.
  await pcscd.start();
  const stand = `pcscd() { :; }; shopt -s expand_aliases; alias npx=' '; alias idgate='node ${resolve('bin/idgate.js')}'`;
  const run = promisify(execFile)('bash', ['-ec', `${stand}\n${script}`], {
    cwd,
    env: { ...env, PATH: process.env.PATH },
  });
  expect((await run).stdout).toMatch(/^VALID {2}passport/m);
});
