import type { TrustStore } from '#pki';
import type { MdocData } from '#protocols';
import type { Config, Logger } from '#runtime';
import type { Handoff, PromptStore, Session, SessionStore } from '#store';
import type { Summary } from '../audit/records.js';
import type { CardKeys } from '../card-keys.js';
import type { EventHub } from '../event-hub.js';
import type { MdocSetup } from '../mdoc-setup.js';
import type { Metrics } from '../metrics.js';
import type { RetrievalProxy } from '../server-retrieval/proxy.js';

export type StoredSession = Session<Summary>;

/** What the parts that run sessions share. */
export interface SessionContext {
  readonly config: Config;
  readonly store: SessionStore<Summary>;
  readonly handoff: Handoff;
  readonly prompts: PromptStore;
  readonly hub: EventHub;
  readonly keys: CardKeys;
  readonly mdoc: MdocSetup;
  readonly proxy: RetrievalProxy;
  readonly trust: () => TrustStore;
  /** Has the status lists that an mdoc names fetched, in the background, for the documents that follow. */
  readonly askForStatusLists: (data: MdocData) => void;
  /** The time at which documents are judged. Leases and expiry always use the real time. */
  readonly clock: () => Date;
  /** How long a gateway may be silent before others take it for dead. */
  readonly leaseMs: number;
  readonly logger: Logger;
  readonly metrics: Metrics;
}
