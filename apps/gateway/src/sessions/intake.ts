import { randomUUID } from 'node:crypto';
import type { Opening } from '#messaging';
import type { AbortReason } from '#protocols';
import type { AgentStore } from '#store';
import type { Summary } from '../audit/records.js';
import { requestFor } from '../mdoc-setup.js';
import { profileFor } from '../profiles.js';
import type { SessionContext } from './context.js';
import type { Outcomes } from './outcomes.js';

/** Sessions remembered while the store or the audit log is down: an hour of a busy terminal. */
const MAX_UNRECORDED = 10_000;

export interface Arrival extends Opening {
  /** For its session, unless it claims an armed one. */
  readonly newId: string;
  /** Called once the store knows of it. From then on a sweep ends it, should this gateway die. */
  readonly onStored?: () => void;
}

export function arrivalOf(opening: Opening, onStored?: () => void): Arrival {
  return { ...opening, newId: randomUUID(), onStored };
}

/** Enters each opening in the store, so that it gets an outcome whether or not it is served. */
export class Intake {
  readonly #unrecorded = new Set<Arrival>();

  constructor(
    private readonly context: SessionContext,
    private readonly outcomes: Outcomes,
    private readonly agents: AgentStore,
  ) {}

  /** @param leaveArmed For one that will not be read: the reader's armed session waits for the next. */
  async open(arrival: Arrival, leaveArmed: boolean): ReturnType<SessionContext['store']['open']> {
    const { config, store, leaseMs } = this.context;
    const { id, newId, agentId, readerId, isPhone, onStored } = arrival;
    const group = (await this.agents.findReader(readerId))?.group;
    const mdoc = isPhone && ({ kind: 'mdoc', request: requestFor(config, readerId) } as const);
    const session = { id: newId, agentId, readerId, group, profile: profileFor(config, readerId), ...mdoc };
    const opened = await store.open({ id, session, leaseMs, leaveArmed });
    onStored?.();
    return opened;
  }

  /** Ends it unread. `undefined` when it has been seen before. */
  async turnAway(arrival: Arrival, reason: AbortReason): Promise<Summary | undefined> {
    const opened = await this.open(arrival, true);
    return 'session' in opened
      ? this.outcomes.conclude(opened.session.id, this.outcomes.aborted(opened.session, reason))
      : undefined;
  }

  /** For one that ended while no outcome could be recorded. */
  postpone(arrival: Arrival): void {
    if (this.#unrecorded.size < MAX_UNRECORDED) {
      this.#unrecorded.add(arrival);
    } else {
      arrival.onStored?.();
    }
  }

  async recordLate(): Promise<void> {
    for (const arrival of this.#unrecorded) {
      const opened = await this.open(arrival, true);
      const session = 'session' in opened ? opened.session : await this.context.store.get(opened.duplicateOf);
      if (session) {
        await this.outcomes.conclude(session.id, this.outcomes.aborted(session, 'internal-error'), { takeOver: true });
      }
      this.#unrecorded.delete(arrival);
    }
  }
}
