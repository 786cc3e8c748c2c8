import type { Command } from 'commander';
import type { DemoFlags } from './run.js';

const HELP = `
Specimen passports, cards and phones are presented at a virtual reader, and go
through the real agent, bus and gateway. Without --once the demo then serves the
HTTP API, prints a key and requests to try, and goes on presenting specimens
until Ctrl-C.

Its trust anchors, agent and API key last only as long as it runs. If
IDGATE_DATA_DIR is set, the audit log is kept there. With IDGATE_KAFKA_BROKERS
and IDGATE_REDIS_URL it runs on those, under topics and keys of its own.

Exit status with --once: 0 when every scenario ended as expected, else 1. With
--scenario as well: 0 valid, 1 invalid, 3 indeterminate or aborted.

Examples:
  idgate demo --once
  idgate demo --once --scenario passport-cloned
  idgate demo --once --json | jq -r '[.scenario, .verdict] | @tsv'`;

export function addDemoCommand(program: Command): void {
  program
    .command('demo')
    .description('run specimen documents through an agent, the bus and a gateway')
    .option('--once', 'print the results and exit')
    .option('--json', 'print one JSON result a line, with its scenario')
    .option('--scenario <NAME>', 'only this scenario, such as passport-genuine or mdl-age')
    .addHelpText('after', HELP)
    .action(async (flags: DemoFlags) => {
      process.exitCode = await (await import('./run.js')).runDemo(flags);
    });
}
