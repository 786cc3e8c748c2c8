import { StartupError, errorMessage } from '#runtime';
import { type VpcdCard, insertIntoVpcd } from '#specimens';
import { UsageError } from '../../exit.js';
import { MIB, readLimited } from '../../input-files.js';
import { untilSignal } from '../../process.js';
import { note, printable } from '../../render/terminal.js';
import { type Specimen, parseSpecimen } from './format.js';

function cardOf(specimen: Specimen): VpcdCard {
  if (!('wallet' in specimen)) {
    return specimen.chip();
  }
  const { qr, tag } = specimen.wallet();
  if (qr !== undefined) {
    throw new UsageError('This phone shows a QR code. Only one that is tapped can lie on a card reader');
  }
  return tag;
}

export async function insertSpecimen(path: string, { port }: { port?: number }): Promise<void> {
  const specimen = parseSpecimen(await readLimited(path, 4 * MIB));
  if (!specimen) {
    throw new UsageError(`${printable(path)} is not a specimen. \`idgate specimens create\` makes some`);
  }
  const inserted = await insertIntoVpcd(cardOf(specimen), { port }).catch((error: unknown) => {
    throw new StartupError(
      `vpcd does not answer (${errorMessage(error)}). Start pcscd, with vsmartcard-vpcd installed`,
    );
  });
  if ('scan' in specimen && specimen.scan) {
    process.stdout.write(`${specimen.scan.text.split('\n').map(printable).join('\n')}\n`);
  }
  note('The specimen is on the reader. Ctrl-C takes it away');
  await Promise.race([untilSignal(), inserted.removed]);
  inserted.remove();
}
