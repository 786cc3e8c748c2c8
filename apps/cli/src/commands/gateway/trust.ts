import { type TrustMaterial, TrustStore } from '#pki';

type Lists = Record<string, readonly unknown[] | undefined>;

/** List by list, whatever lists there are, so that no kind of revocation data can be forgotten here. */
function joined(first: TrustMaterial, second: TrustMaterial): TrustMaterial {
  const [a, b]: [Lists, Lists] = [{ ...first }, { ...second }];
  const lists = Object.keys({ ...a, ...b }).map((name) => [name, [...(a[name] ?? []), ...(b[name] ?? [])]]);
  return Object.fromEntries(lists) as TrustMaterial;
}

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
    const store = stores.get(material) ?? new TrustStore(joined(material, files));
    stores.set(material, store);
    return store;
  };
}
