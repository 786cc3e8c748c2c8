import type { Command } from 'commander';
import { secondsFrom } from '../../flags.js';
import type { AgentFlags } from './run.js';

const HELP = `
The agent relays between its readers and the gateways, over the Kafka brokers
in IDGATE_KAFKA_BROKERS. It needs no Redis and no data folder. It prints each
outcome on standard output and all else on standard error, waits out any outage,
and runs until Ctrl-C.

Without --readers, it uses the PC/SC card readers that it finds, and takes scans
on standard input. \`idgate doctor\` says what is missing.

With --virtual, specimens are presented on a timer (--every), or else by these
lines on standard input. READER is the agent's first by default.

  present SPECIMEN [READER]   scan it and lay it on the reader, or show a phone
  place SPECIMEN [READER]     lay it on the reader without a scan
  scan SPECIMEN [READER]      only scan it
  remove [READER]             take the document away

Examples:
  idgate agent enrol pier-a --reader gate-1 --out pier-a.json
  idgate reader-agent --credentials pier-a.json --hook ./gate.sh
  idgate specimens create specimens
  idgate reader-agent --credentials pier-a.json --virtual specimens --every 5`;

export function addReaderAgentCommand(program: Command): void {
  program
    .command('reader-agent')
    .description('run an agent that connects readers to the gateways of a cluster')
    .requiredOption('--credentials <FILE>', 'the file that `idgate agent enrol` wrote')
    .option('--readers <FILE>', 'the devices of each reader: see docs/reader-agent.md')
    .option('--hook <PROGRAM>', 'run it at each change at a reader, for a lamp or a gate')
    .option('--virtual <DIR>', 'make the readers virtual, with specimens from `idgate specimens create`')
    .option('--every <SECONDS>', 'present the next specimen at each reader this long after the last', secondsFrom(0.1))
    .option('--json', 'print one JSON outcome a line')
    .addHelpText('after', HELP)
    .action(async (flags: AgentFlags) => (await import('./run.js')).runReaderAgent(flags));
}
