import { createRequire } from 'node:module';
import { Command } from 'commander';
import { addAgentCommand } from './commands/agent.js';
import { addAuditCommand } from './commands/audit.js';
import { addDemoCommand } from './commands/demo.js';
import { addInspectCommand } from './commands/inspect.js';
import { addTrustCommands } from './commands/trust.js';
import { addKeyCommand } from './commands/key.js';
import { addLoadCommand } from './commands/load.js';
import { addReaderAgentCommand } from './commands/reader-agent.js';
import { addServeCommands } from './commands/serve.js';
import { addSpecimensCommand } from './commands/specimens.js';
import { addVerifyCommand } from './commands/verify.js';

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
  addInspectCommand(program);
  addTrustCommands(program);
  addServeCommands(program);
  addReaderAgentCommand(program);
  addAgentCommand(program);
  addKeyCommand(program);
  addAuditCommand(program);
  addSpecimensCommand(program);
  addLoadCommand(program);
  return program;
}
