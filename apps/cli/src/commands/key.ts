import type { Command } from 'commander';

const HELP = `
Every request to /v1 needs a key, in the header "Authorization: Bearer KEY".
These commands work on the gateway's store, so give them the same IDGATE_*
settings. A running gateway sees a change at once.

Examples:
  KEY=$(idgate key create check-in)
  curl -H "Authorization: Bearer $KEY" http://127.0.0.1:8080/v1/readers
  idgate key list
  idgate key revoke check-in`;

const work = (): Promise<typeof import('./key-run.js')> => import('./key-run.js');

export function addKeyCommand(program: Command): void {
  const key = program.command('key').description('create, list and revoke API keys');
  key
    .command('create')
    .description('make a key, and print it this once')
    .argument('[NAME]', 'who or what it is for', 'unnamed')
    .option('--json', 'print the key with its id, as JSON')
    .action(async (name: string, flags: { json?: true }) => (await work()).createKey(name, flags));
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
  for (const command of [key, ...key.commands]) {
    command.addHelpText('after', HELP);
  }
}
