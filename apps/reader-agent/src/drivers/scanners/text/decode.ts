import { TextDecoder } from 'node:util';

/** For a text that starts with these bytes: UTF-8, or the UTF-16 that Windows programs write. */
export function decoderFor(start: Buffer): TextDecoder {
  const pairs = start.length >= 4;
  if (start.toString('hex', 0, 2) === 'fffe' || (pairs && start[0] !== 0 && start[1] === 0 && start[3] === 0)) {
    return new TextDecoder('utf-16le');
  }
  const bigEndian = start.toString('hex', 0, 2) === 'feff' || (pairs && start[0] === 0 && start[2] === 0);
  return new TextDecoder(bigEndian ? 'utf-16be' : 'utf-8');
}
