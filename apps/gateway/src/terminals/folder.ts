// The terminal folder: flat, and read by content. idgate only ever adds files to it.
import { mkdir, readFile, readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { FormatError, MAX_CV_FILE_BYTES, attempt, decodeText } from '#pki';
import { type Config, createFileAtomic, errorCode } from '#runtime';
import { EXTENSIONS, type Entry, encodeEntry, entryId, parseJson, readEntries } from './entries.js';
import { TerminalError } from './errors.js';

const FORMAT_FILE = 'format.json';
const FORMAT = { format: 'idgate-terminals', version: 1 };
/** Hidden files, Kubernetes' own entries in a mounted secret among them, and what is still being written. */
const IGNORED = /^\.|\.tmp$|~$/;

export interface FolderFile {
  readonly name: string;
  /** Changes whenever the content may have. */
  readonly stamp: string;
  readonly entries: readonly Entry[];
  /** Why it has no entries. */
  readonly problem?: string;
}

export const isTerminalFile = (name: string): boolean => name !== FORMAT_FILE && !IGNORED.test(name);

export function terminalFolder({ terminalDir, dataDir }: Pick<Config, 'terminalDir' | 'dataDir'>): string {
  return terminalDir ?? join(dataDir, 'terminals');
}

function unusable(folder: string, error: unknown): unknown {
  const code = errorCode(error);
  const isSystems = code !== undefined && /^E[A-Z]+$/.test(code);
  return isSystems ? new TerminalError('unusable', `The terminal folder ${folder} cannot be used: ${code}`) : error;
}

async function checkFormat(folder: string): Promise<void> {
  const path = join(folder, FORMAT_FILE);
  const bytes = await readFile(path);
  const { format, version } = (attempt(() => parseJson(decodeText(bytes))) ?? {}) as Record<string, unknown>;
  if (format !== FORMAT.format || typeof version !== 'number') {
    throw new TerminalError('unusable', `${path} is damaged, or is not that of a terminal folder`);
  }
  if (version > FORMAT.version) {
    throw new TerminalError(
      'unusable',
      `The terminal folder ${folder} has format version ${version}, which needs a newer idgate`,
    );
  }
}

async function readOne(folder: string, name: string, known: FolderFile | undefined): Promise<FolderFile | undefined> {
  const path = join(folder, name);
  let stamp = '';
  try {
    const status = await stat(path);
    stamp = [status.ino, status.size, status.mtimeMs, status.ctimeMs].join();
    if (!status.isFile()) {
      return undefined;
    }
    if (known?.stamp === stamp) {
      return known;
    }
    if (status.size > MAX_CV_FILE_BYTES) {
      throw new FormatError('too-large', 'it is too large');
    }
    return { name, stamp, entries: readEntries(await readFile(path)) };
  } catch (error) {
    if (error instanceof FormatError) {
      return { name, stamp, entries: [], problem: error.message };
    }
    // Without a stamp, it is tried again next time.
    const problem = `it cannot be read: ${errorCode(error) ?? 'unknown cause'}`;
    return known?.problem === problem ? known : { name, stamp: '', entries: [], problem };
  }
}

/**
 * A folder that is not there is empty, and one without a format file has version 1. A file of `known` that has not
 * changed is given back as the same object.
 */
export async function readFolder(folder: string, known: readonly FolderFile[] = []): Promise<FolderFile[]> {
  let names: string[];
  try {
    names = await readdir(folder);
    if (names.includes(FORMAT_FILE)) {
      await checkFormat(folder);
    }
  } catch (error) {
    if (errorCode(error) === 'ENOENT') {
      return [];
    }
    throw unusable(folder, error);
  }
  const byName = new Map(known.map((file) => [file.name, file]));
  const files: FolderFile[] = [];
  for (const name of names.filter(isTerminalFile).sort()) {
    const file = await readOne(folder, name, byName.get(name));
    files.push(...(file ? [file] : []));
  }
  return files;
}

/** Makes the folder and its format file, unless they are there. */
export async function prepareFolder(folder: string): Promise<void> {
  try {
    await mkdir(folder, { recursive: true, mode: 0o700 });
    await createFileAtomic(join(folder, FORMAT_FILE), `${JSON.stringify(FORMAT)}\n`);
  } catch (error) {
    throw unusable(folder, error);
  }
}

/** Writes a new private file into a prepared folder, and gives its name. No file is ever replaced. */
export async function addEntry(folder: string, entry: Entry, label: string): Promise<string> {
  const stem = `${label.replace(/[^A-Za-z0-9]/g, '_')}-${entryId(entry).slice(0, 8)}`;
  const bytes = encodeEntry(entry);
  try {
    for (let count = 1; ; count++) {
      const name = `${stem}${count > 1 ? `-${count}` : ''}.${EXTENSIONS[entry.kind]}`;
      const path = join(folder, name);
      if ((await createFileAtomic(path, bytes)) || bytes.equals(await readFile(path))) {
        return name;
      }
    }
  } catch (error) {
    throw unusable(folder, error);
  }
}
