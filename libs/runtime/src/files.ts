import { randomBytes } from 'node:crypto';
import { link, open, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { errorCode } from './errors.js';

/** Makes a new or renamed entry of a folder survive a power cut. Windows has no such call, and needs none. */
export async function syncFolder(folder: string): Promise<void> {
  if (process.platform === 'win32') {
    return;
  }
  const handle = await open(folder, 'r');
  try {
    await handle.sync();
  } finally {
    await handle.close();
  }
}

async function placeFile(path: string, data: string | Uint8Array, mode: number, place: typeof rename): Promise<void> {
  const temporary = `${path}.${randomBytes(6).toString('hex')}.tmp`;
  try {
    const handle = await open(temporary, 'wx', mode);
    try {
      await handle.writeFile(data);
      await handle.sync();
    } finally {
      await handle.close();
    }
    await place(temporary, path);
  } finally {
    await rm(temporary, { force: true });
  }
  await syncFolder(dirname(path));
}

/** Replaces a file, so that a reader or a crash finds the old content or the new, whole. Private by default. */
export function writeFileAtomic(path: string, data: string | Uint8Array, { mode = 0o600 } = {}): Promise<void> {
  return placeFile(path, data, mode, rename);
}

/** Like `writeFileAtomic`, but leaves an existing file alone, even one that another process has just made. */
export async function createFileAtomic(
  path: string,
  data: string | Uint8Array,
  { mode = 0o600 } = {},
): Promise<boolean> {
  try {
    await placeFile(path, data, mode, link);
    return true;
  } catch (error) {
    if (errorCode(error) === 'EEXIST') {
      return false;
    }
    throw error;
  }
}
