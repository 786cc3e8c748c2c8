import type { Command } from 'commander';
import { collect } from '../../flags.js';
import type { KeyFlags } from './run.js';

const HELP = `
Every request to /v1 needs a key, in the header "Authorization: Bearer KEY".
These commands work on the gateway's store, so give them the same IDGATE_*
settings. A running gateway sees a change at once.

Scopes:
  sessions        arm, follow and cancel sessions, and verify files
  personal-data   also see what the documents say
  audit           read the audit log
  admin           enrol, list and revoke agents, and move readers to groups

To rotate the secret, restart each gateway with the new one in IDGATE_SECRET
and the present one in IDGATE_FORMER_SECRETS, then run \`idgate key rotate\`.

Examples:
  KEY=$(idgate key create check-in)
  curl -H "Authorization: Bearer $KEY" http://127.0.0.1:8080/v1/readers
  idgate key create airline --scope sessions --group lh
  idgate key list
  idgate key revoke check-in`;

const work = (): Promise<typeof import('./run.js')> => import('./run.js');

export function addKeyCommand(program: Command): void {
  const key = program.command('key').description('create, list and revoke API keys, and rotate the secret');
  key
    .command('create')
    .description('make a key, and print it this once')
    .argument('[NAME]', 'who or what it is for', 'unnamed')
    .option('--scope <SCOPES>', 'what it may do (default: sessions,personal-data)', collect)
    .option('--group <GROUPS>', 'limit it to these groups of readers (default: all readers)', collect)
    .option('--json', 'print the key with its id, as JSON')
    .action(async (name: string, flags: KeyFlags) => (await work()).createKey(name, flags));
  key
    .command('list')
    .description('list the keys, without their secrets')
    .option('--json', 'print JSON')
    .action(async (flags: { json?: true }) => (await work()).listKeys(flags));
  key
    .command('revoke')
    .description('stop a key from working, open event streams included')
    .argument('<KEY>', 'its id, its name, or the key itself')
    .action(async (which: string) => (await work()).revokeKey(which));
  key
    .command('rotate')
    .description('put IDGATE_SECRET to use in place of the former secret, on every gateway')
    .action(async () => (await work()).rotate());
  for (const command of [key, ...key.commands]) {
    command.addHelpText('after', HELP);
  }
}
