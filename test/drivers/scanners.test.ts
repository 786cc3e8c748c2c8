// Each kind of scanner ⇄ its driver ⇄ agent ⇄ gateway, with a specimen chip on a virtual card reader.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, rmSync, symlinkSync, writeSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, describe, expect, it } from '@jest/globals';
import { diagnoseStation } from '#reader-agent';
import { silentLogger } from '#runtime';
import { MdocHolder, SpecimenWallet, issuePassport } from '#specimens';
import { serialKind } from '../../apps/reader-agent/src/drivers/scanners/serial.js';
import { TD3, keystrokes, rteFrame } from '../../apps/reader-agent/src/drivers/scanners/testing/samples.js';
import { until } from '../../libs/messaging/src/testing/until.js';
import { launch } from '../support/command.js';
import { miscountedCard } from './miscounted-card.js';
import { StationRig, freePort } from './station-rig.js';

const rig = new StationRig();
const { pad } = rig;
const [tty, keyboard] = ['tty', 'event-kbd'].map((name) => join(rig.folder, name));
const passport = issuePassport(rig.pki);
const other = issuePassport(rig.pki, { mrz: { documentNumber: 'X12345678' } });
const rowsOf = ({ mrz }) => mrz.replaceAll('\n', '').match(/.{44}/g);
const rows = rowsOf(passport);
const SECRET = 's'.repeat(32);
let port, guardedPort, socat;
let plugs = 0;

/** The port appears with this text already waiting in it. */
async function plugIn(waiting = '\r') {
  const pty = `${tty}-${++plugs}`;
  socat = spawn('socat', ['-u', '-v', 'STDIN', `PTY,link=${pty},rawer`], { stdio: ['pipe', 'ignore', 'pipe'] });
  await once(socat, 'spawn');
  send(waiting);
  await once(socat.stderr.resume(), 'data');
  rmSync(tty, { force: true });
  symlinkSync(pty, tty);
}
const unplug = () => (socat.kill(), once(socat, 'close'));
const send = (text: string) => socat.stdin.write(Buffer.from(text, 'latin1'));
const post = (body, headers = {}, to = `${port}/scan`) =>
  fetch(`http://127.0.0.1:${to}`, { method: 'POST', body, headers });
const doctor = async (part) => diagnoseStation(await rig.plan([part]), silentLogger);

async function expectValid(outcome = pad.present(passport.chip())) {
  const { verdict, checks, warnings } = await rig.resultOf(outcome);
  expect(verdict).toBe('valid');
  expect(checks).toContainEqual(expect.objectContaining({ message: 'DG1 is the MRZ that was scanned' }));
  return warnings.filter(({ code }) => code === 'scan-repaired').map(({ message }) => message);
}

beforeAll(async () => {
  [port, guardedPort] = [await freePort(), await freePort()];
  rig.file('secret', `${SECRET}\r\n`);
  const parts = [
    { type: 'serial', path: tty, gap: '300ms' },
    { type: 'input-device', path: 'event-kbd' },
    { type: 'http', port, origins: ['HTTPS://Kiosk.example/'] },
    { type: 'http', port: guardedPort, secretFile: 'secret' },
  ];
  await rig.start(parts, { pad: true });
});

afterEach(() => pad.remove());
afterAll(async () => {
  await rig.stop();
  socat?.kill();
});

