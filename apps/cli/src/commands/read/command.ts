import { type Command, Option } from 'commander';
import { secondsFrom } from '../../flags.js';
import type { ReadFlags } from './run.js';

const HELP = `
Waits for a passport or identity card on a PC/SC reader, reads it and verifies
it, with no gateway. Without --trust, the data folder's trust data is used, if
there is any. Other users of this machine can see a command line: give - to
--mrz or --can, and type or scan it instead.

The dump holds personal data, and only you may read it. The trace holds none:
each command's header, lengths, status word and time. Attach it to a bug report.

Exit status: 0 valid, 1 invalid, 2 wrong usage or no reader, 3 indeterminate or
aborted.

Examples:
  idgate read --can 123456
  idgate read --mrz - --trust masterlist.ml --dump dump/
  idgate read --mrz "$(cat scan.txt)" --reader ACR1252 --trace trace.txt`;

export function addReadCommand(program: Command): void {
  program
    .command('read')
    .description('read and verify one document on a local card reader')
    .option('--mrz <TEXT>', 'the machine-readable zone, or - for standard input')
    .addOption(new Option('--can <DIGITS>', 'the card access number, or - for standard input').conflicts('mrz'))
    .option('--trust <PATH...>', 'certificates, CRLs, master lists, LDIF files, or folders of them, to trust')
    .option('--profile <NAME>', 'default, or tr-03135, which also requires a current CRL', 'default')
    .option('--reader <NAME>', "part of the reader's name, as `idgate doctor` shows it (default: any)")
    .option('--short-apdus', 'send no extended-length APDUs')
    .option('--wait <SECONDS>', 'how long to wait for the document', secondsFrom(1), 60)
    .option('--dump <DIR>', "save the chip's files in a new folder, for `idgate verify passport`")
    .option('--trace <FILE>', 'write a trace without personal data to a new file')
    .option('--json', 'print the result as JSON')
    .addHelpText('after', HELP)
    .action(async (flags: ReadFlags) => {
      process.exitCode = await (await import('./run.js')).runRead(flags);
    });
}
