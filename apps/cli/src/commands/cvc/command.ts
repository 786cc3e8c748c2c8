import type { Command } from 'commander';
import { collect } from '../../flags.js';
import type { ImportFlags, ListFlags, RequestFlags } from './run.js';
import type { VerifyFlags } from './verify.js';

const HELP = `
Fingerprints in passports, and eID cards, open only to a terminal that has a
card-verifiable (CV) certificate from the issuing state's PKI. The certificates
and their keys live in IDGATE_TERMINAL_DIR, by default terminals/ in the data
folder. A running gateway sees a change within seconds. With
IDGATE_PKCS11_MODULE, new keys are made in that token and never leave it.

Files are recognised by content, as binary, PEM, hex or base64.
Exit status: 0 done or valid, 1 refused or invalid, 2 wrong usage or unreadable
input, 3 no trusted CVCA (verify).

Examples:
  idgate cvc import cvca.cvcert links/ dv.cvcert
  idgate cvc request UTGATE00001 --out first.cvreq
  idgate cvc import answer.cvcert
  idgate cvc request --renew --out next.cvreq
  idgate cvc list
  idgate cvc verify terminal.cvcert dv.cvcert --trust cvca.cvcert`;

const work = (): Promise<typeof import('./run.js')> => import('./run.js');

export function addCvcCommand(program: Command): void {
  const cvc = program.command('cvc').description('request, import, list and verify terminal certificates');
  cvc
    .command('request')
    .description('make a key, and a request for its certificate')
    .argument('[HOLDER]', 'country, name and sequence number (with --renew: the next in sequence)')
    .option('--renew [TERMINAL]', "sign it also with this terminal's key (default: the only terminal)")
    .option('--issuer <NAME>', 'the DV that is to sign, or its CVCA (default: the only one)')
    .option('--out <FILE>', 'write a copy of the request there, or to standard output for -')
    .option('--json', 'print JSON, with the request in base64')
    .action(async (holder: string | undefined, flags: RequestFlags) => (await work()).runRequest(holder, flags));
  cvc
    .command('import')
    .description('add certificates, keys, sector keys and descriptions: all of them, or none')
    .argument('<PATH...>', 'files or folders, in any order; - for standard input')
    .option('--sector-id <HEX>', 'what block lists call the sector whose key is imported (default: its hash)')
    .option('--json', 'print JSON')
    .action(async (paths: string[], flags: ImportFlags) => (await work()).runImport(paths, flags));
  cvc
    .command('list')
    .description('show the terminals with their expiry, their authorities, open requests and bad files')
    .option('--at <TIME>', 'judge the dates at this time (default: now)')
    .option('--json', 'print JSON, with rights and trust points')
    .action(async (flags: ListFlags) => (await work()).runList(flags));
  cvc
    .command('verify')
    .description('verify certificates, requests, descriptions and sector keys')
    .argument('<PATH...>', 'files or folders, in any order; - for standard input')
    .option('--trust <PATH>', 'a CVCA certificate or a folder; can be repeated (default: the terminal folder)', collect)
    .option('--at <TIME>', 'judge the dates at this time (default: now)')
    .option('--json', 'print JSON')
    .action(async (paths: string[], flags: VerifyFlags) => (await import('./verify.js')).runVerify(paths, flags));
  for (const command of [cvc, ...cvc.commands]) {
    command.addHelpText('after', HELP);
  }
}
