import { Status } from '../../iso7816/apdu.js';
import { type Card, successData } from '../../iso7816/card.js';
import { readBinary, readBinaryBySfi, selectFile } from '../../iso7816/commands.js';

/**
 * Reads the start of a file that is not one data object, such as EF.CVCA or EF.DIR. `onFile` gets `undefined` if the
 * chip will not give it, and is not called if the batch breaks off for another cause.
 * @param sfi Reads by this short identifier, so that the file comes only if the chip knows both.
 */
export function queueShortFile(
  card: Card,
  fid: number,
  length: number,
  onFile: (bytes?: Buffer) => void,
  sfi?: number,
): void {
  let isSelected = false;
  card.queue(selectFile(fid), (reply) => {
    isSelected = successData(reply) !== undefined;
    // Some chips end secure messaging at a missing file.
    if (!isSelected && (reply.kind === 'answer' || reply.status === Status.FileNotFound)) {
      onFile();
    }
  });
  card.queue(sfi === undefined ? readBinary(0, length) : readBinaryBySfi(sfi, length), (reply) => {
    if (isSelected && reply.kind === 'answer') {
      onFile(reply.status === Status.Ok || reply.status === Status.EndOfFile ? reply.data : undefined);
    } else if (isSelected && sfi !== undefined && reply.status === Status.FileNotFound) {
      onFile();
    }
  });
}
