import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { loadConfig } from '#runtime';
import { openStores } from '#store';

export async function temporaryStores(env = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'idgate-'));
  const config = loadConfig({ IDGATE_DATA_DIR: folder, IDGATE_HTTP_PORT: '0', ...env });
  const stores = await openStores(config);
  return {
    config,
    stores,
    async audited(type: string) {
      const records = [];
      for await (const record of stores.audit.read()) records.push(record);
      return records.filter((record) => record.type === type);
    },
    async remove() {
      await stores.close();
      rmSync(folder, { recursive: true });
    },
  };
}

/** Tries an assertion until it holds. */
export async function eventually<T>(assertion: () => T | Promise<T>): Promise<T> {
  for (const deadline = Date.now() + 10_000; ; await sleep(10)) {
    try {
      return await assertion();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}
