import { type Command, InvalidArgumentError } from 'commander';

const HELP = `
The card stays until Ctrl-C, and any PC/SC program can read it. It needs pcscd
with vpcd (Debian: vsmartcard-vpcd), which listens on every address and asks for
no password: docs/drivers.md shows how to keep it to loopback.

The specimen's MRZ or CAN is printed on standard output.

Example:
  idgate specimens insert specimens/passport-genuine.json > scan.txt &
  until [ -s scan.txt ]; do sleep 1; done
  idgate read --mrz - --trust specimens/trust < scan.txt`;

function port(text: string): number {
  if (!/^\d{1,5}$/.test(text.trim()) || Number(text) < 1 || Number(text) > 65_535) {
    throw new InvalidArgumentError('Give a port from 1 to 65535.');
  }
  return Number(text);
}

export function addInsertCommand(specimens: Command): void {
  specimens
    .command('insert')
    .description("lay a specimen on vpcd, pcscd's virtual reader on this machine")
    .argument('<FILE>', 'a NAME.json from `idgate specimens create`')
    .option('--port <PORT>', "vpcd's port: 35963 for its first slot, 35964 for its second", port)
    .addHelpText('after', HELP)
    .action(async (path: string, flags: { port?: number }) =>
      (await import('./insert.js')).insertSpecimen(path, flags),
    );
}
