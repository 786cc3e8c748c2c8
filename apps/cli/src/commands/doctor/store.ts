import { existsSync } from 'node:fs';
import type { Config } from '#runtime';
import { type Agent, type Stores, type TrustReport, openStores, trustStatus } from '#store';
import { explained } from '../../services.js';
import { type Finding, failed, ok, skipped, warning } from './finding.js';

export interface StoreView {
  readonly store: Finding;
  readonly trust: readonly Finding[];
  readonly agents?: readonly Agent[];
  /** How far this machine's clock is ahead of Redis's. */
  readonly aheadMs?: number;
}

const NO_TRUST = failed(
  'No issuer is trusted, so no document can be valid',
  'Add a master list or a CSCA: idgate trust add FILE',
);

export function judgeTrust({ snapshot, totals, sources }: TrustReport): Finding[] {
  const troubled = sources
    .filter(({ state }) => state !== 'ok')
    .map(({ name, state }) =>
      warning(
        `The source ${name} is ${state}`,
        state === 'overdue' ? 'Run idgate trust-sync, or idgate serve' : 'idgate trust status says why',
      ),
    );
  const summary = `Snapshot ${snapshot}. Anchors: ${totals.anchors}, states: ${totals.states}, CRLs: ${totals.crls}`;
  return [totals.anchors === 0 ? NO_TRUST : ok(summary), ...troubled];
}

async function aheadOfRedis({ redis }: Stores): Promise<number | undefined> {
  // An ACL may forbid it.
  const [seconds] = (await redis?.time().catch(() => undefined)) ?? [];
  return seconds === undefined ? undefined : Date.now() - seconds * 1000;
}

/** A data folder that is not there is not made. */
export async function viewStore(config: Config, isAgent: boolean): Promise<StoreView> {
  if (!config.redisUrl && isAgent) {
    return {
      store: skipped('IDGATE_REDIS_URL is not set, and an agent needs no store'),
      trust: [skipped('An agent holds no trust data')],
    };
  }
  if (!config.redisUrl && !existsSync(config.dataDir)) {
    return { store: ok(`The data folder ${config.dataDir} will be made at first use`), trust: [NO_TRUST] };
  }
  let stores: Stores | undefined;
  try {
    stores = await openStores(config);
    const agents = await stores.agents.list();
    const trust = await trustStatus(stores.trust, new Date()).then(judgeTrust, (error: unknown) => [
      failed(error, 'idgate trust status says more'),
    ]);
    const store = ok(
      config.redisUrl ? 'Redis answers, and IDGATE_SECRET fits it' : `The data folder ${config.dataDir}`,
    );
    return { store, trust, agents, aheadMs: await aheadOfRedis(stores) };
  } catch (error) {
    const remedy = config.redisUrl
      ? 'Start Redis, or mend IDGATE_REDIS_URL, its password and IDGATE_SECRET'
      : 'Give this user the folder, or set IDGATE_DATA_DIR';
    return { store: failed(explained(error), remedy), trust: [skipped('The store cannot be read')] };
  } finally {
    await stores?.close();
  }
}
