import { z } from 'zod';
import type { PartKind } from '../parts.js';
import { WifiAwarePart } from './part.js';
import { findHookProblem } from './program.js';

const word = z.string().regex(/^[^\0]*$/, { error: 'must not hold a NUL' });
const program = word.trim().min(1);

const options = z.strictObject({
  command: z.union([program.transform((name): [string] => [name]), z.tuple([program], word)], {
    error: 'must be the hook: a program, or a list of a program and its arguments',
  }),
  diffieHellman: z.boolean().default(false),
});

export const wifiAware: PartKind<z.infer<typeof options>> = {
  options,
  create: ({ command, diffieHellman }, { folder }) => new WifiAwarePart({ command, folder }, diffieHellman),
  diagnose: ({ command }, { folder }) =>
    Promise.resolve([
      findHookProblem({ command, folder }) ?? {
        status: 'ok',
        message: `The Wi-Fi Aware hook ${JSON.stringify(command[0])} can be run. Only a phone can test it further.`,
      },
    ]),
};
