import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  readdirSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, it } from '@jest/globals';
import { type TerminalChain, parseCvRequest, verifyCvRequest, verifyCvSignature } from '#pki';
import { until } from '../../../../libs/messaging/src/testing/until.js';
import { createSectorKey, createTerminalPki } from '../../../../libs/specimens/src/cv/index.js';
import { Terminals, importTerminalFiles, requestTerminalCertificate } from './index.js';
import { checkedHolderReference, nextReference } from './references.js';

const at = new Date('2030-06-15T12:00:00Z');
const day = (offset: number) => new Date(at.getTime() + offset * 86_400_000);
const specimen = (more = {}) =>
  createTerminalPki({ at, type: 'inspection', key: { type: 'ec', curve: 'P-256' }, ...more });
const pki = specimen();
const scratch = mkdtempSync(join(tmpdir(), 'idgate-terminals-'));
const opened: Terminals[] = [];
let folders = 0;

afterAll(async () => {
  await Promise.all(opened.map((terminals) => terminals.close()));
  rmSync(scratch, { recursive: true });
});

const newFolder = () => join(scratch, String(folders++));
const only = (files, pattern: RegExp) =>
  Object.fromEntries(Object.entries<Buffer>(files).filter(([name]) => pattern.test(name)));
const damaged = (bytes: Buffer) => Buffer.concat([bytes.subarray(0, -1), Buffer.of(bytes.at(-1)! ^ 1)]);

function folderWith(files: Record<string, Buffer | string>, folder = newFolder()) {
  mkdirSync(folder, { recursive: true });
  Object.entries(files).forEach(([name, bytes]) => writeFileSync(join(folder, name), bytes));
  return folder;
}

async function open(folder: string, pollMs = 3_600_000) {
  opened.push(await Terminals.open({ folder, pollMs }));
  return opened.at(-1)!;
}

function chosen(terminals: Terminals, when = at) {
  const choice = terminals.choose('inspection', ['UTCVCAIS00001'], when);
  return 'problem' in choice ? choice.problem : choice.terminal.certificate.holderReference;
}

describe('import', () => {
  it('stores private files once, whatever their order and encoding', async () => {
    const folder = newFolder();
    const sectorKeys = [createSectorKey()];
    const { files, privateKey } = pki.issueTerminal({ holderReference: '../../x00001', sectorKeys });
    const asText = Object.entries(only(files, /cvcert|sector/)).map(([name, bytes]) => [
      name,
      Buffer.from(bytes.toString('hex')),
    ]);
    const key = Buffer.from(privateKey.export({ type: 'sec1', format: 'pem' }));
    const report = await importTerminalFiles(
      folder,
      { ...Object.fromEntries(asText.reverse()), key },
      { at, sectorId: Buffer.of(7) },
    );

    expect(report).toMatchObject({ unchanged: 0, warnings: [] });
    expect(readdirSync(folder).map((name) => statSync(join(folder, name)).mode & 0o777)).toEqual(Array(7).fill(0o600));
    expect(await importTerminalFiles(folder, files, { at })).toEqual({ added: [], unchanged: 5, warnings: [] });
    const [terminal] = (await open(folder)).valid('inspection', at);
    expect(terminal.sectors).toMatchObject([{ key: sectorKeys[0], id: Buffer.of(7) }]);
    expect(verifyCvSignature(terminal.certificate.publicKey, key, await terminal.sign(key))).toBe(true);
  });

  const next = pki.link();
  const keyFile = pki.files['UTTERMIS00001.pkcs8'];
  const { d } = pki.terminal.privateKey.export({ format: 'jwk' });
  const secret = Buffer.from(d!, 'base64url');
  const wrongSecret = Buffer.from(
    keyFile.toString('hex').replace(secret.toString('hex'), damaged(secret).toString('hex')),
    'hex',
  );

  it.each([
    ['has no private key', 'refused', only(pki.files, /cvcert/)],
    ['needs a valid certificate of its issuer, UTDVIS00001', 'refused', only(pki.files, /CVCA|TERM/)],
    ['did not make', 'refused', { ...pki.files, 'UTDVIS00001.cvcert': damaged(pki.dv.certificate.der) }],
    ['did not make', 'refused', { root: damaged(pki.root.der) }],
    ['did not make', 'refused', { ...next.files, 'UTCVCAIS00002.cvcert': damaged(next.cvca.certificate.der) }],
    ['needs the certificate of its issuer', 'refused', { link: next.cvca.certificate.der }],
    ['another CVCA key', 'refused', { ...pki.files, namesake: specimen().root.der }],
    ['private key that is damaged', 'refused', { ...pki.files, 'UTTERMIS00001.pkcs8': wrongSecret }],
    [
      "UTDVIS00001 is an authority's",
      'refused',
      { ...pki.files, dv: pki.dv.privateKey.export({ type: 'pkcs8', format: 'der' }) },
    ],
    ['notes.txt: not a CV certificate', 'unusable', { ...pki.files, 'notes.txt': Buffer.from('a note, and no more') }],
  ])('writes nothing if it must say "%s" (%#)', async (message, code, files) => {
    const folder = newFolder();
    await expect(importTerminalFiles(folder, files)).rejects.toMatchObject({
      code,
      message: expect.stringContaining(message),
    });
    expect(existsSync(folder)).toBe(false);
  });

  it('takes a link without its predecessor, with a warning, and then no false predecessor', async () => {
    const folder = newFolder();
    const { warnings } = await importTerminalFiles(folder, only(next.files, /^(?!UTCVCAIS00001)/), { at });
    expect(warnings).toEqual([expect.stringContaining('UTCVCAIS00002 was not verified')]);
    await expect(importTerminalFiles(folder, { root: specimen().root.der })).rejects.toThrow(/no longer verify/);

    const terminals = await open(folder);
    const before = chosen(terminals);
    folderWith({ root: specimen().root.der }, folder);
    await terminals.reload();
    expect([before, chosen(terminals)]).toEqual(Array(2).fill(next.terminal.certificate.holderReference));
  });

  it('leaves a damaged file of the same name as it is', async () => {
    const folder = newFolder();
    const [{ file }] = (await importTerminalFiles(folder, { root: pki.root.der })).added;
    folderWith({ [file]: 'damaged!' }, folder);
    expect((await importTerminalFiles(folder, { root: pki.root.der })).added[0].file).not.toBe(file);
    expect(readFileSync(join(folder, file), 'utf8')).toBe('damaged!');
  });
});

