import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from '@jest/globals';

const PACKAGES = {
  'cvc-create': 'openpace',
  'cvc-print': 'openpace',
  'softhsm2-util': 'softhsm2',
  'pkcs11-tool': 'opensc',
};

/** Runs a system tool that must succeed, and gives all that it printed. */
export function tool(name: keyof typeof PACKAGES, args: string[], options: { cwd?: string; env?: object } = {}) {
  const env = { PATH: process.env.PATH, ...options.env };
  const { error, status, stdout, stderr } = spawnSync(name, args, { cwd: options.cwd, env, encoding: 'utf8' });
  if (error) {
    throw new Error(`${name} cannot be run. Install Debian's package ${PACKAGES[name]}.`);
  }
  if (status !== 0) {
    throw new Error(`${name} ${args.join(' ')} ended with ${status}:\n${stdout}${stderr}`);
  }
  return stdout + stderr;
}

const scratch = mkdtempSync(join(tmpdir(), 'idgate-cv-'));
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

/** A new folder, which is removed after the tests. */
export function folderWith(files: Record<string, Buffer | string> = {}) {
  const folder = mkdtempSync(join(scratch, 'f'));
  Object.entries(files).forEach(([name, bytes]) => writeFileSync(join(folder, name), bytes));
  return folder;
}
