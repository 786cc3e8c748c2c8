import type { Command } from 'commander';
import type { GatewayFlags } from '../gateway/run.js';

const SETTINGS_HELP = `
Settings are environment variables; docs/configuration.md has them all:
  IDGATE_DATA_DIR       the data folder (~/.idgate)
  IDGATE_HTTP_HOST      the address to listen on (127.0.0.1)
  IDGATE_HTTP_PORT      the port (8080)
  IDGATE_KAFKA_BROKERS  host:port,... for agents in other processes
  IDGATE_REDIS_URL      redis://host:6379 for a store that gateways share
  IDGATE_SECRET         the same for every gateway of a cluster

Logs are JSON lines on standard error. SIGTERM or Ctrl-C lets the documents
that are being read finish, for up to 10 s; a second one stops at once.`;

const SERVE_EXAMPLES = `

Examples:
  idgate serve --trust masterlist.ml
  KEY=$(idgate key create me)
  curl -H "Authorization: Bearer $KEY" http://127.0.0.1:8080/v1/sessions

Card readers that are plugged in, now or later, become the reader local-1, and a
scanner that types goes with it. Without hardware, run these, and then
type "present passport-genuine" or "present mdl-genuine":
  idgate specimens create specimens
  idgate serve --virtual specimens --trust specimens/trust specimens/trust-mdoc`;

const GATEWAY_EXAMPLES = `

Trust data comes from \`idgate trust-sync\`, through the store.

Example:
  export IDGATE_KAFKA_BROKERS=kafka:9092 IDGATE_REDIS_URL=redis://redis:6379
  IDGATE_SECRET_FILE=/run/secrets/idgate idgate gateway`;

const TRUST = 'also trust these certificates, CRLs, lists or folders; they are read once, and not stored';

function addRole(program: Command, role: 'serve' | 'gateway'): Command {
  return program
    .command(role)
    .option('--trust <PATH...>', TRUST)
    .action(async (flags: GatewayFlags) => (await import('../gateway/run.js')).runGateway(role, flags));
}

export function addServeCommands(program: Command): void {
  addRole(program, 'serve')
    .description('run the gateway, its HTTP API, trust-sync and local readers in one process')
    .option('--readers <FILE>', 'the readers and their devices: see docs/reader-agent.md')
    .option('--no-readers', 'use no card reader of this machine')
    .option('--hook <PROGRAM>', 'run it at each change at a reader, for a lamp or a gate')
    .option('--virtual <DIR>', 'instead, add the reader virtual-1, with specimens from `idgate specimens create`')
    .addHelpText('after', SETTINGS_HELP + SERVE_EXAMPLES);
  addRole(program, 'gateway')
    .description('run a gateway and its HTTP API, as one role of a cluster')
    .addHelpText('after', SETTINGS_HELP + GATEWAY_EXAMPLES);
}
