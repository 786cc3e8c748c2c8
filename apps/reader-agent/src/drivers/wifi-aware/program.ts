import { accessSync, constants, statSync } from 'node:fs';
import { basename, delimiter, resolve } from 'node:path';
import type { Finding } from '../parts.js';
import type { HookCommand } from './hook.js';

function isRunnable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Looks for the hook's program as the system will, and does not run it. */
export function findHookProblem({ command: [program], folder }: HookCommand): Finding | undefined {
  const folders = basename(program) === program ? (process.env.PATH ?? '').split(delimiter) : ['.'];
  const names = process.platform === 'win32' ? [program, `${program}.exe`] : [program];
  if (folders.some((each) => names.some((name) => isRunnable(resolve(folder, each, name))))) {
    return undefined;
  }
  return {
    status: 'failed',
    message: `The Wi-Fi Aware hook ${JSON.stringify(program)} is missing, or is not executable.`,
    remedy: 'Install the program that finds a phone (see docs/radios.md), and name it in "command".',
  };
}