describe('a serial scanner', () => {
  it('is waited for, and what it sent before its port was opened is dropped', async () => {
    await rig.shown(/^serial: There is no scanner at .*Plug it in/);
    await plugIn(rteFrame(rowsOf(other)));
    await rig.shown(/^serial: \/.*tty$/);
    send('4006381333931\r');
    expect(await until(() => rig.lines.find((line) => /scan/.test(line)))).toContain('is ignored');
  });

  it('opens a passport that comes after the scan', async () => {
    send(rteFrame(rows));
    await rig.shown(/An MRZ was scanned \(TD3\)$/);
    expect(await expectValid()).toEqual([]);
  });

  it('opens one that came before a scan with no line ending and an OCR confusion', async () => {
    const outcome = pad.present(passport.chip());
    send(rows[0] + rows[1].replace(/(?<=^.{13}\d{0,13}[FM]?\d*)0/, 'O'));
    expect(await expectValid(outcome)).toEqual([
      'The reader repaired 1 character of the scanned MRZ (O/0, I/1 or B/8)',
    ]);
    await rig.shown(/repaired in the date of/);
  });

  it("does not leave a traveller's scan to the next, whose own cannot be read", async () => {
    send(`${rows.join('\r')}\r${rows[0]}\r`);
    await rig.shown(/Scan it again/);
    expect(await pad.present(passport.chip())).toMatchObject({ verdict: 'aborted', reason: 'unreadable-scan' });
  });

  it('leaves the chip shut for the scan of someone who walked away, and reads it at its own', async () => {
    send(`${rowsOf(other).join('\r')}\r`);
    await rig.shown(/An MRZ/);
    expect(await pad.present(passport.chip())).toMatchObject({ verdict: 'aborted', reason: 'access-denied' });
    send(`${rows.join('\r')}\r`);
    await expectValid(pad.nextOutcome());
  });

  it("reads a phone's QR code", async () => {
    const wallet = new SpecimenWallet(new MdocHolder([rig.issuer.issue()]));
    pad.radios = wallet.radios;
    send(`\x02]Q1${wallet.qr}\x03`);
    expect(await pad.nextOutcome()).toMatchObject({ verdict: 'valid' });
  });

  it('is unplugged, and works when it is back, with the doctor beside it', async () => {
    await unplug();
    await rig.shown(/^serial: .*(is gone|no scanner)/);
    await plugIn();
    await rig.shown(/^serial: \/.*tty$/);
    expect(await doctor({ type: 'serial', path: tty })).toMatchObject([{ status: 'ok' }]);
    send(rows.join('\n'));
    await expectValid();
  });

  it('is plugged in again so soon that its name is never missing', async () => {
    const earlier = socat;
    rig.lines.length = 0;
    await plugIn();
    // The old port stays, silent: to the binding, one that hangs up in the middle of a read is the same.
    await rig.shown(/^serial: \/.*tty$/).finally(() => earlier.kill());
    send(rows.join('\n'));
    await expectValid();
  });

  it('says what to install without its binding, and so does the doctor', async () => {
    const kind = serialKind(() => {
      throw new Error('Cannot find module');
    });
    const [options, problems] = [kind.options.parse({ path: tty }), []];
    const part = kind.create(options, rig);
    await part.start({ failing: (problem) => problems.push(problem) });
    await part.stop();
    const install = expect.stringContaining('npm install serialport');
    expect([problems, await kind.diagnose(options, rig)]).toMatchObject([
      [install],
      [{ status: 'failed', remedy: install }],
    ]);
  });
});

it('an input device is waited for, read, and waited for again', async () => {
  execFileSync('mkfifo', [keyboard]);
  const device = openSync(keyboard, 'r+');
  await rig.shown(/^input-device: \/.*event-kbd$/);
  writeSync(device, keystrokes(`${rows.join('\n')}\n`));
  await rig.shown(/An MRZ/);
  await expectValid();
  rmSync(keyboard);
  closeSync(device);
  await rig.shown(/^input-device: The scanner .* is gone/);
});

describe('an identity card that was issued with a wrong composite check digit', () => {
  const { card, zone } = miscountedCard(rig.pki);

  it.each([
    ['as printed', zone, ['optional data']],
    ['with a confusion as well', zone.replace('UTO', 'UT0'), ['issuing state', 'optional data']],
  ])('is valid when it is scanned %s, though that invites a wrong repair', async (_, text, repaired) => {
    expect(await (await post(text)).json()).toEqual({ kind: 'mrz', repaired });
    expect(await expectValid(pad.present(card.chip()))).toHaveLength(1);
  });

  it('is invalid under a page with another name', async () => {
    await post(zone.replace('SPECIMEN', 'SPECIMAN'));
    const { verdict, checks } = await rig.resultOf(pad.present(card.chip()));
    expect([verdict, checks.filter(({ status }) => status === 'failed')]).toMatchObject([
      'invalid',
      [{ reason: 'mrz-mismatch' }],
    ]);
  });
});

