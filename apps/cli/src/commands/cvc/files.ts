// The files that the user names, and the folder and token that the settings name.
import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { TerminalError, Token, isTerminalFile, terminalFolder } from '#gateway/terminals';
import { MAX_CV_FILE_BYTES } from '#pki';
import { loadConfig } from '#runtime';
import { Exit, UsageError } from '../../exit.js';
import { readLimited, reading } from '../../input-files.js';
import { note, printable } from '../../render/terminal.js';

const isFolder = (path: string): Promise<boolean> => reading(path, async () => (await stat(path)).isDirectory());

async function filesIn(folder: string): Promise<string[]> {
  const names = await reading(folder, () => readdir(folder));
  const files = [];
  for (const path of names
    .filter(isTerminalFile)
    .sort()
    .map((name) => join(folder, name))) {
    files.push(...((await isFolder(path)) ? [] : [path]));
  }
  if (files.length === 0) {
    throw new UsageError(printable(`${folder} holds no files`));
  }
  return files;
}

/** By path. A folder stands for the files directly in it. */
export async function readNamedFiles(paths: readonly string[]): Promise<Record<string, Buffer>> {
  const files = new Map<string, Buffer>();
  for (const named of new Set(paths)) {
    for (const path of named !== '-' && (await isFolder(named)) ? await filesIn(named) : [named]) {
      files.set(path, await readLimited(path, MAX_CV_FILE_BYTES));
    }
  }
  return Object.fromEntries(files);
}

/** A refusal ends with status 1, and what could not be used with 2. */
export async function withTerminalFolder(
  work: (folder: string, token: Token | undefined) => Promise<void>,
): Promise<void> {
  const config = loadConfig(process.env, { warn: note });
  const token = Token.of(config);
  try {
    await work(terminalFolder(config), token);
  } catch (error) {
    if (!(error instanceof TerminalError)) {
      throw error;
    }
    note(error.message);
    process.exitCode = error.code === 'refused' ? Exit.Invalid : Exit.Usage;
  } finally {
    token?.close();
  }
}
