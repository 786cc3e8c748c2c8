import { readFile, readdir, rm, stat, utimes } from 'node:fs/promises';
import { join } from 'node:path';
import { hash } from '#pki';
import { createFileAtomic, writeFileAtomic } from '#runtime';
import { unlessMissing } from '../embedded/file-table.js';
import { prepareDataFolder } from '../embedded/folder.js';
import { type TrustSnapshot, outlineOf } from './snapshot.js';
import { type Shelf, type SnapshotStorage, snapshotsKept } from './storage.js';

/** A content that no snapshot names may be one that another worker is about to publish. */
const GRACE_MS = 10 * 60_000;

/**
 * A manifest is named for the snapshot before it, `after-<number>.json`. Only one of two writers can create that file,
 * so there is no lock for a killed process to leave behind.
 */
export class FolderStorage implements SnapshotStorage {
  constructor(private readonly folder: string) {}

  async head(): Promise<number> {
    const last = (await this.#predecessors()).at(-1);
    return last === undefined ? 0 : outlineOf(await readFile(this.#manifestPath(last), 'utf8')).number;
  }

  async numbers(): Promise<number[]> {
    const [later, head] = [(await this.#predecessors()).slice(1), await this.head()];
    return head === 0 ? [] : [...new Set([...later, head])];
  }

  async manifest(number: number): Promise<string | undefined> {
    const previous = (await this.#predecessors()).findLast((each) => each < number);
    const text = previous === undefined ? undefined : await this.#text(this.#manifestPath(previous));
    return text !== undefined && outlineOf(text).number === number ? text : undefined;
  }

  content(digest: string): Promise<Buffer | undefined> {
    return readFile(join(this.folder, 'contents', digest.replace(/\W/g, ''))).catch(unlessMissing);
  }

  async commit(snapshot: TrustSnapshot, head: number): Promise<boolean> {
    await prepareDataFolder(join(this.folder, 'contents'));
    for (const { digest, bytes } of snapshot.contents) {
      const [path, now] = [join(this.folder, 'contents', digest), new Date()];
      if (!(await utimes(path, now, now).then(() => true, unlessMissing))) {
        await writeFileAtomic(path, bytes);
      }
    }
    // The file that would refuse a writer who is far behind may have been pruned.
    if ((await this.head()) !== head || !(await createFileAtomic(this.#manifestPath(head), snapshot.manifest))) {
      return false;
    }
    await this.#prune(snapshotsKept(snapshot));
    return true;
  }

  async statuses(shelf: Shelf = 'status'): Promise<string[]> {
    const names = (await this.#list(shelf)).filter((name) => name.endsWith('.json'));
    const texts = await Promise.all(names.map((name) => this.#text(join(this.folder, shelf, name))));
    return texts.filter((text) => text !== undefined);
  }

  async putStatus(name: string, status: string | undefined, shelf: Shelf = 'status'): Promise<void> {
    const path = join(this.folder, shelf, `${hash('sha256', Buffer.from(name)).toString('hex', 0, 16)}.json`);
    await prepareDataFolder(join(this.folder, shelf));
    await (status === undefined ? rm(path, { force: true }) : writeFileAtomic(path, status));
  }

  #manifestPath(previous: number): string {
    return join(this.folder, `after-${previous}.json`);
  }

  #text(path: string): Promise<string | undefined> {
    return readFile(path, 'utf8').catch(unlessMissing);
  }

  async #list(subfolder = ''): Promise<string[]> {
    return (await readdir(join(this.folder, subfolder)).catch(unlessMissing)) ?? [];
  }

  async #predecessors(): Promise<number[]> {
    const numbers = (await this.#list()).flatMap((name) => /^after-(\d+)\.json$/.exec(name)?.[1] ?? []);
    return numbers.map(Number).sort((a, b) => a - b);
  }

  async #prune(count: number): Promise<void> {
    const paths = (await this.#predecessors()).map((previous) => this.#manifestPath(previous));
    await Promise.all(paths.slice(0, -count).map((path) => rm(path, { force: true })));
    const kept = await Promise.all(paths.slice(-count).map((path) => this.#text(path)));
    const named = new Set(kept.flatMap((text) => (text === undefined ? [] : outlineOf(text).digests)));
    const unused = (await this.#list('contents'))
      .filter((name) => !named.has(name))
      .map((name) => join('contents', name));
    const halfWritten = (await this.#list()).filter((name) => name.endsWith('.tmp'));
    for (const path of [...unused, ...halfWritten].map((name) => join(this.folder, name))) {
      const stats = await stat(path).catch(unlessMissing);
      if (stats && Date.now() - stats.mtimeMs > GRACE_MS) {
        await rm(path, { force: true });
      }
    }
  }
}
