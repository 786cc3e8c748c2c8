import { mkdir, readdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { PassportFiles } from '#protocols';
import { errorCode } from '#runtime';
import { UsageError } from '../../exit.js';
import { printable } from '../../render/terminal.js';

const CAUSES: Partial<Record<string, string>> = {
  ENOENT: 'its parent folder does not exist',
  EEXIST: 'it exists already',
  EACCES: 'permission is denied',
  ENOTDIR: 'it is not a folder',
};

/** A passport's files, under their usual names. */
export function dumpOf({ sod, com, cardAccess, cardSecurity, dataGroups }: Partial<PassportFiles>): [string, Buffer][] {
  const groups = [...(dataGroups ?? [])].map(([group, file]) => [`DG${group}`, file] as const);
  const named = [
    ...Object.entries({ SOD: sod, COM: com, CardAccess: cardAccess, CardSecurity: cardSecurity }),
    ...groups,
  ];
  return named.flatMap(([name, file]): [string, Buffer][] => (file ? [[`EF.${name}.bin`, file]] : []));
}

/** Runs a file operation, and turns its failure into a message for the user. */
export async function writing<T>(path: string, operation: () => Promise<T>): Promise<T> {
  try {
    return await operation();
  } catch (error) {
    const code = errorCode(error);
    throw code === undefined ? error : new UsageError(printable(`cannot write ${path}: ${CAUSES[code] ?? code}`));
  }
}

/** The folder must be new or empty: the files of two documents must never mix. */
export function prepareDump(folder: string): Promise<void> {
  return writing(folder, async () => {
    await mkdir(folder, { mode: 0o700 }).catch((error: unknown) => {
      if (errorCode(error) !== 'EEXIST') {
        throw error;
      }
    });
    if ((await readdir(folder)).length > 0) {
      throw new UsageError(printable(`${folder} is not empty. Give --dump a new folder`));
    }
  });
}

export async function writeDump(folder: string, files: PassportFiles): Promise<void> {
  for (const [name, bytes] of dumpOf(files)) {
    await writing(folder, () => writeFile(join(folder, name), bytes, { flag: 'wx', mode: 0o600 }));
  }
}
