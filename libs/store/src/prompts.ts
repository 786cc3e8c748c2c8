import { randomUUID } from 'node:crypto';
import { emit } from './events.js';
import type { Handoff } from './handoff.js';
import type { Keyring } from './keyring.js';
import type { Session } from './sessions.js';
import type { Table, Write } from './table/table.js';

/** What a running session asks its caller for. The store looks no further into it. */
export interface Prompt {
  readonly id: string;
  readonly secret: string;
  readonly expiresAt: string;
}

interface Entry {
  readonly prompt: Prompt;
  /** Where in the handoff the answer waits. */
  readonly answerId?: string;
}

type Asker = Pick<Session, 'id' | 'readerId' | 'group'>;

/** The session's gateway looks for an answer every second. */
const ANSWER_TTL_MS = 10_000;

const keyOf = (sessionId: string): string => `personal:${sessionId}:prompt`;
const armedPinId = (sessionId: string): string => `armed-pin:${sessionId}`;

/**
 * Takes a PIN from whichever gateway has the caller to the one that reads the card. Only the question is stored. The
 * answer stays in memory, and can be taken once; a prompt takes one answer. So no request is ever worth two tries.
 */
export class PromptStore {
  constructor(
    private readonly table: Table,
    private readonly keyring: Keyring,
    private readonly handoff: Handoff,
  ) {}

  async ask({ id, readerId, group }: Asker, prompt: Prompt): Promise<void> {
    await this.table.commit([
      this.#seal(id, { prompt }),
      emit({ type: 'session.needs', sessionId: id, readerId, group, secret: prompt.secret }),
    ]);
  }

  /** The prompt that waits for an answer. */
  async pending(sessionId: string): Promise<Prompt | undefined> {
    const { entry } = await this.#read(sessionId);
    return entry?.answerId === undefined ? entry?.prompt : undefined;
  }

  /** False, and the value is dropped, unless that very prompt is still waiting. `null` declines it. */
  async answer({ id, readerId, group }: Asker, promptId: string, value: string | null): Promise<boolean> {
    const { text, entry } = await this.#read(id);
    if (entry?.prompt.id !== promptId || entry.answerId !== undefined) {
      return false;
    }
    const answerId = randomUUID();
    await this.handoff.hold(answerId, { value }, ANSWER_TTL_MS);
    const writes = [
      this.#seal(id, { ...entry, answerId }),
      emit({ type: 'session.answered', sessionId: id, readerId, group }),
    ];
    const committed = await this.table.commit(writes, [[keyOf(id), text]]);
    if (!committed) {
      this.handoff.drop(answerId);
    }
    return committed;
  }

  /** `undefined` while the prompt has no answer. An answer has no `value` when the gateway that held it is gone. */
  async take(sessionId: string, promptId: string): Promise<{ value?: string | null } | undefined> {
    const { entry } = await this.#read(sessionId);
    return entry?.prompt.id === promptId && entry.answerId !== undefined
      ? { ...((await this.handoff.take(entry.answerId)) as object | undefined) }
      : undefined;
  }

  async withdraw(sessionId: string): Promise<void> {
    await this.table.commit([{ op: 'delete', key: keyOf(sessionId) }]);
  }

  /** For a PIN that is given before the card has come. */
  holdArmedPin(sessionId: string, pin: string, ttlMs: number): Promise<void> {
    return this.handoff.hold(armedPinId(sessionId), pin, ttlMs);
  }

  async takeArmedPin(sessionId: string): Promise<string | undefined> {
    return (await this.handoff.take(armedPinId(sessionId))) as string | undefined;
  }

  /** Forgets it, if this process has it. */
  dropArmedPin(sessionId: string): void {
    this.handoff.drop(armedPinId(sessionId));
  }

  #seal(sessionId: string, entry: Entry): Write {
    const [key, expiresAt] = [keyOf(sessionId), Date.parse(entry.prompt.expiresAt)];
    return { op: 'set', key, value: this.keyring.seal(key, entry), expiresAt, volatile: true };
  }

  async #read(sessionId: string): Promise<{ text?: string; entry?: Entry }> {
    const [text] = await this.table.get(keyOf(sessionId));
    return { text, entry: text === undefined ? undefined : (this.keyring.open(keyOf(sessionId), text) as Entry) };
  }
}
