import { mkdtemp, readFile, readdir, rename, rm, utimes, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it } from '@jest/globals';
import { loadConfig } from '#runtime';
import { followTrust, openTrustSnapshots } from '#store';
import { state } from '../../../pki/src/lists/testing/builders.js';
import { distrusting, holding, snapshotContract, until } from './testing/contract.js';

async function newPlace() {
  const dataDir = await mkdtemp(join(tmpdir(), 'idgate-trust-'));
  const folder = join(dataDir, 'trust');
  const open = async () => openTrustSnapshots(loadConfig({ IDGATE_DATA_DIR: dataDir }), undefined);
  return {
    folder,
    open,
    wipe: () => rename(folder, join(dataDir, 'wiped')),
    async contents() {
      // Unused contents go once they are old.
      for (const name of await readdir(join(folder, 'contents'))) await utimes(join(folder, 'contents', name), 0, 0);
      await (await open()).update(distrusting('prune'));
      return (await readdir(join(folder, 'contents'))).length + 1;
    },
    remove: () => rm(dataDir, { recursive: true }),
  };
}

snapshotContract(newPlace);

it('refuses damaged contents and a newer format, while a follower goes on', async () => {
  const place = await newPlace();
  const { number, contents } = await (await place.open()).update(holding('a', state().csca.certificate));
  const warnings = [];
  const follower = await followTrust(await place.open(), { logger: { warn: ({ err }) => warnings.push(err.message) } });
  try {
    const path = join(place.folder, 'contents', contents[0].digest);
    await writeFile(path, (await readFile(path)).subarray(0, -1));
    await expect((await place.open()).latest()).rejects.toThrow(/is damaged/);

    await writeFile(join(place.folder, `after-${number}.json`), JSON.stringify({ version: 2 }));
    await until(() => warnings.length > 0);
    await expect((await place.open()).latest()).rejects.toThrow(/from a newer idgate/);
    expect(follower.current().snapshot).toBe(number);
  } finally {
    await follower.stop();
    await place.remove();
  }
});
