import type { Command } from 'commander';
import type { VerifyPassportFlags } from './verify-passport.js';

const PASSPORT_HELP = `
Files are recognised by content, whatever their names, as binary, PEM, hex or
base64. EF.SOD must be there; files that are no part of a passport are ignored.
A dump cannot show that the chip was not a copy: that takes a reader.
Naming a file in --trust is your decision to trust it. A prefix, as in
csca:root.pem, states what a root is for.

Exit status: 0 valid, 1 invalid, 2 wrong usage or unreadable input,
3 indeterminate.

Examples:
  idgate verify passport dump/ --trust masterlist.ml
  idgate verify passport dump/ --trust csca.cer --trust crls/ --profile tr-03135
  idgate verify passport dump/ --trust csca.cer --at 2024-05-01 --json
  idgate verify passport dump/ --trust csca.cer --mrz "$(cat scan.txt)"`;

export function addVerifyCommand(program: Command): void {
  program
    .command('verify')
    .description('verify a document from files that were read elsewhere')
    .command('passport')
    .description('verify the files of a passport or identity card')
    .usage('DIR --trust PATH... [options]')
    .argument('[DIR]', 'a folder with EF.SOD and the data groups, or EF.SOD alone')
    .requiredOption('--trust <PATH...>', 'certificates, CRLs, master lists, LDIF files, or folders of them, to trust')
    .option('--at <TIME>', 'judge at this time, such as 2024-05-01 or 2024-05-01T09:30:00+02:00 (default: now)')
    .option('--profile <NAME>', 'default, or tr-03135, which also requires a current CRL', 'default')
    .option('--mrz <TEXT>', 'the printed machine-readable zone, to compare with DG1')
    .option('--json', 'print the result as JSON')
    .addHelpText('after', PASSPORT_HELP)
    .action(async (folder: string | undefined, flags: VerifyPassportFlags) => {
      const { runVerifyPassport } = await import('./verify-passport.js');
      process.exitCode = await runVerifyPassport(folder, flags);
    });
}
