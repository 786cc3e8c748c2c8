import type { Command } from 'commander';
import type * as Run from './run.js';
import type { SessionFlags } from './session.js';

const COMMON_HELP = `
The card is read at one of a running gateway's readers: IDGATE_API_URL says
which gateway, and IDGATE_API_KEY needs the scopes sessions and personal-data.
Secrets are typed unseen, or come on standard input, one a line. Each is good
for one try, and an empty line gives up. Only read and sign take another line
from a pipe after one that was refused.

Exit status: 0 valid or done, 1 invalid, 2 wrong usage, 3 indeterminate or
aborted.`;

const EID_HELP = `${COMMON_HELP}

Examples:
  idgate eid read --reader desk-1
  idgate eid read --reader desk-1 --request age-over-18
  idgate eid read --reader desk-1 --fields givenNames,familyNames --pseudonym
  idgate eid pin unblock --reader desk-1`;

const CARD_HELP = `${COMMON_HELP}

Most of these cards need --profile sigg-1998, which allows their old algorithms.
So does every command at a gateway that is a customer terminal.

Examples:
  idgate card identify --reader desk-1
  idgate card sign contract.pdf --out contract.p7s --reader desk-1 --profile sigg-1998
  idgate verify signature contract.pdf contract.p7s --trust root.pem --profile sigg-1998
  idgate card pin reset --reader desk-1`;

async function exitWith(work: (run: typeof Run) => Promise<number>): Promise<void> {
  process.exitCode = await work(await import('./run.js'));
}

function atReader(parent: Command, usage: string, description: string, help: string): Command {
  return parent
    .command(usage)
    .description(description)
    .requiredOption('--reader <ID>', 'the reader that the card comes to')
    .option('--profile <NAME>', "the verification profile (default: the reader's)")
    .option('--json', 'print the result as JSON')
    .addHelpText('after', help);
}

function addEidCommand(program: Command): void {
  const eid = program.command('eid').description('read an eID card, or manage its PIN').addHelpText('after', EID_HELP);
  atReader(eid, 'read', 'read and verify an eID card', EID_HELP)
    .option('--request <NAME>', 'identity (the default), age-over-18 or age-over-21')
    .option('--fields <NAMES>', 'or fields of your choice, such as givenNames,familyNames')
    .option('--minimum-age <YEARS>', 'ask the card whether the holder is that old')
    .option('--community-id <HEX>', 'ask the card whether the holder lives there')
    .option('--pseudonym', "the card's identifier in the terminal's sector")
    .option('--password <KIND>', 'pin (the default), can or mrz')
    .action((flags: Run.EidReadFlags) => exitWith((run) => run.readEid(flags)));
  const actions = ['status', 'resume', 'unblock', 'change', 'activate', 'deactivate'];
  const pin = eid.command('pin').description("show or change the state of an eID card's PIN");
  for (const action of actions) {
    atReader(pin, action, action === 'status' ? 'show the tries that are left' : `${action} the PIN`, EID_HELP).action(
      (flags: SessionFlags) => exitWith((run) => run.operate({ eid: { action } }, flags)),
    );
  }
}

function addCardCommand(program: Command): void {
  const card = program.command('card').description('work with a signature card').addHelpText('after', CARD_HELP);
  const operate = (operation: object, flags: Run.CardFlags): Promise<void> =>
    exitWith((run) => run.operate({ signature: { ...operation, ...run.settingsOf(flags) } }, flags));
  const withCard = (parent: Command, usage: string, description: string): Command =>
    atReader(parent, usage, description, CARD_HELP).option(
      '--no-customer-terminal',
      'skip mutual authentication, at a private or company desk',
    );
  const simple = (parent: Command, name: string, description: string, action: string): Command =>
    withCard(parent, name, description).action((flags: Run.CardFlags) => operate({ action }, flags));

  simple(card, 'identify', 'show the card, its certificate and what it can do', 'identify');
  withCard(card, 'sign <FILE>', 'have the holder sign a file of up to 5 MiB')
    .requiredOption('--out <FILE>', 'a new file for the signature: detached CMS where the format allows')
    .option('--scheme <NAME>', 'rsa-pkcs1, rsa-iso9796-2, dsa or ecdsa (default: the first that the card has)')
    .option('--hash <NAME>', 'sha1, ripemd160, sha256, sha384 or sha512')
    .action((path: string, flags: Run.SignFlags) => exitWith((run) => run.sign(path, flags)));
  simple(card, 'log', "read the card's log of signatures", 'read-log');
  withCard(card, 'message <TEXT>', 'change the display message: 1 to 8 characters').action(
    (message: string, flags: Run.CardFlags) => operate({ action: 'change-display-message', message }, flags),
  );
  const pin = card.command('pin').description("show, change or reset a signature card's PIN");
  simple(pin, 'status', 'show the tries that are left', 'pin-status');
  simple(pin, 'change', 'change the PIN', 'change-pin');
  withCard(pin, 'reset', 'unblock the PIN with the resetting code, and set a new one')
    .option('--keep-pin', 'only reset the retry counter')
    .action((flags: Run.CardFlags & { keepPin?: true }) =>
      operate({ action: 'reset-pin', keepPin: flags.keepPin }, flags),
    );
}

export function addCardCommands(program: Command): void {
  addEidCommand(program);
  addCardCommand(program);
}
