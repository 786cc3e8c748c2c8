// Follows /v1/events. EventSource cannot send a header, and a credential must not go in an address.
import { createParser } from 'eventsource-parser';
import { useEffect, useEffectEvent } from 'react';
import { createStore } from '../ui/store.js';
import { ApiError, type Call, api, piecesOf, request } from './client.js';
import type { GatewayEvent } from './types.js';

/** The gateway sends something every 15 s. A link that dies without a word must not pass for a quiet reader. */
const SILENCE_MS = 35_000;
/** While a verdict is up, that is too long. In ticks of a second. */
const WATCH = { askEvery: 2, patience: 6 };
const RETRY_MS = { first: 500, most: 5000 };

export type Connection = 'none' | 'connecting' | 'live' | 'lost';
export const connection = createStore<Connection>('none');

let dropStream: (() => void) | undefined;

interface Listener {
  /** Called at each connection, for the caller to fetch the present state. No event falls between the two. */
  readonly onConnect: () => void;
  readonly onEvent: (event: GatewayEvent) => void;
}

async function listen(query: Call['query'], listener: Listener, stopped: AbortSignal): Promise<void> {
  const silent = new AbortController();
  const giveUp = (dropStream = silent.abort.bind(silent, undefined));
  const giveUpLater = (): number => setTimeout(giveUp, SILENCE_MS);
  let timer = giveUpLater();
  const parser = createParser({
    onEvent: ({ data }) => {
      listener.onEvent(JSON.parse(data) as GatewayEvent);
    },
  });
  try {
    const response = await request('v1/events', { query, signal: AbortSignal.any([stopped, silent.signal]) });
    stopped.throwIfAborted();
    listener.onConnect();
    connection.set('live');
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

/**
 * Asks the gateway again and again, and takes the stream for broken when no answer comes. Returns how to stop. It
 * counts ticks, so that a page which was itself too busy to hear an answer does not blame the link.
 */
export function watchLink(): () => void {
  const stop = new AbortController();
  let unanswered = 0;
  const timer = setInterval(() => {
    if (++unanswered > WATCH.patience) {
      dropStream?.();
    } else if (unanswered % WATCH.askEvery === 0) {
      api('v1/me', { signal: stop.signal }).then(
        () => (unanswered = 0),
        (error: unknown) => (unanswered = error instanceof ApiError && error.status === 429 ? 0 : unanswered),
      );
    }
  }, 1000);
  return () => {
    clearInterval(timer);
    stop.abort();
  };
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
