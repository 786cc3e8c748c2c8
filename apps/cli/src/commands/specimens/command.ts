import type { Command } from 'commander';
import { addInsertCommand } from './insert-command.js';

const HELP = `
Makes a new test CSCA and IACA for a fictional state, and a passport or a phone
for each of the demo's scenarios. The signing keys are thrown away, so trusting
them makes no other document valid. Nothing trusts them until you say so.

  DIR/trust/        the CSCA and its revocation list
  DIR/trust-mdoc/   the IACA and its revocation list
  DIR/NAME/         a passport's files, as read from its chip
  DIR/NAME.json     the whole chip or phone, for a virtual reader

Examples:
  idgate specimens create specimens
  idgate verify passport specimens/passport-genuine --trust specimens/trust
  idgate trust add --purpose csca --name specimens specimens/trust
  idgate trust add --purpose iaca --name specimens-mdoc specimens/trust-mdoc
  idgate reader-agent --credentials pier-a.json --virtual specimens --every 5`;

const ISSUER_HELP = `
Serves WebAPI and OIDC over TLS on a free port of this machine, until Ctrl-C.
Each run has a new IACA, so it needs a new folder.

  DIR/issuers.json   for IDGATE_SERVER_RETRIEVAL_FILE
  DIR/trust-mdoc/    the IACA and its revocation list, for --trust
  DIR/webapi.json    a body for POST /v1/server-retrieval, with a QR code's text
  DIR/oidc.json      another, with a token`;

export function addSpecimensCommand(program: Command): void {
  const specimens = program
    .command('specimens')
    .description('make test documents, for trying idgate without hardware')
    .addHelpText('after', HELP);
  specimens
    .command('create')
    .description('write specimen passports and phones, and their test roots, to a folder')
    .argument('<DIR>', 'a new or empty folder')
    .addHelpText('after', HELP)
    .action(async (folder: string) => (await import('./folder.js')).createSpecimens(folder));
  specimens
    .command('issuer')
    .description("run a specimen issuer's server, for trying server retrieval")
    .argument('<DIR>', 'a new or empty folder')
    .addHelpText('after', ISSUER_HELP)
    .action(async (folder: string) => (await import('./issuer.js')).runSpecimenIssuer(folder));
  addInsertCommand(specimens);
}
