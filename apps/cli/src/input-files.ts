// Reads the files that a user names, within a limit and with errors that name the cause.
import { createReadStream } from 'node:fs';
import { UsageError } from './exit.js';
import { printable } from './render/terminal.js';

export const MIB = 1024 * 1024;

const CAUSES: Partial<Record<string, string>> = {
  ENOENT: 'there is no such file or folder',
  ENOTDIR: 'there is no such file or folder',
  EACCES: 'permission is denied',
  EISDIR: 'it is a folder, not a file',
};

/** Runs a file operation, and turns its failure into a message for the user. */
export async function reading<T>(path: string, operation: () => Promise<T>): Promise<T> {
  try {
    return await operation();
  } catch (error) {
    const { code, syscall } = error as NodeJS.ErrnoException;
    if (code === undefined || syscall === undefined) {
      throw error;
    }
    throw new UsageError(printable(`cannot read ${path}: ${CAUSES[code] ?? code}`), { cause: error });
  }
}

export function tooLarge(path: string, limit: number): UsageError {
  return new UsageError(printable(`${path} is larger than the limit of ${limit / MIB} MiB`));
}

/** A file, a pipe, or standard input for `-`. It stops reading at the limit, since a pipe has no size to ask for. */
export function readLimited(path: string, limit: number): Promise<Buffer> {
  return reading(path, async () => {
    const stream = path === '-' ? process.stdin : createReadStream(path, { highWaterMark: MIB });
    const chunks: Buffer[] = [];
    let length = 0;
    for await (const chunk of stream as AsyncIterable<Buffer>) {
      length += chunk.length;
      if (length > limit) {
        throw tooLarge(path, limit);
      }
      chunks.push(chunk);
    }
    return Buffer.concat(chunks);
  });
}
