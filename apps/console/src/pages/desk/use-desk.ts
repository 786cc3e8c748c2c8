// What is happening at one reader. Personal data lives in this state, and nowhere else.
import { useRef, useState } from 'react';
import { api } from '../../api/client.js';
import { useEvents } from '../../api/events.js';
import { isPassing } from '../../api/queries.js';
import type { GatewayEvent, Reader, ReaderState, Session } from '../../api/types.js';

const RETRY_MS = 1000;
const TRIES = 5;

/** Known from an event, until the session itself has been fetched. */
type Current = Pick<Session, 'id' | 'state'> & Partial<Session> & { readonly steps: readonly string[] };

export interface Desk {
  readonly readerState?: ReaderState;
  readonly current?: Current;
  readonly error?: Error;
  readonly clear: () => void;
}

export function useDesk(readerId: string): Desk {
  const [readerState, setReaderState] = useState<ReaderState>();
  const [current, setCurrent] = useState<Current>();
  const [error, setError] = useState<Error>();
  /** Counts what has happened, so that a slow answer never puts an earlier traveller back on the screen. */
  const turn = useRef(0);
  /** The newest session that the desk has known of, and whether its result has been shown. */
  const last = useRef<{ id?: string; shown: boolean }>(undefined);

  function follow(id: string, state: Session['state']): void {
    turn.current++;
    last.current = { id, shown: false };
    setError(undefined);
    setCurrent((before) => ({ ...(before?.id === id ? before : { steps: [] }), id, state, needs: undefined }));
  }

  async function load(id: string, state: Session['state']): Promise<void> {
    follow(id, state);
    const mine = turn.current;
    // Only a caller that waits is given what an mdoc shares without its being retained.
    const query = { wait: state === 'ended' ? 1 : undefined };
    for (let tries = 1; turn.current === mine; tries++) {
      const answer = await api<Session>(`v1/sessions/${id}`, { query }).catch((failure: unknown) => failure as Error);
      if (turn.current !== mine) {
        return;
      }
      if (!(answer instanceof Error)) {
        // If it has ended meanwhile, that event is on its way.
        if (answer.state !== 'ended' || state === 'ended') {
          last.current = { id, shown: state === 'ended' };
          setCurrent((before) => ({ ...answer, steps: before?.steps ?? [] }));
        }
        return;
      }
      if (!isPassing(answer) || tries === TRIES) {
        setCurrent(undefined);
        setError(answer);
        return;
      }
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }

  /** A result that came while the link was down is not shown: its traveller may have gone, and the next be waiting. */
  async function catchUp(): Promise<void> {
    const mine = turn.current;
    const [reader, { sessions }] = await Promise.all([
      api<Reader>(`v1/readers/${encodeURIComponent(readerId)}`),
      api<{ sessions: Session[] }>('v1/sessions', { query: { readerId, limit: 5 } }),
    ]);
    setReaderState(reader.state);
    setError(undefined);
    const running =
      sessions.find(({ state }) => state === 'reading') ?? sessions.find(({ state }) => state === 'armed');
    const [newest] = sessions;
    if (turn.current !== mine) {
      return;
    }
    if (running) {
      await load(running.id, running.state);
    } else if (newest && last.current && (newest.id !== last.current.id || !last.current.shown)) {
      const isStillThere = reader.state === 'card-present';
      await (isStillThere ? load(newest.id, 'ended') : Promise.resolve().then(clear));
    } else {
      last.current = { id: newest?.id, shown: true };
    }
  }

  function clear(): void {
    turn.current++;
    setCurrent(undefined);
  }

  function onConnect(): void {
    catchUp().catch(setError);
  }

  function onEvent({ type, sessionId = '', state, step }: GatewayEvent): void {
    switch (type) {
      case 'reader.status':
        setReaderState(state);
        break;
      case 'session.armed':
        void load(sessionId, 'armed');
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
        void load(sessionId, 'ended');
        break;
      case 'events.missed':
        onConnect();
    }
  }

  useEvents({ onConnect, onEvent }, readerId);
  return { readerState, current, error, clear };
}
