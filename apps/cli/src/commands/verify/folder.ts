import { statSync } from 'node:fs';
import { open, readdir, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { MAX_LDS_FILE_BYTES, type PassportFiles, passportFilesFrom, recogniseLdsFile } from '#protocols';
import { UsageError } from '../../exit.js';
import { readLimited, reading, tooLarge } from '../../input-files.js';
import { note, printable } from '../../render/terminal.js';

/** A passport has twenty files at most; this leaves room for what tools put beside them. */
const MAX_FILES = 200;
const SNIFFED_BYTES = 16;

async function firstBytes(path: string): Promise<Buffer> {
  const file = await open(path);
  try {
    return (await file.read(Buffer.alloc(SNIFFED_BYTES), 0, SNIFFED_BYTES)).buffer;
  } finally {
    await file.close();
  }
}

/** `undefined` for what cannot be a passport's file: a folder, a pipe, a broken link or a large photograph. */
async function readEntry(path: string): Promise<Buffer | undefined> {
  const entry = statSync(path, { throwIfNoEntry: false });
  if (!entry?.isFile()) {
    return undefined;
  }
  if (entry.size <= MAX_LDS_FILE_BYTES) {
    return readLimited(path, MAX_LDS_FILE_BYTES);
  }
  if (recogniseLdsFile(await firstBytes(path))) {
    throw tooLarge(path, MAX_LDS_FILE_BYTES);
  }
  return undefined;
}

/** The passport in a folder, or in one file. What is ignored is named on standard error. */
export async function readPassportFolder(folder: string): Promise<PassportFiles> {
  if (!(await reading(folder, () => stat(folder))).isDirectory()) {
    return passportFilesFrom([
      { name: printable(basename(folder)), bytes: await readLimited(folder, MAX_LDS_FILE_BYTES) },
    ]);
  }
  const names = (await reading(folder, () => readdir(folder))).sort();
  if (names.length > MAX_FILES) {
    throw new UsageError(printable(`${folder} has more than ${MAX_FILES} entries: give the folder of one document`));
  }
  const ignore = (name: string, cause = 'not a file of a passport'): void => {
    note(`ignored ${name}: ${cause}`);
  };
  const files = [];
  for (const name of names) {
    const path = join(folder, name);
    const bytes = await reading(path, () => readEntry(path));
    if (bytes === undefined) {
      ignore(name);
    } else {
      files.push({ name: printable(name), bytes });
    }
  }
  return passportFilesFrom(files, ignore);
}
