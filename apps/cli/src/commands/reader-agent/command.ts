import { type Command, InvalidArgumentError } from 'commander';
import type { AgentFlags } from './run.js';

const HELP = `
The agent relays between its readers and the gateways, over the Kafka brokers
in IDGATE_KAFKA_BROKERS. It needs no Redis and no data folder. It prints each
outcome on standard output, and runs until Ctrl-C.

There is no driver for real hardware yet: every reader is virtual. With
--virtual, specimens are presented on a timer (--every), or else by these lines
on standard input. READER is the agent's first by default.

  present SPECIMEN [READER]   scan it and lay it on the reader, or show a phone
  place SPECIMEN [READER]     lay it on the reader without a scan
  scan SPECIMEN [READER]      only scan it
  remove [READER]             take the document away

Examples:
  idgate agent enrol pier-a --reader gate-1 --out pier-a.json
  idgate specimens create specimens
  idgate reader-agent --credentials pier-a.json --virtual specimens --every 5`;

function seconds(text: string): number {
  const value = Number(text.replace(/s$/i, ''));
  if (!(value >= 0.1 && value <= 86_400)) {
    throw new InvalidArgumentError('Give a number of seconds from 0.1 to 86400.');
  }
  return value;
}

export function addReaderAgentCommand(program: Command): void {
  program
    .command('reader-agent')
    .description('run an agent that connects readers to the gateways of a cluster')
    .requiredOption('--credentials <FILE>', 'the file that `idgate agent enrol` wrote')
    .option('--virtual <DIR>', 'specimens for the virtual readers, from `idgate specimens create`')
    .option('--every <SECONDS>', 'present the next specimen at each reader this long after the last', seconds)
    .option('--json', 'print one JSON outcome a line')
    .addHelpText('after', HELP)
    .action(async (flags: AgentFlags) => (await import('./run.js')).runReaderAgent(flags));
}
