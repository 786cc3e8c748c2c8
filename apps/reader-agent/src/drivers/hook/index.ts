import { constants } from 'node:fs';
import { access, stat } from 'node:fs/promises';
import { delimiter, join, resolve } from 'node:path';
import { z } from 'zod';
import { duration } from '../duration.js';
import type { Finding, PartKind } from '../parts.js';
import { Hook, type HookOptions } from './hook.js';

async function isProgram(path: string): Promise<boolean> {
  try {
    await access(path, constants.X_OK);
    return (await stat(path)).isFile();
  } catch {
    return false;
  }
}

/** Does not run it: that might open a gate. */
async function diagnose(program: string, folder: string): Promise<Finding> {
  const places = /[\\/]/.test(program)
    ? [resolve(folder, program)]
    : (process.env.PATH ?? '').split(delimiter).map((each) => join(each, program));
  const endings = process.platform === 'win32' ? ['', '.exe'] : [''];
  const found = await Promise.all(places.flatMap((place) => endings.map((ending) => isProgram(place + ending))));
  return found.includes(true)
    ? { status: 'ok', message: `${program} can be run` }
    : {
        status: 'failed',
        message: `${program} is not a program that this user may run`,
        remedy: 'Give its path, such as ./gate.sh, and make it executable: chmod +x',
      };
}

export const hook: PartKind<HookOptions> = {
  options: z
    .strictObject({ command: z.tuple([z.string().min(1)], z.string()), timeout: duration('100ms', '1m', '5s') })
    .transform(({ command, timeout: timeoutMs }) => ({ command, timeoutMs })),
  create: (options, context) => new Hook(options, context),
  diagnose: async ({ command }, { folder }) => [await diagnose(command[0], folder)],
};
