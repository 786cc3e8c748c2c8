import { constants } from 'node:fs';
import { access, mkdir, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { StartupError, errorCode, errorMessage } from '#runtime';

const CAUSES: Readonly<Record<string, string>> = {
  EACCES: 'permission denied',
  EPERM: 'permission denied',
  EROFS: 'the file system is read-only',
  ENOTDIR: 'a file is in the way',
  ENOENT: 'it cannot be made there',
  ENOSPC: 'the disk is full',
};

/** Node's recursive `mkdir` spins for ever on a file system that answers ENOENT to everything, such as /proc. */
async function makeFolder(folder: string, mayMakeParent = true): Promise<void> {
  try {
    await mkdir(folder, { mode: 0o700 });
  } catch (error) {
    if (errorCode(error) === 'ENOENT' && mayMakeParent && dirname(folder) !== folder) {
      await makeFolder(dirname(folder));
      await makeFolder(folder, false);
    } else if (errorCode(error) !== 'EEXIST') {
      throw error;
    }
  }
}

/** Makes the data folder, for its owner alone, unless it is there. Throws a `StartupError` when it is not writable. */
export async function prepareDataFolder(folder: string): Promise<void> {
  try {
    await makeFolder(folder);
    if (!(await stat(folder)).isDirectory()) {
      throw Object.assign(new Error(), { code: 'ENOTDIR' });
    }
    await access(folder, constants.R_OK | constants.W_OK | constants.X_OK);
  } catch (error) {
    const cause = CAUSES[errorCode(error) ?? ''] ?? errorMessage(error);
    throw new StartupError(`Cannot write to the data folder ${folder}: ${cause}. Set IDGATE_DATA_DIR to another one`);
  }
}