describe('a request', () => {
  const authorities = (of) => only(of.files, /CVCA|DV/);

  it('is answered, and renewed under an outer signature and the next CVCA', async () => {
    const [folder, home] = [newFolder(), specimen()];
    await importTerminalFiles(folder, authorities(home));
    const first = await requestTerminalCertificate(folder, { holder: ' utGATE00009 ', at });
    expect(first).toMatchObject({ holderReference: 'UTGATE00009', authorityReference: 'UTDVIS00001', key: 'EC P-256' });
    expect((await requestTerminalCertificate(folder, { holder: 'UTGATE00009', at })).der).toEqual(first.der);
    expect((await open(folder)).status(at).requests).toMatchObject([{ holderReference: 'UTGATE00009' }]);

    const answer = home.certify(first.der);
    const next = home.link({ at: day(1), key: { type: 'ec', curve: 'brainpoolP224r1' } });
    await importTerminalFiles(folder, { answer: answer.der, ...authorities(next) });
    await expect(requestTerminalCertificate(folder, { holder: 'UTGATE00009' })).rejects.toThrow(/already/);
    const second = await requestTerminalCertificate(folder, { renew: true, at: day(1) });
    expect(second).toMatchObject({
      holderReference: 'UTGATE00010',
      authorityReference: 'UTDVIS00002',
      key: 'EC brainpoolP224r1',
    });
    expect(verifyCvRequest(parseCvRequest(second.der), [answer])).toEqual({ inner: 'valid', outer: 'valid' });

    await importTerminalFiles(folder, { answer: next.certify(second.der).der });
    const terminals = await open(folder);
    expect([chosen(terminals), chosen(terminals, day(1))]).toEqual(['UTGATE00009', 'UTGATE00010']);
    expect(terminals.status(at).requests).toEqual([]);
  });

  it('does not guess between states', async () => {
    const folder = folderWith({ ...pki.files, ...specimen({ country: 'AA' }).files });
    const request = (options) => requestTerminalCertificate(folder, { at, ...options });
    await expect(request({ holder: 'UTGATE00001' })).rejects.toThrow(/--issuer.*UTDVIS00001, AADVIS00001/);
    await expect(request({ renew: true })).rejects.toThrow(/--renew.*UTTERMIS00001, AATERMIS00001/);
    expect(await request({ renew: 'aatermis' })).toMatchObject({
      holderReference: 'AATERMIS00002',
      authorityReference: 'AADVIS00001',
    });
    expect(await request({ holder: 'UTGATE00001', issuer: 'AACVCAIS' })).toMatchObject({
      authorityReference: undefined,
    });
    await expect(request({ holder: 'UTGATE00001', issuer: 'UTDVIS' })).rejects.toThrow(/another open request/);
    expect(await request({ renew: 'AATERMIS', issuer: 'UTDVIS' })).toMatchObject({ holderReference: 'AATERMIS00003' });
  });

  it.each([
    ['UTGATE99999', 'UTGATE00000'],
    ['UTGATEDE099', 'UTGATEDE100'],
    ['UTGATEDE999', 'UTGATEDE000'],
    ['UTGATE003GZ', 'UTGATE003H0'],
  ])('follows %s with %s', (reference, next) => expect(nextReference(reference)).toBe(next));

  it.each(['', 'UT0001', 'UTMUCHTOOLONG00001', 'UT GATE00001', 'UTGATE0000ß', 'UTŁ00001'])(
    'is not made for "%s"',
    (holder) => {
      expect(() => checkedHolderReference(holder)).toThrow(/holder reference/);
    },
  );
});

