// Reads trust data from a file or a folder. `--trust` uses this module alone, so it imports nothing but #pki.
import { createReadStream } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { FormatError, type TrustProblem, type TrustReading, readTrustStream } from '#pki';

/** Also ends a loop of symbolic links. */
const MAX_DEPTH = 8;
const MAX_FILES = 50_000;
/** Hidden files, which include Kubernetes' `..data`, and what browsers and editors write before they rename. */
const PASSED_OVER = /^\.|\.(tmp|part|crdownload|swp)$|~$/i;

interface FoundFile {
  /** Relative to the folder. */
  readonly name: string;
  /** Changes when the file does. */
  readonly stamp: string;
}

async function stampOfFile(path: string): Promise<{ stamp: string; kind: 'file' | 'folder' | 'other' }> {
  const stats = await stat(path, { bigint: true });
  const kind = stats.isFile() ? 'file' : stats.isDirectory() ? 'folder' : 'other';
  return { stamp: [stats.ino, stats.size, stats.mtimeNs, stats.ctimeNs].join(), kind };
}

async function filesIn(root: string, folder = '', found: FoundFile[] = [], depth = 0): Promise<FoundFile[]> {
  for (const entry of (await readdir(join(root, folder))).filter((name) => !PASSED_OVER.test(name)).sort()) {
    const name = folder ? `${folder}/${entry}` : entry;
    // A dangling link is listed, so that reading it says what is wrong.
    const { stamp, kind } = await stampOfFile(join(root, name)).catch(() => ({ stamp: '', kind: 'file' }));
    if (depth > MAX_DEPTH || found.length >= MAX_FILES) {
      throw new FormatError('too-large', `the folder has more than ${MAX_FILES} files, or ${MAX_DEPTH} levels`);
    }
    if (kind === 'folder') {
      await filesIn(root, name, found, depth + 1);
    } else if (kind === 'file') {
      found.push({ name, stamp });
    }
  }
  return found;
}

/** A text that changes whenever the file, or anything in the folder, does. Unlike events, it works on any file system. */
export async function stampOf(path: string): Promise<string> {
  const { stamp, kind } = await stampOfFile(path);
  return kind === 'folder' ? JSON.stringify(await filesIn(path)) : stamp;
}

/** The refusal for a damaged file or a failed system call. Any other error is thrown on. */
export function refusalOf(error: unknown, file = ''): TrustProblem {
  const { code, syscall } = error as NodeJS.ErrnoException;
  if (!(error instanceof FormatError) && syscall === undefined) {
    throw error;
  }
  const message = error instanceof FormatError ? error.message : `it cannot be read (${code ?? ''})`;
  return { file, where: '', code: code === 'truncated' ? 'truncated' : 'unreadable', message, refused: true };
}

const readOne = (path: string, file?: string): Promise<TrustReading> =>
  readTrustStream(createReadStream(path, { highWaterMark: 256 * 1024 }), file);

/** A damaged file in a folder is a problem, and costs no other. On its own, it throws. */
export async function readTrustPath(path: string): Promise<TrustReading> {
  if (!(await stat(path)).isDirectory()) {
    return readOne(path);
  }
  const readings: TrustReading[] = [];
  for (const { name } of await filesIn(path)) {
    readings.push(
      await readOne(join(path, name), name).catch((error: unknown) => ({
        objects: [],
        problems: [refusalOf(error, name)],
      })),
    );
  }
  return {
    objects: readings.flatMap(({ objects }) => objects),
    problems: readings.flatMap(({ problems }) => problems),
  };
}
