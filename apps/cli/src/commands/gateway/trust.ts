import { type TrustMaterial, TrustStore, joinTrustMaterial } from '#pki';

/**
 * The trust of each snapshot with the files of `--trust` laid over it. The snapshot's CRLs and distrusted keys apply to
 * the files' anchors too. Results name no snapshot then, since none would reproduce them.
 */
export function withFiles(
  snapshot: () => { readonly material: TrustMaterial },
  files: TrustMaterial,
): () => TrustStore {
  const stores = new WeakMap<TrustMaterial, TrustStore>();
  return () => {
    const { material } = snapshot();
    const store = stores.get(material) ?? new TrustStore(joinTrustMaterial(material, files));
    stores.set(material, store);
    return store;
  };
}
