// The fleet's last hour: the newest sessions that the gateway lists, and then every event.
import { useEffect, useRef, useState } from 'react';
import { api } from '../../api/client.js';
import { useEvents } from '../../api/events.js';
import { queryClient, refresh } from '../../api/queries.js';
import type { GatewayEvent, Reader, ReaderState, Session } from '../../api/types.js';
import type { Reading } from './statistics.js';

const WINDOW_MS = 3_600_000;
const MAX_READINGS = 20_000;
/** Events are gathered and drawn together, however many there are. */
const DRAW_EVERY_MS = 1000;

export interface Activity {
  readonly readings: readonly Reading[];
  readonly now: number;
}

function showStates(states: ReadonlyMap<string, ReaderState>): void {
  queryClient.setQueriesData<{ readers: Reader[] }>(
    { queryKey: ['v1/readers'] },
    (data) => data && { readers: data.readers.map((each) => ({ ...each, state: states.get(each.id) ?? each.state })) },
  );
}

export function useActivity(): Activity | undefined {
  const [activity, setActivity] = useState<Activity>();
  const heard = useRef({
    readings: new Map<string, Reading>(),
    opened: new Map<string, number>(),
    states: new Map<string, ReaderState>(),
    changed: false,
  });

  function onConnect(): void {
    refresh('v1/readers');
    void api<{ sessions: Session[] }>('v1/sessions', { query: { limit: 500 } })
      .catch(() => ({ sessions: [] }))
      .then(({ sessions }) => {
        for (const { id, readerId, openedAt, endedAt, result } of sessions.toReversed()) {
          // One that was armed and never met a document says nothing of its reader.
          if (openedAt && endedAt && result) {
            const ended = Date.parse(endedAt);
            heard.current.readings.set(id, {
              readerId,
              verdict: result.verdict,
              endedAt: ended,
              ms: ended - Date.parse(openedAt),
            });
          } else if (openedAt && !heard.current.readings.has(id)) {
            heard.current.opened.set(id, Date.parse(openedAt));
          }
        }
        heard.current.changed = true;
      });
  }

  function onEvent({ type, time, readerId = '', sessionId = '', state, verdict }: GatewayEvent): void {
    const { readings, opened, states } = heard.current;
    const openedAt = opened.get(sessionId);
    if (type === 'reader.status' && state) {
      states.set(readerId, state);
    } else if (type === 'session.reading') {
      opened.set(sessionId, Date.parse(time));
    } else if (type === 'session.ended' && verdict && (openedAt !== undefined || verdict !== 'aborted')) {
      const endedAt = Date.parse(time);
      readings.set(sessionId, { readerId, verdict, endedAt, ms: openedAt && endedAt - openedAt });
      opened.delete(sessionId);
      heard.current.changed = true;
    } else if (type === 'events.missed') {
      onConnect();
    }
  }

  useEvents({ onConnect, onEvent });

  useEffect(() => {
    let drawnAt = 0;
    const timer = setInterval(() => {
      const { readings, states, changed } = heard.current;
      const now = Date.now();
      if (now - drawnAt < DRAW_EVERY_MS) {
        return;
      }
      if (states.size > 0) {
        showStates(new Map(states));
        states.clear();
      }
      if (changed || (drawnAt > 0 && now - drawnAt >= 5 * DRAW_EVERY_MS)) {
        for (const [id, { endedAt }] of readings) {
          if (endedAt < now - WINDOW_MS || readings.size > MAX_READINGS) {
            readings.delete(id);
          }
        }
        const kept = [...readings.values()];
        // The gateway's clock may be ahead of this one.
        setActivity({ readings: kept, now: kept.reduce((most, { endedAt }) => Math.max(most, endedAt), now) });
        [heard.current.changed, drawnAt] = [false, now];
      }
    }, DRAW_EVERY_MS / 2);
    return () => {
      clearInterval(timer);
    };
  }, []);
  return activity;
}