describe('a running gateway', () => {
  const [certificateFile, keyFile] = ['UTTERMIS00001.cvcert', 'UTTERMIS00001.pkcs8'];
  const renewed = pki.issueTerminal({ holderReference: 'UTTERMIS00077', expiresAt: day(40) });
  const replacement = { [certificateFile]: renewed.certificate.der, [keyFile]: renewed.files['UTTERMIS00077.pkcs8'] };

  it('finds a folder that appears, and moves its gauge on with a renewal', async () => {
    const folder = newFolder();
    const terminals = await open(folder, 5);
    expect(chosen(terminals)).toBe('no-terminal-certificate');
    await importTerminalFiles(folder, { ...pki.files, ...renewed.files });
    await until(() => terminals.status(at).terminals.length === 2);
    await terminals.close();
    expect(terminals.status(day(35)).terminals).toMatchObject([
      { holderReference: 'UTTERMIS00077', state: 'valid', expiresAt: '2030-07-26T00:00:00.000Z', key: 'file' },
      { holderReference: 'UTTERMIS00001', state: 'expired' },
    ]);
    expect(terminals.metrics(at).match(/^idgate.*/gm)).toEqual([
      `idgate_terminal_expiry_timestamp_seconds{type="inspection",cvca="UTCVCAIS",terminal="UTTERMIS"} ${Date.UTC(2030, 6, 26) / 1000}`,
      'idgate_terminal_problems 0',
    ]);
  });

  it('keeps its terminal when any file is emptied, cut short or falsified, but not when it is deleted', async () => {
    const folder = folderWith(pki.files);
    const terminals = await open(folder);
    for (const [name, bytes] of Object.entries(pki.files)) {
      for (const content of [Buffer.alloc(0), bytes.subarray(0, 60), damaged(bytes)]) {
        folderWith({ [name]: content }, folder);
        await terminals.reload();
        expect(chosen(terminals)).toBe('UTTERMIS00001');
        expect(terminals.status(at).problems.map(({ file }) => file)).toContain(name);
      }
    }
    rmSync(join(folder, keyFile));
    await terminals.reload();
    expect(chosen(terminals)).toBe('no-terminal-certificate');
  });

  it.each([
    [certificateFile, keyFile],
    [keyFile, certificateFile],
  ])('has a terminal throughout when %s is replaced before %s', async (first, second) => {
    const folder = folderWith(pki.files);
    const terminals = await open(folder);
    const seen = [];
    for (const name of [first, second]) {
      folderWith({ [name]: replacement[name] }, folder);
      await terminals.reload();
      seen.push(terminals.status(at).terminals.map(({ holderReference }) => holderReference));
    }
    expect(seen).toEqual([['UTTERMIS00001'], ['UTTERMIS00077']]);
    expect((terminals.choose('inspection', ['UTCVCAIS00001'], at) as TerminalChain).chain).toHaveLength(2);
  });

  it('refuses a newer format, and goes on with what it has', async () => {
    const folder = folderWith(pki.files);
    const terminals = await open(folder);
    folderWith({ 'format.json': '{"format":"idgate-terminals","version":2}' }, folder);
    await terminals.reload();
    expect(chosen(terminals)).toBe('UTTERMIS00001');
    expect(terminals.status(at).problems).toEqual([{ message: expect.stringContaining('needs a newer idgate') }]);
    await expect(open(folder)).rejects.toMatchObject({ name: 'StartupError' });
    await expect(importTerminalFiles(folder, pki.files)).rejects.toThrow(/newer idgate/);
  });
});
