import type { Command } from 'commander';
import { collect } from '../../flags.js';
import type { ExportFlags, VerifyFlags } from './run.js';

const EXPORT_HELP = `
Reads the data folder, or Redis when IDGATE_REDIS_URL is set. It can run while
the gateway does, and needs the secret only to sign the closing line and for
--document. Records hold verdicts, reason codes and ids, and nothing of a
traveller. Times are UTC unless they name a zone.

Examples:
  idgate audit export > audit.jsonl
  idgate audit export --from 2026-05-01 --to 2026-06-01 --verdict invalid --csv > may.csv
  idgate audit export --document C01X00T47`;

const VERIFY_HELP = `
With FILE and --key it needs nothing else: no data folder, no Redis, no secret.
An export that was cut off is noticed. A store that had lost its last records
and their checkpoints is not, unless you give a checkpoint that was kept.

Exit status: 0 whole, 1 tampered with, 2 unreadable, 3 sound records in an
export that is filtered, or whose end is not signed.

Examples:
  idgate audit verify
  idgate audit key > audit.pem
  idgate audit verify audit.jsonl --key audit.pem --checkpoint kept.json`;

const run = (): Promise<typeof import('./run.js')> => import('./run.js');

export function addAuditCommand(program: Command): void {
  const audit = program.command('audit').description('export and verify the audit log');
  audit
    .command('export')
    .description('print the records and their checkpoints as JSON Lines, oldest first')
    .option('--from <time>', 'only records from this time on')
    .option('--to <time>', 'only records before this time')
    .option('--reader <id>', 'only this reader; can be repeated', collect)
    .option('--verdict <verdict>', 'valid, invalid, indeterminate or aborted; can be repeated', collect)
    .option('--document <number>', 'only records with the pseudonym of this document number')
    .option('--csv', 'print CSV for a spreadsheet, which cannot be verified')
    .addHelpText('after', EXPORT_HELP)
    .action(async (flags: ExportFlags) => (await run()).printExport(flags));
  audit
    .command('verify')
    .description('check that no record was changed, removed, inserted or reordered')
    .argument('[file]', 'an export, or - for standard input; by default the log itself')
    .option('--key <file>', "a public key; can be repeated; by default the data folder's", collect)
    .option('--checkpoint <file>', 'checkpoints that were kept elsewhere; can be repeated', collect)
    .option('--json', 'print the report as JSON')
    .addHelpText('after', VERIFY_HELP)
    .action(async (file: string | undefined, flags: VerifyFlags) => (await run()).verifyAudit(file, flags));
  audit
    .command('key')
    .description('print the public key of checkpoints, and during a rotation the other one too')
    .option('--json', 'print JSON instead of PEM')
    .action(async (flags: { json?: true }) => (await run()).printKeys(flags));
  audit
    .command('checkpoint')
    .description('sign the log as it is now, and print the checkpoint, to keep elsewhere')
    .action(async () => (await run()).printCheckpoint());
}
