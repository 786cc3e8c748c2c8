// Lets the user into the console, with something to see on every page.
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createApiKey } from '#gateway';
import { type TrustMaterial, toPem } from '#pki';
import { loadConfig } from '#runtime';
import { SCOPES, type TrustSnapshots } from '#store';
import { Syncer, addSource } from '#trust-sync';
import type { Stage } from './stage.js';

const PURPOSES = ['csca', 'iaca', 'signature-ca'] as const;

/** Puts the specimens' anchors and CRLs in the demo's own store, so that /v1/trust lists what its gateway trusts. */
async function listTrust(snapshots: TrustSnapshots, { anchors, crls = [] }: TrustMaterial): Promise<void> {
  const syncer = await Syncer.open({ config: loadConfig({}), snapshots });
  const folder = await mkdtemp(join(tmpdir(), 'idgate-demo-'));
  try {
    for (const purpose of PURPOSES) {
      const roots = anchors.filter((anchor) => anchor.purpose === purpose).map(({ certificate }) => certificate);
      const lists = crls.filter(({ issuer }) => roots.some(({ subject }) => subject.key === issuer.key));
      const blocks = [
        ...roots.map(({ raw }) => toPem('CERTIFICATE', raw)),
        ...lists.map(({ raw }) => toPem('X509 CRL', raw)),
      ];
      const address = join(folder, `${purpose}.pem`);
      if (blocks.length > 0) {
        await writeFile(address, blocks.join(''));
        await addSource(syncer, { address, name: `specimen-${purpose}`, purpose });
      }
    }
  } finally {
    await rm(folder, { recursive: true });
  }
}

/** The key is in the fragment, which a browser sends to no server. Like all else, it lasts as long as the demo. */
export async function consoleLink({ gateway, stores }: Stage, trust: TrustMaterial): Promise<string> {
  await listTrust(stores.trust, trust);
  const { token } = await createApiKey(stores, 'demo-console', { scopes: SCOPES });
  return `${gateway.url ?? ''}/console/#key=${token}`;
}
