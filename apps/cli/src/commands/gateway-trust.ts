import { type TrustMaterial, TrustStore } from '#pki';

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
    const both = <T>(pick: (from: TrustMaterial) => readonly T[] | undefined): T[] =>
      [material, files].flatMap((from) => pick(from) ?? []);
    const store =
      stores.get(material) ??
      new TrustStore({
        anchors: both((from) => from.anchors),
        signers: both((from) => from.signers),
        crls: both((from) => from.crls),
        declaredFaults: both((from) => from.declaredFaults),
        distrusted: both((from) => from.distrusted),
      });
    stores.set(material, store);
    return store;
  };
}
