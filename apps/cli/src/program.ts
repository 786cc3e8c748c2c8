import { createRequire } from 'node:module';
import { Command } from 'commander';
import { addAgentCommand } from './commands/agent/command.js';
import { addAuditCommand } from './commands/audit/command.js';
import { addCardCommands } from './commands/cards/command.js';
import { addCvcCommand } from './commands/cvc/command.js';
import { addDemoCommand } from './commands/demo/command.js';
import { addInspectCommand } from './commands/inspect/command.js';
import { addTrustCommands } from './commands/trust/command.js';
import { addKeyCommand } from './commands/key/command.js';
import { addLoadCommand } from './commands/load/command.js';
import { addDoctorCommand } from './commands/doctor/command.js';
import { addReadCommand } from './commands/read/command.js';
import { addReaderAgentCommand } from './commands/reader-agent/command.js';
import { addServeCommands } from './commands/serve/command.js';
import { addSpecimensCommand } from './commands/specimens/command.js';
import { addVerifyCommand } from './commands/verify/command.js';

const { version } = createRequire(import.meta.url)('idgate/package.json') as { version: string };

/** Each command's file declares its options and help, and imports its work only when it runs. */
export function buildProgram(): Command {
  const program = new Command('idgate')
    .description('Verifies identity documents: from a chip on a reader, or from files.')
    .version(version)
    .showHelpAfterError('(add --help for usage and examples)')
    .exitOverride();
  addDemoCommand(program);
  addVerifyCommand(program);
  addReadCommand(program);
  addCardCommands(program);
  addInspectCommand(program);
  addTrustCommands(program);
  addCvcCommand(program);
  addServeCommands(program);
  addReaderAgentCommand(program);
  addDoctorCommand(program);
  addAgentCommand(program);
  addKeyCommand(program);
  addAuditCommand(program);
  addSpecimensCommand(program);
  addLoadCommand(program);
  return program;
}
