import { CommanderError } from 'commander';
import { Exit } from './exit.js';
import { buildProgram } from './program.js';

/** Errors whose message is written for the user. They are told by name, so that nothing is loaded to check. */
const EXPLAINED = new Set(['UsageError', 'FormatError', 'ConfigError', 'StartupError']);

function report(error: unknown): number {
  if (error instanceof CommanderError) {
    return error.exitCode === 0 ? 0 : Exit.Usage;
  }
  const text = error instanceof Error ? (EXPLAINED.has(error.name) ? error.message : error.stack) : undefined;
  process.stderr.write(`idgate: ${text ?? String(error)}\n`);
  return Exit.Usage;
}

// A reader that has seen enough, such as `head`, closes the pipe.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') {
    throw error;
  }
});

try {
  await buildProgram().parseAsync();
} catch (error) {
  process.exitCode = report(error);
}
