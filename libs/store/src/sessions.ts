import { emit } from './events.js';
import { ConflictError, decode, encode } from './format.js';
import type { Keyring } from './keyring.js';
import { RETRY, type Table, type Write, readAll, untilCommitted } from './table/table.js';

/** A result without its `data`. The store looks no further into it. */
export interface Outcome {
  readonly verdict: string;
  readonly reason?: string;
}

/** Never personal data: that is sealed under keys of its own, which expire sooner. */
export interface Session<O extends Outcome = Outcome> {
  readonly id: string;
  readonly state: 'armed' | 'reading' | 'ended';
  readonly origin: 'api' | 'reader';
  readonly readerId: string;
  readonly agentId: string;
  /** The reader's group when the session began. It stays, wherever the reader goes. */
  readonly group?: string;
  readonly profile: string;
  /** Set once it is known. A session without it is taken for a passport's. */
  readonly kind?: 'mdoc' | 'eid' | 'signature-card';
  /** The name of a request profile, or of a task. A release that does not know the name turns every document away. */
  readonly request?: string;
  readonly createdAt: string;
  /** The API key that armed it. */
  readonly keyId?: string;
  /** Whether it was armed with an MRZ or a CAN, and no task. */
  readonly hasAccessKey?: boolean;
  /** Whether it was armed with a task: something to do with a card, other than reading a passport as usual. */
  readonly hasTask?: boolean;
  /** Until when it waits for a document. */
  readonly expiresAt?: string;
  readonly openedAt?: string;
  /** The id that the agent gave it. */
  readonly presentationId?: string;
  readonly endedAt?: string;
  readonly result?: O;
  /** When each step ran. */
  readonly timeline?: object;
}

type NewSession = Pick<Session, 'id' | 'readerId' | 'agentId' | 'group' | 'profile' | 'kind' | 'request'>;

export interface Presentation {
  /** The id that the agent gave it. */
  readonly id: string;
  /** The session to start, unless the reader is armed. */
  readonly session: NewSession;
  readonly leaseMs: number;
  readonly leaveArmed?: boolean;
}

interface Ending {
  readonly data?: unknown;
  readonly timeline?: object;
  readonly leaseMs: number;
}

/** What a session was armed with. */
interface Orders {
  readonly accessKey?: unknown;
  readonly task?: unknown;
}

export type Opened<O extends Outcome> =
  | ({ readonly session: Session<O> } & Orders)
  /** The id of the session that this presentation has had before. */
  | { readonly duplicateOf: string };

/** Far longer than the link accepts a `session.opened` for. */
const PRESENTATION_TTL_MS = 3_600_000;
/** Longer than a session can be open, so that a result stays listed for as long as it is kept. */
const LISTED_EXTRA_MS = 2 * 3_600_000;
/** Sessions that need attention at some time: an armed one's expiry, or the end of a lease. */
const DUE = 'sessions-due';
const ARMED = 'sessions-armed';

const sessionKey = (id: string): string => `session:${id}`;
const armedKey = (readerId: string): string => `armed:${readerId}`;
const personalKey = (id: string, part: 'access-key' | 'task' | 'data'): string => `personal:${id}:${part}`;
const listOf = (readerId?: string): string => (readerId === undefined ? 'sessions' : `sessions:${readerId}`);
const listOfGroup = (group: string, readerId?: string): string =>
  `group-sessions:${group}${readerId === undefined ? '' : `:${readerId}`}`;
const iso = (time: number): string => new Date(time).toISOString();

export class SessionStore<O extends Outcome = Outcome> {
  constructor(
    private readonly table: Table,
    private readonly keyring: Keyring,
    private readonly ttl: { readonly armedTtlMs: number; readonly dataTtlMs: number; readonly resultTtlMs: number },
  ) {}

  /** Reserves the reader's next presentation. Throws a `ConflictError` while another session has it. */
  arm(request: NewSession & Pick<Session, 'keyId'>, accessKey?: object, task?: object): Promise<Session<O>> {
    return untilCommitted(async () => {
      const { id, readerId, group } = request;
      const armed = await this.#armed(request);
      if (armed.session) {
        throw new ConflictError('The reader is already armed', armed.session.id);
      }
      const now = Date.now();
      const expiresAt = now + this.ttl.armedTtlMs;
      const times = { createdAt: iso(now), expiresAt: iso(expiresAt) };
      const given = { hasAccessKey: !!accessKey && !task, hasTask: task && true };
      const session: Session<O> = { ...request, state: 'armed', origin: 'api', ...given, ...times };
      const writes: Write[] = [
        ...this.#save(session, expiresAt),
        ...this.#list(session, now),
        { op: 'index', index: ARMED, member: id, score: expiresAt },
        { op: 'set', key: armedKey(readerId), value: encode({ sessionId: id }), expiresAt },
        ...this.#sealOrders(id, { accessKey, task }, expiresAt),
        emit({ type: 'session.armed', sessionId: id, readerId, group }),
      ];
      return (await this.table.commit(writes, [[armedKey(readerId), armed.pointer]])) ? session : RETRY;
    });
  }

