import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { until } from '../../libs/messaging/src/testing/until.js';

/** Starts the built command, and collects what it prints. */
export function launch(args: string[], env: object = {}, bin = 'bin/idgate.js') {
  const child = spawn(process.execPath, [bin, ...args], { env: { PATH: process.env.PATH, ...env } });
  const printed = { stdout: '', stderr: '' };
  child.stdout.on('data', (chunk) => (printed.stdout += chunk));
  child.stderr.on('data', (chunk) => (printed.stderr += chunk));
  let over = false;
  const ended = once(child, 'close').then(([status]) => ((over = true), { status, ...printed }));
  return {
    child,
    printed,
    ended,
    stop: (signal: NodeJS.Signals = 'SIGTERM') => (child.kill(signal), ended),
    async waitFor(pattern: RegExp) {
      const find = () => pattern.exec(printed.stdout + printed.stderr);
      await until(() => over || find()).catch(() => undefined);
      if (!find()) {
        throw new Error(`idgate ${args[0]} ${over ? 'ended' : 'runs'} without printing ${pattern}:\n${printed.stderr}`);
      }
      return find()!;
    },
  };
}

/** Runs a command that must succeed, and returns its standard output. */
export async function succeed(args: string[], env: object = {}) {
  const { status, stdout, stderr } = await launch(args, env).ended;
  if (status !== 0) {
    throw new Error(`idgate ${args.join(' ')} ended with ${status}:\n${stderr}`);
  }
  return stdout;
}

/** The whole lines so far. */
export const jsonLines = (text: string) =>
  text
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));
