// Gets a PIN or another secret from the API's caller, in a running session. docs/secrets.md has the rules.
import { randomUUID } from 'node:crypto';
import { Aborted, type AskSecret, type SecretPrompt } from '#protocols';
import { pause } from '../timing.js';
import type { SessionContext } from './context.js';
import { type Reading, exchangeWithCard } from './reading.js';

/** What a session waits for. */
export interface Need extends SecretPrompt {
  /** An answer names it, so that a repeated request cannot answer the next question. */
  readonly id: string;
  readonly expiresAt: string;
}

/** Well within the time after which an agent takes a silent gateway for lost. */
const KEEP_ALIVE_MS = 1000;

/** `undefined` when the answer was lost with the gateway that took it. */
async function awaitAnswer(need: Need, reading: Reading, context: SessionContext): Promise<string | undefined> {
  const { session, signal } = reading;
  const { prompts, hub } = context;
  const answered = new AbortController();
  const stopListening = hub.listen((event) => {
    if (event.type === 'session.answered' && event.sessionId === session.id) {
      answered.abort();
    }
  });
  try {
    await prompts.ask(session, need);
    for (let wake = AbortSignal.any([signal, answered.signal]); Date.now() < Date.parse(need.expiresAt);) {
      // An empty batch tells the reader what is awaited, and finds out whether the card is still there.
      await exchangeWithCard(reading, [], { needs: need.secret });
      await pause(Math.min(KEEP_ALIVE_MS, Date.parse(need.expiresAt) - Date.now()), wake);
      signal.throwIfAborted();
      // The event may have been that of the question before. Then only the clock wakes this.
      wake = answered.signal.aborted ? signal : wake;
      const answer = await prompts.take(session.id, need.id);
      if (answer?.value === null) {
        break;
      }
      if (answer) {
        return answer.value;
      }
    }
    throw new Aborted('secret-required');
  } finally {
    stopListening();
    await prompts.withdraw(session.id);
  }
}

/**
 * A PIN that was given in advance answers only the first question, and only the plain one: the holder who gave it had
 * seen no display message, and did not know that the PIN is suspended.
 */
const takesArmedPin = ({ secret, cause, displayMessage }: SecretPrompt): boolean =>
  secret === 'pin' && cause === 'required' && displayMessage === undefined;

export function secretsFromCaller(reading: Reading, context: SessionContext): AskSecret {
  const { session, deadline } = reading;
  let isFirst = true;
  return (prompt) =>
    deadline.pausedFor(async () => {
      const armedPin = isFirst && session.hasTask ? await context.prompts.takeArmedPin(session.id) : undefined;
      isFirst = false;
      let value = takesArmedPin(prompt) ? armedPin : undefined;
      const expiresAt = new Date(Date.now() + context.config.secretTimeoutMs).toISOString();
      while (value === undefined) {
        value = await awaitAnswer({ ...prompt, id: randomUUID(), expiresAt }, reading, context);
      }
      return value;
    });
}
