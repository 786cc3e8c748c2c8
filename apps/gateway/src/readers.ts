import { HEARTBEAT_MS, type ReaderStatus } from '#messaging';
import type { Config } from '#runtime';
import type { AgentStore, Reader, ReaderState, ReaderStatusStore } from '#store';
import { profileFor } from './profiles.js';
import { type Reach, inReach } from './reach.js';
import { Refusal } from './refusal.js';
import type { Tasks } from './timing.js';

/** Three missed heartbeats. */
const OFFLINE_AFTER_MS = 3.5 * HEARTBEAT_MS;

export interface ReaderView extends Reader {
  readonly profile: string;
  readonly state: ReaderState;
  readonly seenAt?: string;
  /** As its agent last gave them. */
  readonly capabilities?: object;
  readonly parts?: readonly object[];
}

type Report = ReaderStatus & { readonly agentId: string };

/** The enrolled readers, and what their agents last said of them. */
export class Readers {
  /** The newest report of each reader that has one on its way to the store. */
  readonly #latest = new Map<string, Report>();

  constructor(
    private readonly config: Config,
    private readonly agents: AgentStore,
    private readonly statuses: ReaderStatusStore,
    private readonly tasks: Tasks,
  ) {}

  /** One write at a time for a reader, so that an older report never lands on a newer one. */
  report(agentId: string, { readerId, state, capabilities, parts }: ReaderStatus): void {
    const writing = this.#latest.has(readerId);
    this.#latest.set(readerId, { agentId, readerId, state, capabilities, parts });
    if (!writing) {
      this.tasks.run('A reader’s status could not be stored', this.#store(readerId));
    }
  }

  expire(): Promise<void> {
    return this.statuses.expire(Date.now() - OFFLINE_AFTER_MS);
  }

  async list(reach: Reach = {}): Promise<ReaderView[]> {
    return this.#describe((await this.agents.listReaders()).filter(({ group }) => inReach(reach, group)));
  }

  async get(id: string, reach: Reach = {}): Promise<ReaderView> {
    const reader = await this.agents.findReader(id);
    const [view] = await this.#describe(reader && inReach(reach, reader.group) ? [reader] : []);
    if (!view) {
      throw new Refusal('not-found', 'No enrolled agent has this reader.');
    }
    return view;
  }

  async #store(readerId: string): Promise<void> {
    try {
      let stored: Report | undefined;
      for (let report = this.#latest.get(readerId); report && report !== stored; report = this.#latest.get(readerId)) {
        const group = (await this.agents.findReader(readerId))?.group;
        await this.statuses.report({ ...report, group });
        stored = report;
      }
    } finally {
      this.#latest.delete(readerId);
    }
  }

  async #describe(readers: readonly Reader[]): Promise<ReaderView[]> {
    const statuses = await this.statuses.get(readers.map(({ id }) => id));
    const byReader = new Map(statuses.map((status) => [`${status.agentId} ${status.readerId}`, status]));
    return readers.map(({ id, agentId, group }) => {
      const status = byReader.get(`${agentId} ${id}`);
      return {
        id,
        agentId,
        group,
        profile: profileFor(this.config, id),
        state: status?.state ?? 'offline',
        seenAt: status?.seenAt,
        capabilities: status?.capabilities,
        parts: status?.parts,
      };
    });
  }
}
