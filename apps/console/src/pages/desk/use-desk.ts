// What is happening at one reader. Personal data lives in this state, and nowhere else.
import { useRef, useState } from 'react';
import { api } from '../../api/client.js';
import { useEvents } from '../../api/events.js';
import { isPassing } from '../../api/queries.js';
import type { GatewayEvent, Reader, ReaderState, Session } from '../../api/types.js';

const RETRY_MS = 1000;
const TRIES = 5;

/** Known from an event, until the session itself has been fetched. */
type Known = Pick<Session, 'id'> & Partial<Session>;

export interface Desk {
  readonly readerState?: ReaderState;
  /** The session of the document that is being read, or has just been. */
  readonly current?: Known & { readonly steps: readonly string[] };
  /** The one that waits for the next document. A gate arms it at once, so it must not push a verdict away. */
  readonly armed?: Known;
  readonly error?: Error;
  readonly clear: () => void;
}

/** What events need to know of the ones before them, which may not have been drawn yet. */
interface Memory {
  /** Counts what has happened, so that a slow answer never puts an earlier traveller back on the screen. */
  turn: number;
  armedId?: string;
  /** The newest session with a document. `vacated`: the reader has been empty since its verdict. */
  last?: { readonly id?: string; phase: 'reading' | 'ended' | 'vacated'; shown: boolean };
}

export function useDesk(readerId: string): Desk {
  const [readerState, setReaderState] = useState<ReaderState>();
  const [current, setCurrent] = useState<Desk['current']>();
  const [armed, setArmed] = useState<Known>();
  const [error, setError] = useState<Error>();
  const memory = useRef<Memory>({ turn: 0 }).current;

  function clear(): void {
    memory.turn++;
    setCurrent(undefined);
  }

  function arm(session: Known | undefined): void {
    memory.armedId = session?.id;
    setArmed(session);
  }

  function follow(id: string, phase: 'reading' | 'ended'): void {
    memory.turn++;
    memory.last = { id, phase, shown: false };
    if (memory.armedId === id) {
      arm(undefined);
    }
    setError(undefined);
    setCurrent((before) => ({ ...(before?.id === id ? before : { steps: [] }), id, needs: undefined }));
  }

  async function load(id: string, phase: 'reading' | 'ended'): Promise<void> {
    follow(id, phase);
    const { turn, last } = memory;
    // Only a caller that waits is given what an mdoc shares without its being retained.
    const query = { wait: phase === 'ended' ? 1 : undefined };
    for (let tries = 1; memory.turn === turn; tries++) {
      const answer = await api<Session>(`v1/sessions/${id}`, { query }).catch((failure: unknown) => failure as Error);
      if (memory.turn !== turn) {
        return;
      }
      if (!(answer instanceof Error)) {
        // If it has ended meanwhile, that event is on its way.
        if (last && answer.state === phase) {
          last.shown = phase === 'ended';
          setCurrent((before) => ({ ...answer, steps: before?.steps ?? [] }));
        }
        return;
      }
      if (!isPassing(answer) || tries === TRIES) {
        clear();
        setError(answer);
        return;
      }
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }

  /** A result that came while the link was down is shown only if a document still lies there. */
  async function catchUp(): Promise<void> {
    // The verdict from before the gap may be about someone who has gone.
    clear();
    const { turn, last, armedId } = memory;
    const [reader, { sessions }] = await Promise.all([
      api<Reader>(`v1/readers/${encodeURIComponent(readerId)}`),
      api<{ sessions: Session[] }>('v1/sessions', { query: { readerId, limit: 5 } }),
    ]);
    setReaderState(reader.state);
    setError(undefined);
    if (memory.turn !== turn) {
      return;
    }
    if (memory.armedId === armedId) {
      arm(sessions.find(({ state }) => state === 'armed'));
    }
    const newest = sessions.find(({ openedAt }) => openedAt);
    const wasMissed = last !== undefined && (newest?.id !== last.id || !last.shown);
    if (newest?.state === 'reading') {
      await load(newest.id, 'reading');
    } else if (newest && wasMissed && reader.state === 'card-present') {
      await load(newest.id, 'ended');
    } else {
      memory.last = { id: newest?.id, phase: 'ended', shown: true };
    }
  }

  function onConnect(): void {
    catchUp().catch(setError);
  }

  /** The next document can lie there a while before its session opens, and the last verdict is not about it. */
  function onStatus(state: ReaderState | undefined): void {
    const { last } = memory;
    setReaderState(state);
    if (last?.phase === 'ended' && state === 'idle') {
      last.phase = 'vacated';
    } else if (last?.phase === 'vacated' && state !== 'idle') {
      clear();
    }
  }

  /** The event does not say what it is armed for. Without that, the words on the screen are general ones. */
  async function onArmed(id: string): Promise<void> {
    arm({ id });
    const session = await api<Session>(`v1/sessions/${id}`).catch(() => undefined);
    if (session?.state === 'armed' && memory.armedId === id) {
      arm(session);
    }
  }

  function onEvent({ type, sessionId = '', state, step }: GatewayEvent): void {
    switch (type) {
      case 'reader.status':
        onStatus(state);
        break;
      case 'session.armed':
        void onArmed(sessionId);
        break;
      case 'session.reading':
      case 'session.answered':
        follow(sessionId, 'reading');
        break;
      case 'session.needs':
        void load(sessionId, 'reading');
        break;
      case 'session.progress':
        setCurrent((before) =>
          before?.id === sessionId && step ? { ...before, steps: [...before.steps, step] } : before,
        );
        break;
      case 'session.ended':
        if (memory.armedId === sessionId) {
          arm(undefined);
        } else {
          void load(sessionId, 'ended');
        }
        break;
      case 'events.missed':
        onConnect();
    }
  }

  useEvents({ onConnect, onEvent }, readerId);
  return { readerState, current, armed, error, clear };
}
