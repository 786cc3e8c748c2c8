// Follows /v1/events. EventSource cannot send a header, and a credential must not go in an address.
import { createParser } from 'eventsource-parser';
import { useEffect, useEffectEvent } from 'react';
import { createStore } from '../ui/store.js';
import { type Call, piecesOf, request } from './client.js';
import type { GatewayEvent } from './types.js';

/** The gateway sends something every 15 s. A link that dies without a word must not pass for a quiet reader. */
const SILENCE_MS = 35_000;
const RETRY_MS = { first: 500, most: 5000 };

export type Connection = 'none' | 'connecting' | 'live' | 'lost';
export const connection = createStore<Connection>('none');

interface Listener {
  /** Called at each connection, for the caller to fetch the present state. No event falls between the two. */
  readonly onConnect: () => void;
  readonly onEvent: (event: GatewayEvent) => void;
}

async function listen(query: Call['query'], listener: Listener, stopped: AbortSignal): Promise<void> {
  const silent = new AbortController();
  const giveUpLater = (): number => setTimeout(silent.abort.bind(silent, undefined), SILENCE_MS);
  let timer = giveUpLater();
  const parser = createParser({
    onEvent: ({ data }) => {
      listener.onEvent(JSON.parse(data) as GatewayEvent);
    },
  });
  try {
    const response = await request('v1/events', { query, signal: AbortSignal.any([stopped, silent.signal]) });
    stopped.throwIfAborted();
    connection.set('live');
    listener.onConnect();
    for await (const piece of piecesOf(response)) {
      clearTimeout(timer);
      timer = giveUpLater();
      parser.feed(piece);
    }
  } finally {
    clearTimeout(timer);
    silent.abort();
  }
}

async function follow(query: Call['query'], listener: Listener, stopped: AbortSignal): Promise<void> {
  const isStopped = (): boolean => stopped.aborted;
  connection.set('connecting');
  for (let wait = RETRY_MS.first; !isStopped(); wait = Math.min(2 * wait, RETRY_MS.most)) {
    await listen(query, listener, stopped).catch(() => undefined);
    if (!isStopped()) {
      wait = connection.get() === 'live' ? RETRY_MS.first : wait;
      connection.set('lost');
      await new Promise((resolve) => setTimeout(resolve, wait * (0.75 + Math.random() / 2)));
    }
  }
}

/** One page at a time has a stream. With a reader, it is that reader's, and has the steps of its sessions. */
export function useEvents(listener: Listener, readerId?: string): void {
  const onConnect = useEffectEvent(listener.onConnect);
  const onEvent = useEffectEvent(listener.onEvent);
  useEffect(() => {
    const stop = new AbortController();
    void follow(readerId === undefined ? {} : { readerId, progress: 'true' }, { onConnect, onEvent }, stop.signal);
    return () => {
      stop.abort();
      connection.set('none');
    };
  }, [readerId]);
}
