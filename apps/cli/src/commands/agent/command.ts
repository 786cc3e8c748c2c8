import type { Command } from 'commander';
import type { AssignFlags, EnrolFlags } from './run.js';

const HELP = `
An agent runs beside its readers, and a reader belongs to one agent. Enrolling
writes the agent's private key and the gateway's public key to one file: take
it to the agent's machine, and keep it as you would a password.

These commands work on the gateway's store, so give them the same IDGATE_*
settings. A running gateway needs no restart. To change an agent's readers or
replace a lost file, revoke the agent and enrol it again.

Examples:
  idgate agent enrol pier-a --reader gate-1 gate-2 --out pier-a.json
  idgate reader-agent --credentials pier-a.json
  idgate agent assign gate-2 --group lh
  idgate agent list
  idgate agent revoke pier-a`;

const work = (): Promise<typeof import('./run.js')> => import('./run.js');

export function addAgentCommand(program: Command): void {
  const agent = program.command('agent').description('enrol, list and revoke reader agents');
  agent
    .command('enrol')
    .alias('enroll')
    .description('let an agent and its readers use this gateway')
    .usage('NAME --reader ID... [--group NAME] --out FILE')
    .argument('<NAME>', "the agent's name")
    .requiredOption('--reader <ID...>', 'the names of its readers')
    .option('--group <NAME>', 'the group to put them in, such as an airline')
    .requiredOption('--out <FILE>', 'a new file for its credentials')
    .action(async (name: string, flags: EnrolFlags) => (await work()).enrol(name, flags));
  agent
    .command('list')
    .description('list the agents and their readers')
    .option('--json', 'print JSON')
    .action(async (flags: { json?: true }) => (await work()).listAgents(flags));
  agent
    .command('assign')
    .description("move readers to a group; their earlier sessions stay the former group's")
    .argument('<READER...>', 'the names of the readers')
    .option('--group <NAME>', 'the group')
    .option('--none', 'take them out of any group')
    .action(async (readers: string[], flags: AssignFlags) => (await work()).assign(readers, flags));
  agent
    .command('revoke')
    .description('stop listening to an agent, end its sessions, and free its readers')
    .argument('<NAME>', "the agent's name")
    .action(async (name: string) => (await work()).revoke(name));
  for (const command of [agent, ...agent.commands]) {
    command.addHelpText('after', HELP);
  }
}
