// Who may sign a status list: a signer under the root that the MSO names for it, or else under the document's IACA.
import { attempt } from '../attempt.js';
import { verifyCoseSign1 } from '../cose/index.js';
import { FormatError } from '../errors.js';
import {
  type Anchor,
  type CertificateProfile,
  TrustStore,
  mdocSignerProfile,
  validateCertificate,
} from '../trust/index.js';
import type { Certificate } from '../x509/index.js';
import type { StatusList } from './list.js';

/** No key purpose is fixed for it, so it has the rules of a signer of any other docType. */
const LIST_SIGNER: CertificateProfile = { ...mdocSignerProfile(''), name: 'status list signer', jurisdiction: 'any' };

/** MSOs choose the roots, so their number is bounded here. */
const MAX_ROOTS = 256;

interface Index {
  readonly lists: Map<string, StatusList[]>;
  /** By a root's fingerprint: a store with that root alone, and the same CRLs and distrusted keys. */
  readonly roots: Map<string, TrustStore>;
}

const indexes = new WeakMap<TrustStore, Index>();
const signatures = new WeakMap<StatusList, boolean>();

function indexOf(trust: TrustStore): Index {
  let index = indexes.get(trust);
  if (index === undefined) {
    index = { lists: new Map(), roots: new Map() };
    for (const list of trust.material.statusLists ?? []) {
      index.lists.set(list.uri, [...(index.lists.get(list.uri) ?? []), list]);
    }
    indexes.set(trust, index);
  }
  return index;
}

/** The lists whose subject is that address, the latest first. They have not been verified. */
export function statusListsAt(trust: TrustStore, uri: string): StatusList[] {
  return (indexOf(trust).lists.get(uri) ?? []).toSorted((a, b) => b.issuedAt.getTime() - a.issuedAt.getTime());
}

function storeWith(root: Certificate, trust: TrustStore): TrustStore {
  const { roots } = indexOf(trust);
  let store = roots.get(root.fingerprint);
  if (store === undefined) {
    const anchor: Anchor = { certificate: root, purpose: 'iaca', source: 'the MSO' };
    store = new TrustStore({ anchors: [anchor], crls: trust.material.crls, distrusted: trust.material.distrusted });
    if (roots.size >= MAX_ROOTS) {
      roots.clear();
    }
    roots.set(root.fingerprint, store);
  }
  return store;
}

/** What is wrong with the list's signature under the certificate that it carries, if anything. */
export function signatureFault(list: StatusList): string | undefined {
  const [signer] = list.chain;
  if (signer === undefined) {
    return "The list does not carry its signer's certificate";
  }
  let valid = signatures.get(list);
  if (valid === undefined) {
    const verification = attempt(() => verifyCoseSign1(list.message, signer.publicKey));
    valid = !(verification instanceof FormatError) && verification.valid;
    signatures.set(list, valid);
  }
  return valid ? undefined : "The list's signature does not match";
}

/** Why the list does not count under that root, or `undefined` if it does. Its own dates are the caller's to judge. */
export function verifyStatusList(
  list: StatusList,
  root: Certificate,
  { trust, at }: { trust: TrustStore; at: Date },
): string | undefined {
  const [signer, ...intermediates] = list.chain;
  const fault = signatureFault(list);
  if (signer === undefined || fault !== undefined) {
    return fault;
  }
  const { chain, revocation } = validateCertificate(signer, {
    trust: storeWith(root, trust),
    at,
    profile: LIST_SIGNER,
    intermediates,
  });
  return chain.status !== 'passed' ? chain.message : revocation.status === 'failed' ? revocation.message : undefined;
}
