import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, it } from '@jest/globals';
import { loadConfig } from '#runtime';
import { Keyring } from '../keyring.js';
import { openStores } from '../open.js';
import { collect, record, request, storeContract } from '../testing/contract.js';
import { JournalTable } from './journal-table.js';

const root = fs.mkdtempSync(join(tmpdir(), 'idgate-'));
afterAll(() => fs.rmSync(root, { recursive: true }));
const newFolder = () => join(fs.mkdtempSync(join(root, 'test-')), 'nested', 'data');
const open = (folder, env = {}) => openStores(loadConfig({ IDGATE_DATA_DIR: folder, ...env }));

storeContract(async () => {
  const folder = newFolder();
  const dump = async () =>
    fs
      .readdirSync(folder)
      .map((name) => fs.readFileSync(join(folder, name), 'utf8'))
      .join();
  return { env: { IDGATE_DATA_DIR: folder }, dump, remove: async () => undefined };
});

describe('the data folder', () => {
  it('is private, and loses only a torn last line in a crash', async () => {
    const folder = newFolder();
    const before = await open(folder);
    const { id } = await (await before.openLive()).sessions.arm(request());
    await before.audit.append(record('1'));
    await before.close();
    fs.appendFileSync(join(folder, 'audit.jsonl'), '{"version":1,"id":"2');
    fs.appendFileSync(join(folder, 'sessions.jsonl'), '{"version":1,"wri');
    fs.writeFileSync(join(folder, 'sessions.jsonl.lock'), `${spawnSync(process.execPath, ['-v']).pid} dead`);

    const after = await open(folder);
    await after.audit.appendOnce(record('3'));
    const types = (await collect(after.audit.lines())).map((line) => JSON.parse(line).type);
    expect(types).toEqual(['test', 'checkpoint', 'test']);
    expect(await (await after.openLive()).sessions.get(id)).toMatchObject({ state: 'armed' });
    expect(fs.statSync(folder).mode & 0o777).toBe(0o700);
    expect(fs.readdirSync(folder).filter((name) => fs.statSync(join(folder, name)).mode & 0o077)).toEqual([]);
    await after.close();
  });

  it('serves one gateway at a time', async () => {
    const folder = newFolder();
    const first = await open(folder);
    await first.openLive();
    await expect((await open(folder)).openLive()).rejects.toThrow('Another gateway is running');
    await first.close();
  });

  it('keeps its journal small, and whole', async () => {
    const path = join(root, 'journal');
    const table = await JournalTable.open(path);
    await table.commit([{ op: 'set', key: 'first', value: 'kept' }]);
    for (let i = 0; i < 100; i++) await table.commit([{ op: 'set', key: 'big', value: String(i).padEnd(100_000) }]);
    table.close();
    expect(fs.statSync(path).size).toBeLessThan(5 << 20);
    const reopened = await JournalTable.open(path);
    expect((await reopened.get('first', 'big')).map((value) => value.trim())).toEqual(['kept', '99']);
    reopened.close();
  });

  it.each([
    ['{"version":2}', /registry.json has format version 2/],
    ['{"vers', /registry.json is damaged/],
  ])('leaves the registry %s alone', async (text, message) => {
    const folder = newFolder();
    await open(folder);
    fs.writeFileSync(join(folder, 'registry.json'), text);
    await expect(open(folder)).rejects.toThrow(message);
    expect(fs.readFileSync(join(folder, 'registry.json'), 'utf8')).toBe(text);
  });

  it('says when it cannot be made', async () => {
    fs.writeFileSync(join(root, 'file'), '');
    await expect(open(join(root, 'file'))).rejects.toThrow(/a file is in the way. Set IDGATE_DATA_DIR/);
  });
});

describe('the keyring', () => {
  const secret = '0123456789abcdef'.repeat(2);

  it.each([
    ['with CRLF and a BOM', Buffer.from(`\uFEFF${secret}\r\n`)],
    ['in UTF-16', Buffer.from(`\uFEFF${secret}\r\n`, 'utf16le')],
  ])('reads a secret file %s', async (name, bytes) => {
    fs.writeFileSync(join(root, name), bytes);
    expect((await open(newFolder(), { IDGATE_SECRET_FILE: join(root, name) })).keyring.id).toBe(new Keyring(secret).id);
  });

  // From `openssl kdf -keylen 8 -kdfopt digest:SHA256 -kdfopt key:<secret> -kdfopt info:idgate/1/check HKDF`.
  it('derives as it always has', () => {
    expect(new Keyring(secret).id).toBe('d7f19a202437261e');
  });

  it('is not rotated under a gateway that lacks the new secret, and is once that has stopped', async () => {
    const folder = newFolder();
    const gateway = await open(folder, { IDGATE_SECRET: secret });
    await gateway.secrets.announce();
    const sealed = gateway.keyring.seal('a', [1]);
    const { secrets, keyring } = await open(folder, { IDGATE_SECRET: `${secret}2`, IDGATE_FORMER_SECRETS: secret });
    const rotate = () => secrets.rotate(() => ({ publicKey: '', signature: '' }));
    await expect(rotate()).rejects.toThrow(/lacks the new secret/);
    expect(keyring.id).toBe(gateway.keyring.id);
    await gateway.secrets.withdraw();
    await rotate();
    expect([keyring.id, keyring.open('a', sealed)]).toEqual([new Keyring(`${secret}2`).id, [1]]);
    await expect(gateway.secrets.refresh()).rejects.toThrow(/differs/);
  });

  it('opens data only in the place for which it was sealed', () => {
    const keyring = new Keyring(secret);
    expect(keyring.open('a', keyring.seal('a', [1]))).toEqual([1]);
    expect(() => keyring.open('b', keyring.seal('a', [1]))).toThrow(/authenticate/);
  });
});
