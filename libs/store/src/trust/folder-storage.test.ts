import { mkdir, mkdtemp, readFile, readdir, rename, rm, utimes, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, it, jest } from '@jest/globals';
import { parseCertificate } from '#pki';
import { loadConfig } from '#runtime';
import { SourceContent, diffOf, followTrust, listAnchors, openTrustSnapshots, trustStatus } from '#store';
import { state } from '../../../pki/src/lists/testing/builders.js';
import { snapshotsKept } from './storage.js';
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

it('opens the folder of the first release whole, and would write it the same', async () => {
  const { files, at, status, anchors, diff } = JSON.parse(
    await readFile('libs/store/src/trust/testing/first-release.json', 'utf8'),
  );
  const place = await newPlace();
  try {
    for (const [name, text] of Object.entries(files)) {
      await mkdir(dirname(join(place.folder, name)), { recursive: true });
      await writeFile(join(place.folder, name), text, name.endsWith('.json') ? 'utf8' : 'base64');
    }
    const [snapshots, then] = [await place.open(), new Date(at)];
    const latest = await snapshots.latest();
    expect(await trustStatus(snapshots, then)).toMatchObject(status);
    expect(listAnchors(latest, then)).toEqual(anchors);
    expect(await diffOf(snapshots, { from: diff.from }, then)).toMatchObject(diff);
    expect(await snapshots.wanted.current(then)).toMatchObject([{ uri: 'https://issuer.test/status/1' }]);
    // The manifest has the pins and the rollback guard. Other bytes would make workers of two releases undo each other.
    expect(Object.values(files)).toContain(latest.manifest);
    const digests = (contents) => contents.map(({ digest }) => digest);
    expect(digests(latest.contents.map((content) => SourceContent.of(content)))).toEqual(digests(latest.contents));
  } finally {
    await place.remove();
  }
});

it('keeps fewer snapshots of a large block list', () => {
  const kept = (entries) => snapshotsKept({ material: { blockLists: [{ ids: { bytes: { length: 12 * entries } } }] } });
  expect([0, 700_000, 5_000_000, 50_000_000].map(kept)).toEqual([30, 30, 4, 2]);
});

it('loads a large content in pieces as it was written, whatever its text, and lets the event loop turn', async () => {
  const items = Array.from({ length: 3000 }, (_, index) => ({
    id: `signer:${index}`,
    kind: 'signer',
    file: `ü,{"id":"${index}"}],"links":[]}\\`,
    pkd: true,
  }));
  const link = parseCertificate(state().csca.certificate);
  const { digest, bytes } = SourceContent.of({ items, links: [link] });
  // Each look at the clock ends a slice.
  let now = 0;
  const clock = jest.spyOn(performance, 'now').mockImplementation(() => (now += 1000));
  const turned = jest.fn();
  try {
    const content = await SourceContent.load(digest, bytes);
    setImmediate(turned);
    await content.prepare();
    expect(turned).toHaveBeenCalled();
    expect(JSON.stringify(content.items.map(({ id, kind, file, pkd }) => ({ id, kind, file, pkd })))).toBe(
      JSON.stringify(items),
    );
    expect(content.links.map(({ fingerprint }) => fingerprint)).toEqual([link.fingerprint]);
  } finally {
    clock.mockRestore();
  }
});
