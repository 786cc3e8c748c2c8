import { randomUUID } from 'node:crypto';
import type { Scan } from '#messaging';
import { type MdocData, mergeRetention } from '#protocols';
import { type AgentStore, ConflictError } from '#store';
import { requestNamed } from '../mdoc-setup.js';
import { profileFor, profileNamed } from '../profiles.js';
import { type Reach, inReach } from '../reach.js';
import { Refusal } from '../refusal.js';
import { pause } from '../timing.js';
import { givenKey } from './access-key.js';
import type { Need } from './ask-secret.js';
import type { SessionContext, StoredSession } from './context.js';
import type { Outcomes } from './outcomes.js';
import { type Task, taskName } from './task.js';
import { type SessionView, viewOf } from './view.js';

export interface ArmRequest extends Reach {
  readonly readerId: string;
  /** The reader's own by default. */
  readonly profile?: string;
  /** What to ask of an mdoc. The reader's own by default. */
  readonly request?: string;
  /** Without one, the scan at the reader opens the chip. */
  readonly scan?: Scan;
  readonly task?: Task;
  /** For the task. It is good for one try. */
  readonly pin?: string;
  readonly keyId?: string;
}

export interface Waiter extends Reach {
  /** For a caller that may not read personal data. It does not use up what is given only once. */
  readonly withoutData?: boolean;
  readonly waitMs?: number;
  readonly signal?: AbortSignal;
  /** The caller's API key; none for a caller in this process. */
  readonly keyId?: string;
}

/** What a caller can do with sessions, at any instance. Each method throws a `Refusal` for what it will not do. */
export class Sessions {
  #arming = 0;
  #waiting = 0;

  constructor(
    private readonly context: SessionContext,
    private readonly outcomes: Outcomes,
    private readonly agents: AgentStore,
    private readonly nudge: (agentId: string, readerId: string) => void,
  ) {}

