import { mkdtempSync, readFileSync, readdirSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, it } from '@jest/globals';
import { createFileAtomic, createLogger, describeFault, writeFileAtomic } from './index.js';

const folder = mkdtempSync(join(tmpdir(), 'idgate-'));
afterAll(() => rmSync(folder, { recursive: true }));

it('logs an error without its attachments or the credentials of a URL', () => {
  const lines = [];
  const err = Object.assign(new Error('no redis://:hunter2@host'), { command: { args: ['hunter2'] } });
  createLogger({ stream: { write: (line) => lines.push(line) } }).error({ err }, 'failed');
  expect(JSON.parse(lines[0])).toMatchObject({ level: 'error', err: { message: 'no redis://***@host' } });
  expect(lines[0]).not.toContain('hunter2');
});

it('describes a fault by its place, even when its message looks like a stack', () => {
  const fault = describeFault(new RangeError('ERIKSSON\n    at ERIKSSON:1:1'));
  expect(fault.type).toBe('RangeError');
  expect(fault.frames[0]).toContain('runtime.test.ts');
  expect(JSON.stringify(fault)).not.toContain('ERIKSSON');
});

it('lets one of several racing writers create a file, and any replace it', async () => {
  const path = join(folder, 'file');
  const created = await Promise.all(['0', '1', '2'].map((text) => createFileAtomic(path, text)));
  expect(created.filter(Boolean)).toHaveLength(1);
  expect(readFileSync(path, 'utf8')).toBe(String(created.indexOf(true)));
  await writeFileAtomic(path, 'new');
  expect(readFileSync(path, 'utf8')).toBe('new');
  expect(statSync(path).mode & 0o777).toBe(0o600);
  expect(readdirSync(folder)).toEqual(['file']);
});
