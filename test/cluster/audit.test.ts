import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, it } from '@jest/globals';
import { jsonLines, launch, succeed } from '../support/command.js';

const root = mkdtempSync(join(tmpdir(), 'idgate-'));
afterAll(() => rmSync(root, { recursive: true }));

function saved(name, content) {
  writeFileSync(join(root, name), content);
  return join(root, name);
}

it("verifies the demo's log, and an export of it with nothing but the public key", async () => {
  const env = { IDGATE_DATA_DIR: join(root, 'data') };
  const results = jsonLines(await succeed(['demo', '--once', '--json'], env));
  const text = await succeed(['audit', 'export'], env);
  const ended = jsonLines(text).filter(({ type }) => type === 'session.ended');
  expect(ended).toEqual(
    expect.arrayContaining(results.map(({ id, verdict }) => expect.objectContaining({ id, verdict, demo: true }))),
  );
  expect(text.replace(/.*\n$/, '')).toBe(readFileSync(join(env.IDGATE_DATA_DIR, 'audit.jsonl'), 'utf8'));
  expect(await succeed(['audit', 'verify'], env)).toMatch(/^WHOLE .*\n {2}0 records at the end/s);

  await succeed(['audit', 'verify', join(env.IDGATE_DATA_DIR, 'audit.jsonl')], env);

  const key = saved('key.pem', await succeed(['audit', 'key'], env));
  const kept = saved('kept.json', await succeed(['audit', 'checkpoint'], env));
  const verify = (content, ...more) =>
    launch(['audit', 'verify', saved('export', content), '--key', key, ...more], {
      IDGATE_DATA_DIR: join(root, 'none'),
    }).ended;

  expect((await verify(Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le'))).status).toBe(0);
  const changed = await verify(text.replace('"verdict":"invalid"', '"verdict":"valid"'), '--json');
  const { seq, id } = ended.find(({ verdict }) => verdict === 'invalid');
  expect([changed.status, JSON.parse(changed.stdout).problems]).toMatchObject([1, [{ kind: 'changed', seq, id }]]);
  const cut = await verify(text.split('\n').slice(0, -4).join('\n'), '--checkpoint', kept);
  expect(cut).toMatchObject({ status: 1, stdout: expect.stringContaining('the log is cut off') });
  const endless = await verify(text.replace(/.*\n$/, ''));
  expect(endless).toMatchObject({ status: 1, stdout: expect.stringContaining('it has no closing line') });
  const filtered = await verify(await succeed(['audit', 'export', '--verdict', 'Invalid'], env));
  expect(filtered).toMatchObject({ status: 3, stdout: expect.stringMatching(/^FILTERED/) });
  const csv = await verify(await succeed(['audit', 'export', '--csv'], env));
  expect(csv).toMatchObject({ status: 2, stderr: expect.stringContaining('JSON Lines, not CSV') });
}, 120_000);

it('audits a change of trust by a command that has no secret, and signs it later', async () => {
  const env = { IDGATE_DATA_DIR: join(root, 'trust-data') };
  await succeed(['specimens', 'create', join(root, 'specimens')]);
  await succeed(['trust', 'add', join(root, 'specimens', 'trust')], env);
  await succeed(['key', 'create', 'desk'], env);
  const [change] = jsonLines(await succeed(['audit', 'export'], env));
  expect(change).toMatchObject({ type: 'trust.changed', previousSnapshot: 0, trustSnapshot: expect.any(Number) });
  expect(change.anchors.added).toContainEqual(expect.stringMatching(/^csca:/));
  expect(JSON.parse(await succeed(['audit', 'verify', '--json'], env))).toMatchObject({
    status: 'whole',
    uncovered: 0,
  });
}, 120_000);
