import { setTimeout as sleep } from 'node:timers/promises';
import type { TrustStore } from '#pki';
import { type Logger, silentLogger } from '#runtime';
import type { TrustSnapshot } from './snapshot.js';
import type { TrustSnapshots } from './snapshots.js';

/** Asking is one short read, and unlike a subscription it misses nothing while a connection is down. */
const POLL_MS = 500;

export interface TrustFollower {
  /** Indexed and in memory. It stays as it is while the storage is down, wiped or unreadable. */
  readonly current: () => TrustStore;
  readonly snapshot: () => TrustSnapshot;
  stop(): Promise<void>;
}

/** Loads the current snapshot, and switches to each new one. Throws only if the first cannot be read. */
export async function followTrust(
  snapshots: TrustSnapshots,
  { logger = silentLogger }: { logger?: Logger } = {},
): Promise<TrustFollower> {
  let snapshot = await snapshots.latest();
  let store = await snapshot.prepareStore();
  let failing = false;
  const stopped = new AbortController();

  async function look(): Promise<void> {
    try {
      const next = await snapshots.latest();
      if (next.number !== snapshot.number) {
        [store, snapshot] = [await next.prepareStore(), next];
        logger.info({ snapshot: next.number }, 'a new trust snapshot is in use');
      }
      failing = false;
    } catch (error) {
      if (!failing) {
        logger.warn(
          { err: error, snapshot: snapshot.number },
          'cannot read trust data; the last snapshot stays in use',
        );
      }
      failing = true;
    }
  }

  const following = (async () => {
    while (await sleep(POLL_MS, true, { signal: stopped.signal, ref: false }).catch(() => false)) {
      await look();
    }
  })();
  return {
    current: () => store,
    snapshot: () => snapshot,
    async stop() {
      stopped.abort();
      await following;
      await snapshots.settled();
    },
  };
}
