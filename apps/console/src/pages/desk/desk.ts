// What is happening at one reader, worked out from its events. Personal data lives in this state, and nowhere else.
import { type Call, isPassing } from '../../api/client.js';
import type { GatewayEvent, Reader, ReaderState, Session } from '../../api/types.js';
import { createStore } from '../../ui/store.js';

const RETRY_MS = 1000;
const TRIES = 5;

/** Known from an event, until the session itself has been fetched. */
type Known = Pick<Session, 'id'> & Partial<Session>;
type Phase = 'reading' | 'ended';

export interface DeskView {
  readonly readerState?: ReaderState;
  /** The session of the document that is being read, or has just been. */
  readonly current?: Known & { readonly steps: readonly string[] };
  /** The one that waits for the next document. A gate arms it at once, so it must not push a verdict away. */
  readonly armed?: Known;
  /** A session that ended unseen. Nothing says that the document which lies there now is the one that it read. */
  readonly missedId?: string;
  readonly error?: Error;
}

/** The newest session with a document. */
interface Last {
  readonly id?: string;
  phase: Phase;
  shown?: boolean;
  /** Its document has left, so whatever the reader holds from now on is another. */
  vacated?: boolean;
}

export class Desk {
  readonly view = createStore<DeskView>({});
  /** Counts what has happened, so that a slow answer never puts an earlier traveller back on the screen. */
  #turn = 0;
  #statuses = 0;
  #last?: Last;
  /** Whether `#last` is known to be the newest. It is not after a gap in the events. */
  #upToDate = false;

  constructor(
    private readonly readerId: string,
    private readonly api: <T>(path: string, call?: Call) => Promise<T>,
  ) {}

  readonly clear = (): void => {
    this.#turn++;
    this.#show({ current: undefined, missedId: undefined });
  };

  readonly onConnect = (): void => {
    this.#upToDate = false;
    // The verdict from before the gap may be about someone who has gone.
    this.clear();
    void this.#catchUp();
  };

  readonly onEvent = ({ type, sessionId = '', state, step }: GatewayEvent): void => {
    const { current } = this.view.get();
    switch (type) {
      case 'reader.status':
        this.#onStatus(state);
        break;
      case 'session.armed':
        void this.#onArmed(sessionId);
        break;
      case 'session.reading':
        this.#follow(sessionId, 'reading');
        break;
      case 'session.progress':
        if (current?.id === sessionId && step) {
          this.#show({ current: { ...current, steps: [...current.steps, step] } });
        }
        break;
      case 'session.answered':
      case 'session.needs':
      case 'session.ended':
        this.#onNews(type, sessionId);
        break;
      case 'events.missed':
        this.onConnect();
    }
  };

  #show(change: DeskView): void {
    this.view.set({ ...this.view.get(), ...change });
  }

  #onNews(type: string, id: string): void {
    const { armed, readerState } = this.view.get();
    const last = this.#last;
    if (!this.#upToDate) {
      this.onConnect();
    } else if (armed?.id === id) {
      this.#show({ armed: undefined });
    } else if (last?.id !== id) {
      // An earlier traveller's session can end after the next one has begun.
    } else if (type === 'session.answered') {
      this.#follow(id, 'reading');
    } else if (type === 'session.needs') {
      void this.#load(id, 'reading');
    } else if (last.vacated && readerState !== 'idle') {
      last.phase = 'ended';
      this.clear();
    } else {
      void this.#load(id, 'ended');
    }
  }

  /** The next document can lie there a while before its session opens, and the last verdict is not about it. */
  #onStatus(state: ReaderState | undefined): void {
    const [last, before] = [this.#last, this.view.get().readerState];
    this.#statuses++;
    this.#show({ readerState: state, ...(state === 'idle' && { missedId: undefined }) });
    if (last?.phase === 'reading') {
      // A status can come after the session that it preceded, so only the end of a reading counts as leaving.
      last.vacated = state !== 'reading' && (last.vacated === true || (before === 'reading' && state === 'idle'));
    } else if (last && state === 'idle') {
      last.vacated = true;
    } else if (this.#upToDate && (last?.vacated || state === 'offline')) {
      this.clear();
    }
  }

  /** The event does not say what it is armed for. Without that, the words on the screen are general ones. */
  async #onArmed(id: string): Promise<void> {
    this.#show({ armed: { id } });
    const session = await this.api<Session>(`v1/sessions/${id}`).catch(() => undefined);
    if (session?.state === 'armed' && this.view.get().armed?.id === id) {
      this.#show({ armed: session });
    }
  }

  #follow(id: string, phase: Phase): Last {
    const { current, armed } = this.view.get();
    const last = { id, phase, vacated: this.#last?.id === id && this.#last.vacated };
    this.#turn++;
    this.#last = last;
    this.#upToDate = true;
    this.#show({
      current: { ...(current?.id === id ? current : { steps: [] }), id, needs: undefined },
      armed: armed?.id === id ? undefined : armed,
      missedId: undefined,
      error: undefined,
    });
    return last;
  }

  /** `undefined` when it failed, or was overtaken by what has happened since. */
  async #fetch<T>(ask: () => Promise<T>): Promise<T | undefined> {
    const turn = this.#turn;
    for (let tries = 1; this.#turn === turn; tries++) {
      const answer = await ask().catch((failure: unknown) => failure as Error);
      if (this.#turn !== turn) {
        break;
      }
      if (!(answer instanceof Error)) {
        return answer;
      }
      if (!isPassing(answer) || tries === TRIES) {
        this.clear();
        this.#show({ error: answer });
        break;
      }
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
    return undefined;
  }

  async #load(id: string, phase: Phase): Promise<void> {
    const last = this.#follow(id, phase);
    // Only a caller that waits is given what an mdoc shares without its being retained.
    const query = { wait: phase === 'ended' ? 1 : undefined };
    const session = await this.#fetch(() => this.api<Session>(`v1/sessions/${id}`, { query }));
    const { current } = this.view.get();
    // If it has ended meanwhile, that event is on its way.
    if (session?.state === phase && current?.id === id) {
      last.shown = phase === 'ended';
      this.#show({ current: { ...session, steps: current.steps } });
    }
  }

  async #catchUp(): Promise<void> {
    const { readerId } = this;
    const [last, statuses, { armed }] = [this.#last, this.#statuses, this.view.get()];
    const askState = async (): Promise<void> => {
      const { state } = await this.api<Reader>(`v1/readers/${encodeURIComponent(readerId)}`);
      if (this.#statuses === statuses) {
        this.#show({ readerState: state });
      }
    };
    const askSessions = (): Promise<{ sessions: Session[] }> =>
      this.api('v1/sessions', { query: { readerId, limit: 5 } });
    const sessions = (await this.#fetch(() => Promise.all([askState(), askSessions()])))?.[1].sessions;
    if (!sessions) {
      return;
    }
    this.#show({ error: undefined });
    if (this.view.get().armed?.id === armed?.id) {
      this.#show({ armed: sessions.find(({ state }) => state === 'armed') });
    }
    const newest = sessions.find(({ openedAt }) => openedAt);
    if (newest?.state === 'reading') {
      await this.#load(newest.id, 'reading');
      return;
    }
    const wasMissed = last !== undefined && (newest?.id !== last.id || !last.shown);
    this.#last = { id: newest?.id, phase: 'ended', shown: true };
    this.#upToDate = true;
    this.#show({ missedId: wasMissed && this.view.get().readerState === 'card-present' ? newest?.id : undefined });
  }
}
