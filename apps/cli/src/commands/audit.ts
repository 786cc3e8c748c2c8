import type { Command } from 'commander';

const EXPORT_HELP = `
Reads the data folder, or Redis when IDGATE_REDIS_URL is set. It needs no
secret, and can run while the gateway does. Records hold verdicts, reason codes
and ids, and no personal data. A line that a crash cut short is left out, with
a note on standard error.

Examples:
  idgate audit export > audit.jsonl
  idgate audit export | jq 'select(.verdict == "invalid")'`;

export function addAuditCommand(program: Command): void {
  program
    .command('audit')
    .description('read the audit log')
    .command('export')
    .description('print every record as JSON Lines, oldest first')
    .addHelpText('after', EXPORT_HELP)
    .action(async () => (await import('./audit-run.js')).exportAudit());
}