  async arm({ readerId, profile, request, scan, task, pin, keyId, groups }: ArmRequest): Promise<SessionView> {
    const { config, prompts } = this.context;
    const accessKey = givenKey(scan);
    const reader = await this.agents.findReader(readerId);
    if (!reader || !inReach({ groups }, reader.group)) {
      throw new Refusal('unknown-reader', 'No enrolled agent has this reader. GET /v1/readers lists those there are.');
    }
    const { name } = profileNamed(profile ?? profileFor(config, readerId));
    const named = request === undefined ? undefined : requestNamed(this.context.mdoc, request).name;
    const asked = { request: task ? taskName(task) : named, kind: task?.kind === 'passport' ? undefined : task?.kind };
    const { agentId, group } = reader;
    const wanted = { id: randomUUID(), readerId, agentId, group, profile: name, ...asked, keyId };
    if (pin !== undefined) {
      await prompts.holdArmedPin(wanted.id, pin, config.armedTtlMs);
    }
    const session = await this.#armWithinLimit(wanted, accessKey, task).catch((error: unknown) => {
      prompts.dropArmedPin(wanted.id);
      throw error;
    });
    this.nudge(reader.agentId, readerId);
    return viewOf(session);
  }

  /** Runs a request in one of the places for those that wait. It is refused before it has changed anything. */
  async inWaitingRoom<T>(waitMs: number, request: () => Promise<T>): Promise<T> {
    if (waitMs === 0) {
      return request();
    }
    if (this.#waiting >= this.context.config.maxWaits) {
      throw new Refusal('overloaded', 'Too many requests are waiting. Ask without `wait`, or follow /v1/events.');
    }
    this.#waiting++;
    try {
      return await request();
    } finally {
      this.#waiting--;
    }
  }

  /**
   * With its personal data, while that is kept. Waits up to `waitMs` for it to end or to need a secret, or until the
   * signal is aborted.
   */
  async get(id: string, waiter: Waiter = {}): Promise<SessionView> {
    const { session, needs } = await this.#awaitNews(id, waiter);
    const { timeline } = session;
    return waiter.withoutData
      ? { ...viewOf(session), timeline, needs: needs && { ...needs, displayMessage: undefined } }
      : { ...(await this.#withData(session, waiter)), timeline, needs };
  }

  /**
   * Gives a running session the secret that it has asked for. Each question takes one answer.
   * @param value `null` when the holder will not give it. The session then ends with the reason that it asked for.
   */
  async answer(id: string, needId: string, value: string | null, reach: Reach = {}): Promise<void> {
    const session = await this.#find(id, reach);
    if (session.state !== 'reading' || !(await this.context.prompts.answer(session, needId, value))) {
      throw new Refusal('not-asked', 'That question has been answered or is over. Nothing was sent to the card.');
    }
  }

  /** Newest first, without personal data. */
  async recent(query: Reach & { readerId?: string; limit: number }): Promise<SessionView[]> {
    return (await this.context.store.recent(query)).map((session) => viewOf(session));
  }

  /** Cancelling twice is the same as once. The gateway that is reading learns of it from the event feed. */
  async cancel(id: string, reach: Reach = {}): Promise<SessionView> {
    const session = await this.#find(id, reach);
    const { reason } = await this.outcomes.conclude(id, this.outcomes.aborted(session, 'cancelled'));
    if (reason !== 'cancelled') {
      throw new Refusal('session-ended', 'It ended before it could be cancelled, and its result stands.', {
        sessionId: id,
      });
    }
    return this.get(id);
  }

  async #awaitNews(id: string, waiter: Waiter): Promise<{ session: StoredSession; needs?: Need }> {
    const { waitMs = 0, signal } = waiter;
    const until = Date.now() + waitMs;
    let waiting = new AbortController();
    const stopWaiting = (): void => {
      waiting.abort();
    };
    const stopListening = this.context.hub.listen((event) => {
      if ((event.type === 'session.ended' || event.type === 'session.needs') && event.sessionId === id) {
        stopWaiting();
      }
    });
    signal?.addEventListener('abort', stopWaiting);
    try {
      for (; ; waiting = new AbortController()) {
        const session = await this.#find(id, waiter);
        const needs = session.state === 'reading' ? await this.context.prompts.pending(id) : undefined;
        if (session.result || needs || signal?.aborted || Date.now() >= until) {
          return { session, needs: needs as Need | undefined };
        }
        await pause(until - Date.now(), waiting.signal);
      }
    } finally {
      stopListening();
      signal?.removeEventListener('abort', stopWaiting);
    }
  }

  /** Those that are on their way to the store count too, so that a burst cannot pass the limit. */
  async #armWithinLimit(...request: Parameters<SessionContext['store']['arm']>): Promise<StoredSession> {
    const { config, store } = this.context;
    const ahead = this.#arming++;
    try {
      if (ahead + (await store.countArmed()) >= config.maxArmed) {
        throw new Refusal('overloaded', 'Too many sessions are armed. Try again when some have ended.');
      }
      return await store.arm(...request);
    } catch (error) {
      throw error instanceof ConflictError
        ? new Refusal('reader-armed', 'Wait for that session, or cancel it.', { sessionId: error.holder })
        : error;
    } finally {
      this.#arming--;
    }
  }

  /** What is not retained goes only to a caller that waits, is still there, and armed the session if anyone did. */
  async #withData(session: StoredSession, { waitMs = 0, signal, keyId }: Waiter): Promise<SessionView> {
    const { store, handoff } = this.context;
    const data = session.result && (await store.data(session.id));
    if (data === undefined || session.kind !== 'mdoc') {
      return viewOf(session, data, 'expired');
    }
    const isTheirs = keyId === undefined || session.keyId === undefined || keyId === session.keyId;
    const transient = waitMs > 0 && isTheirs && !signal?.aborted ? await handoff.take(session.id) : undefined;
    const whole = mergeRetention(data as MdocData, transient as MdocData | undefined);
    return { ...viewOf(session, whole), transientData: transient === undefined ? 'omitted' : 'included' };
  }

  /** Another group's session is answered like one that does not exist. */
  async #find(id: string, reach: Reach): Promise<StoredSession> {
    const session = await this.context.store.get(id);
    if (!session || !inReach(reach, session.group)) {
      throw new Refusal('not-found', 'There is no such session, or its result is no longer kept.');
    }
    return session;
  }
}
