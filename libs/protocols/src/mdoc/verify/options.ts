import type { CoseKeyPair, TrustStore } from '#pki';
import type { Profile } from '../../result/index.js';
import type { RequestProfile } from '../request/profile.js';

export interface MdocOptions {
  readonly trust: TrustStore;
  /** The time at which certificates, lists and the document's validity are judged. */
  readonly at: Date;
  /** The profile `default` by default. */
  readonly profile?: Profile;
  /** The result's id: a new UUID by default. */
  readonly id?: string;
  /** What was asked for. Without it nothing is required, and nothing is dropped. */
  readonly request?: RequestProfile;
  /** Bare or in tag 24. Build it from your own record of the session: one that came with the response proves nothing. */
  readonly sessionTranscript?: Buffer;
  /** The reader's ephemeral key, which a MAC needs. */
  readonly eReaderKey?: CoseKeyPair;
}
