import { spawnSync } from 'node:child_process';

/** Runs the built command to its end. */
export function idgate(args: string[], { input, env }: { input?: string | Buffer; env?: object } = {}) {
  const { status, stdout, stderr } = spawnSync(process.execPath, ['bin/idgate.js', ...args], {
    input,
    env: { PATH: process.env.PATH, ...env },
    encoding: 'utf8',
    timeout: 25_000,
    maxBuffer: 2 ** 26,
  });
  const json = () => {
    if (stdout === '') {
      throw new Error(`idgate printed nothing, and ended with ${status}: ${stderr}`);
    }
    return JSON.parse(stdout);
  };
  return { status, stdout, stderr, json };
}
