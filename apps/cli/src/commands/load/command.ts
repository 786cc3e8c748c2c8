import { type Command, InvalidArgumentError, Option } from 'commander';
import type { LoadFlags } from './run.js';

const HELP = `
Virtual readers present specimen passports and phones, genuine and forged, over
the Kafka and Redis in IDGATE_KAFKA_BROKERS and IDGATE_REDIS_URL. Each verdict
is checked against the specimen's, and against the audit log.

By default it starts a gateway of its own, with its own secret, topics and
keys, and deletes them afterwards. Other gateways on those servers see nothing.

With --gateway it loads gateways that already run. Give it their settings. It
adds specimen roots and agents to their store and takes them out afterwards,
so it refuses unless IDGATE_TOPIC_PREFIX and IDGATE_REDIS_PREFIX both have the
word "test", as in idgate-test. No private key of theirs is ever saved.

Exit status: 0 when every document had its verdict in time, 1 when not, 2 when
it could not start. Ctrl-C ends the run early, and reports.

Examples:
  idgate load --readers 500 --minutes 10
  idgate load --mix passport-genuine=9,mdl-altered=1 --every 5 --json
  idgate load --readers 2000 --gateway http://gw-1:8080 http://gw-2:8080`;

function numberFrom(least: number, most: number, whole = false): (text: string) => number {
  return (text) => {
    const value = Number(text);
    if (!(value >= least && value <= most) || (whole && !Number.isInteger(value))) {
      throw new InvalidArgumentError(`Give a ${whole ? 'whole ' : ''}number from ${least} to ${most}.`);
    }
    return value;
  };
}

export function addLoadCommand(program: Command): void {
  program
    .command('load')
    .description('measure a cluster under the load of many virtual readers')
    .option('--readers <N>', 'readers online', numberFrom(1, 20_000, true), 50)
    .option('--every <SECONDS>', 'each reader is given a document this often', numberFrom(0.1, 3600), 20)
    .option('--minutes <M>', 'how long documents are presented', numberFrom(0.01, 1440), 1)
    .option('--readers-per-agent <N>', 'readers that share an agent', numberFrom(1, 1000, true), 25)
    .option('--mix <NAME=WEIGHT,...>', 'scenarios of the demo (default: 3/4 passports, 1/4 phones, 1/10 forged)')
    .addOption(
      new Option('--gateways <N>', 'gateway processes to start')
        .argParser(numberFrom(1, 12, true))
        .default(1)
        .conflicts('gateway'),
    )
    .option('--gateway <URL...>', 'every running gateway of a test cluster, for its /metrics')
    .option('--json', 'print the report as JSON')
    .addHelpText('after', HELP)
    .action(async (flags: LoadFlags) => {
      process.exitCode = await (await import('./run.js')).runLoad(flags);
    });
}