describe('the HTTP endpoint', () => {
  it.each([
    ['text', rows.join('\r\n'), {}],
    ['UTF-16', Buffer.from(`\ufeff${rows.join('\r\n')}`, 'utf16le'), {}],
    ['JSON from a listed page', JSON.stringify({ text: rows.join('\n') }), { origin: 'https://kiosk.example' }],
  ])('takes %s', async (_, body, headers) => {
    const response = await post(body, headers);
    expect(await response.json()).toEqual({ kind: 'mrz', repaired: [] });
    expect(response.headers.get('access-control-allow-origin')).toBe(headers.origin ?? null);
    await expectValid();
  });

  it('reports a repair', async () => {
    const response = await post(TD3.join('').replace('8902', '89O2'));
    expect(await response.json()).toEqual({ kind: 'mrz', repaired: ['document number'] });
  });

  it.each([
    [422, 'a boarding pass', () => post('M1ERIKSSON/ANNA')],
    [400, 'JSON without text', () => post('{"mrz": "P<UTO"}')],
    [413, 'an image', () => post(Buffer.alloc(40_000))],
    [403, 'another page', () => post('123456', { origin: 'https://other.example' })],
    [401, 'no secret', () => post('123456', {}, `${guardedPort}/scan`)],
    [401, 'a wrong secret', () => post('123456', { authorization: `Bearer ${SECRET}x` }, `${guardedPort}/scan`)],
    [404, 'another path', () => post('123456', {}, `${port}/`)],
    [405, 'a GET', () => fetch(`http://127.0.0.1:${port}/scan`)],
  ])('answers %i to %s, and takes no scan', async (status, _, call) => {
    rig.lines.length = 0;
    expect(await (await call()).json()).toMatchObject({ status, detail: expect.any(String) });
    expect(rig.lines.join()).not.toContain('was scanned');
  });

  it("refuses another host's name, takes the secret, and answers a preflight", async () => {
    const named = request({
      host: '127.0.0.1',
      port,
      path: '/scan',
      method: 'POST',
      headers: { host: 'other.example' },
    });
    expect((await once(named.end('123456'), 'response'))[0].resume().statusCode).toBe(403);
    expect((await post('123456', { authorization: `Bearer ${SECRET}` }, `${guardedPort}/scan`)).status).toBe(200);
    const preflight = { method: 'OPTIONS', headers: { origin: 'https://kiosk.example' } };
    expect((await fetch(`http://127.0.0.1:${port}/scan`, preflight)).status).toBe(204);
  });

  it('does not listen beyond this machine without TLS and a secret', async () => {
    await expect(rig.plan([{ type: 'http', port, host: '0.0.0.0', secretFile: 'secret' }])).rejects.toThrow('"tls"');
  });
});

it.each([
  ['failed', 'There is no scanner', () => ({ type: 'serial', path: 'absent' })],
  ['failed', 'is not a device', () => ({ type: 'input-device', path: 'secret' })],
  ['failed', 'gives no key events', () => ({ type: 'input-device', path: '/dev/null' })],
  ['warning', 'is in use', () => ({ type: 'http', port })],
  ['failed', 'does not exist', () => ({ type: 'http', port, secretFile: 'absent' })],
  ['failed', '32 or more', () => ({ type: 'http', port, secretFile: rig.file('short', 'secret') })],
])('the doctor finds %s: %s', async (status, message, part) => {
  expect(await doctor(part())).toMatchObject([
    { status, message: expect.stringContaining(message), remedy: expect.any(String) },
  ]);
});

describe('standard input of `idgate serve`', () => {
  const env = { IDGATE_DATA_DIR: join(rig.folder, 'serve'), IDGATE_HTTP_PORT: '0', IDGATE_TRUST_FOLLOW_CRLS: 'false' };
  const readers = () => rig.file('stdin.json', '{"version":1,"readers":{"desk":{"parts":[{"type":"stdin"}]}}}');

  it('may be a pipe, which does not keep it from stopping', async () => {
    const serve = launch(['serve', '--readers', readers()], env);
    serve.child.stdin.write(TD3.join('\r\n'));
    await serve.waitFor(/desk {2}An MRZ was scanned/).finally(serve.stop);
    expect((await serve.ended).status).toBe(0);
  });

  it('may be a terminal, which does not show the scan, and on which Ctrl-C stops it', async () => {
    const command = `EXEC:${process.execPath} bin/idgate.js serve --readers ${readers()},pty,setsid,ctty,stderr`;
    const terminal = spawn('socat', ['STDIO', command], { env: { PATH: process.env.PATH, ...env } });
    let screen = '';
    terminal.stdout.on('data', (text) => (screen += text));
    try {
      await until(() => screen.includes('stdin: standard input'));
      terminal.stdin.write(`\x02${TD3.join('').replaceAll('<', ';').replace('Z', 'Y')}\x03`);
      await until(() => screen.includes('layout such as "de"'));
      const pressing = setInterval(() => terminal.stdin.write('\x03'), 700);
      terminal.stdin.on('error', () => undefined);
      await until(() => terminal.exitCode !== null).finally(() => clearInterval(pressing));
      expect(terminal.exitCode).toBe(0);
      expect(screen).not.toContain('ERIKSSON');
    } finally {
      terminal.kill();
    }
  });
});
