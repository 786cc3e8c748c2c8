import type { Command } from 'commander';
import type { DoctorFlags } from './run.js';

const HELP = `
Run it as the user, and with the settings, that idgate runs with. It sends no
card a command, runs no hook, and can run beside an agent or a gateway.

Exit status: 0 when nothing failed, 1 when something did, 2 wrong usage.

Examples:
  idgate doctor
  idgate doctor --credentials pier-a.json --readers readers.json --gateway https://idgate.example`;

export function addDoctorCommand(program: Command): void {
  program
    .command('doctor')
    .description('check readers, broker, store, enrolment, clock and trust data, and say how to mend each')
    .option('--credentials <FILE>', "an agent's credentials")
    .option('--readers <FILE>', 'the readers file (default: the card readers that are found)')
    .option('--no-readers', 'check no readers, as on a gateway')
    .option('--gateway <URL>', 'a gateway, to ask whether it is ready and what time it has')
    .option('--json', 'print the findings as JSON')
    .addHelpText('after', HELP)
    .action(async (flags: DoctorFlags) => {
      process.exitCode = await (await import('./run.js')).runDoctor(flags);
    });
}
