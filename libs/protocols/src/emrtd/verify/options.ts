import type { TrustStore } from '#pki';
import type { Profile } from '../../result/index.js';
import type { AccessKey } from '../evidence.js';

export interface PassportOptions {
  readonly trust: TrustStore;
  /** The time at which certificates, CRLs and the document's expiry are judged. */
  readonly at: Date;
  /** The profile `default` by default. */
  readonly profile?: Profile;
  /** The result's id: a new UUID by default. */
  readonly id?: string;
  /** For a dump: the printed MRZ, or its three fields, to compare with DG1. A live reading uses its access key. */
  readonly printed?: AccessKey;
}