  /** Claims the reader's armed session, or starts a new one. Its access key or task is handed out once. */
  open({ id, session: fresh, leaseMs, leaveArmed }: Presentation): Promise<Opened<O>> {
    const seenKey = `presentation:${fresh.agentId}:${id}`;
    return untilCommitted<Opened<O>>(async () => {
      const [[seen], armed] = await Promise.all([
        readAll<{ sessionId: string }>(this.table, [seenKey]),
        this.#armed(fresh),
      ]);
      if (seen) {
        return { duplicateOf: seen.sessionId };
      }
      const now = Date.now();
      const claimed = leaveArmed ? undefined : armed.session;
      const start = claimed ?? { ...fresh, origin: 'reader' as const, createdAt: iso(now) };
      const [kind, request] = [fresh.kind ?? start.kind, start.request ?? fresh.request];
      const presented = { agentId: fresh.agentId, kind, request };
      const session: Session<O> = { ...start, ...presented, state: 'reading', openedAt: iso(now), presentationId: id };
      const { id: sessionId, readerId, group } = session;
      const orders = claimed && (await this.#unsealOrders(claimed));
      const committed = await this.table.commit(
        [
          ...this.#save(session, now + leaseMs),
          ...(claimed ? this.#disarm(sessionId) : this.#list(session, now)),
          { op: 'set', key: seenKey, value: encode({ sessionId }), expiresAt: now + PRESENTATION_TTL_MS },
          emit({ type: 'session.reading', sessionId, readerId, group }),
        ],
        [
          [seenKey, undefined],
          [armedKey(readerId), armed.pointer],
          [sessionKey(sessionId), claimed && armed.text],
        ],
      );
      return committed ? { session, ...orders } : RETRY;
    });
  }

  /** Notes what kind of document a running session has found, and what it asks of it. */
  async identify(id: string, found: Pick<Session, 'kind' | 'request'>): Promise<void> {
    const { text, session } = await this.#read(id);
    if (session?.state === 'reading') {
      const key = sessionKey(id);
      await this.table.commit([{ op: 'set', key, value: encode({ ...session, ...found }) }], [[key, text]]);
    }
  }

  async reportProgress({ id, readerId, group }: Session<O>, step: string): Promise<void> {
    await this.table.commit([emit({ type: 'session.progress', sessionId: id, readerId, group, step })]);
  }

  /** Stores the result, unless the session has one. It stays due until `settle`, in case it is never published. */
  end(id: string, result: O, { data, timeline, leaseMs }: Ending): Promise<Session<O> | undefined> {
    return untilCommitted(async () => {
      const { text, session } = await this.#read(id);
      if (!session || session.state === 'ended') {
        return session;
      }
      const now = Date.now();
      const ended: Session<O> = { ...session, state: 'ended', endedAt: iso(now), result, timeline };
      const { verdict, reason } = result;
      const writes: Write[] = [
        ...this.#save(ended, now + leaseMs, now + this.ttl.resultTtlMs),
        ...(session.state === 'armed' ? this.#disarm(id) : []),
        ...(data === undefined ? [] : [this.#seal(personalKey(id, 'data'), data, now + this.ttl.dataTtlMs)]),
        emit({
          type: 'session.ended',
          sessionId: id,
          readerId: session.readerId,
          group: session.group,
          verdict,
          reason,
        }),
      ];
      return (await this.table.commit(writes, [[sessionKey(id), text]])) ? ended : RETRY;
    });
  }

  countArmed(): Promise<number> {
    return this.table.count(ARMED);
  }

  async settle(id: string): Promise<void> {
    await this.table.commit([{ op: 'unindex', index: DUE, member: id }]);
  }

  async renewLeases(ids: readonly string[], leaseMs: number): Promise<void> {
    const score = Date.now() + leaseMs;
    await this.table.commit(ids.map((member) => ({ op: 'rescore', index: DUE, member, score })));
  }

  /** The ids of sessions whose time or lease has run out. Each goes to one caller, and is due again after `leaseMs`. */
  async takeDue(leaseMs: number, limit = 200): Promise<string[]> {
    const due = await this.table.members(DUE, { upTo: Date.now(), limit });
    const take = async (member: string): Promise<string[]> => {
      const [key, score] = [`sweep:${member}`, Date.now() + leaseMs];
      const writes: Write[] = [
        { op: 'set', key, value: encode({}), expiresAt: score, volatile: true },
        { op: 'rescore', index: DUE, member, score },
      ];
      return (await this.table.commit(writes, [[key, undefined]])) ? [member] : [];
    };
    return (await Promise.all(due.map(take))).flat();
  }

  async get(id: string): Promise<Session<O> | undefined> {
    return (await this.#read(id)).session;
  }

  /** The `data` of a session's result; `undefined` once it has expired. */
  data(id: string): Promise<unknown> {
    return this.#unseal(personalKey(id, 'data'));
  }

  /** Newest first. With `groups`, only the sessions of those. */
  async recent({
    readerId,
    groups,
    limit,
  }: {
    readerId?: string;
    groups?: readonly string[];
    limit: number;
  }): Promise<Session<O>[]> {
    const lists = groups?.map((group) => listOfGroup(group, readerId)) ?? [listOf(readerId)];
    const ids = await Promise.all(lists.map((list) => this.table.members(list, { descending: true, limit })));
    return (await readAll<Session<O>>(this.table, ids.flat().map(sessionKey)))
      .filter(({ group }) => !groups || (group !== undefined && groups.includes(group)))
      .sort((a, b) => Date.parse(b.createdAt) - Date.parse(a.createdAt))
      .slice(0, limit);
  }

  async #read(id: string): Promise<{ text?: string; session?: Session<O> }> {
    const [text] = await this.table.get(sessionKey(id));
    return { text, session: text === undefined ? undefined : (decode(text, 'A session') as Session<O>) };
  }

  /**
   * The pointer outlives its session's wait, so it counts only while the session itself is armed. Nor does it count once
   * the reader is in another group, whose passenger would otherwise answer that session.
   */
  async #armed({ readerId, group }: NewSession): Promise<{ pointer?: string; text?: string; session?: Session<O> }> {
    const [pointer] = await this.table.get(armedKey(readerId));
    if (pointer === undefined) {
      return {};
    }
    const { text, session } = await this.#read((decode(pointer, 'An armed reader') as { sessionId: string }).sessionId);
    const waiting = session?.state === 'armed' && Date.now() < Date.parse(session.expiresAt ?? '');
    return waiting && session.group === group ? { pointer, text, session } : { pointer };
  }

  #save(session: Session<O>, dueAt: number, expiresAt?: number): Write[] {
    return [
      { op: 'set', key: sessionKey(session.id), value: encode(session), expiresAt },
      { op: 'index', index: DUE, member: session.id, score: dueAt },
    ];
  }

  #disarm(id: string): Write[] {
    return [
      { op: 'delete', key: personalKey(id, 'access-key') },
      { op: 'delete', key: personalKey(id, 'task') },
      { op: 'unindex', index: ARMED, member: id },
    ];
  }

  #list({ id, readerId, group }: Session<O>, now: number): Write[] {
    return [
      listOf(),
      listOf(readerId),
      ...(group === undefined ? [] : [listOfGroup(group), listOfGroup(group, readerId)]),
    ].flatMap((index): Write[] => [
      { op: 'index', index, member: id, score: now },
      { op: 'trim', index, below: now - this.ttl.resultTtlMs - LISTED_EXTRA_MS },
    ]);
  }

  /** A task's key is sealed with it. A release that knows no tasks would take a key alone for a passport's. */
  #sealOrders(id: string, orders: Orders, expiresAt: number): Write[] {
    if (orders.task) {
      return [this.#seal(personalKey(id, 'task'), orders, expiresAt)];
    }
    return orders.accessKey ? [this.#seal(personalKey(id, 'access-key'), orders.accessKey, expiresAt)] : [];
  }

  async #unsealOrders({ id, hasTask }: Session<O>): Promise<Orders | undefined> {
    return hasTask
      ? ((await this.#unseal(personalKey(id, 'task'))) as Orders | undefined)
      : { accessKey: await this.#unseal(personalKey(id, 'access-key')) };
  }

  /** Volatile, because a file would outlive its time whenever the gateway is not running. */
  #seal(key: string, value: unknown, expiresAt: number): Write {
    return { op: 'set', key, value: this.keyring.seal(key, value), expiresAt, volatile: true };
  }

  async #unseal(key: string): Promise<unknown> {
    const [text] = await this.table.get(key);
    return text === undefined ? undefined : this.keyring.open(key, text);
  }
}
