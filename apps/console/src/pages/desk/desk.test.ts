// Orders of events and answers that a real network gives only now and then.
import { afterEach, beforeEach, expect, it, jest } from '@jest/globals';
import { ApiError } from '../../api/client.js';
import { Desk } from './desk.js';

beforeEach(() => void jest.useFakeTimers());
afterEach(() => void jest.useRealTimers());

async function openDesk() {
  const gateway = { state: 'idle', sessions: [], failures: 0, delayMs: 0 };
  const answer = (path) =>
    path.startsWith('v1/readers')
      ? { state: gateway.state }
      : path === 'v1/sessions'
        ? { sessions: gateway.sessions }
        : gateway.sessions.find(({ id }) => path.endsWith(id));
  const desk = new Desk('gate', async (path) => {
    if (gateway.failures-- > 0) {
      throw new ApiError(503, 'Unavailable');
    }
    const text = JSON.stringify(answer(path));
    await new Promise((resolve) => setTimeout(resolve, gateway.delayMs));
    return JSON.parse(text);
  });
  /** `+A` opens the session A, `-A` ends it, and any other word is a state of the reader. */
  function happen(word) {
    const sessionId = word.slice(1);
    if (word.startsWith('+')) {
      gateway.sessions.unshift({ id: sessionId, state: 'reading', openedAt: 'now' });
      return { type: 'session.reading', sessionId };
    }
    if (word.startsWith('-')) {
      Object.assign(answer(sessionId), { state: 'ended', result: { verdict: 'valid' } });
      return { type: 'session.ended', sessionId };
    }
    return { type: 'reader.status', state: (gateway.state = word) };
  }
  async function hear(words) {
    for (const word of words.split(' ')) {
      desk.onEvent(happen(word));
      await jest.advanceTimersByTimeAsync(1);
    }
  }
  async function shown() {
    await jest.advanceTimersByTimeAsync(10_000);
    const { current, missedId } = desk.view.get();
    return current ? `${current.result ? 'verdict' : 'progress'} ${current.id}` : missedId ? 'missed' : 'nothing';
  }
  desk.onConnect();
  await shown();
  return { desk, gateway, hear, shown, miss: (words) => words.split(' ').forEach(happen) };
}

it.each([
  ['the document stays', 'reading +A -A card-present', 'verdict A'],
  ['it is taken away after its verdict', 'reading +A -A card-present idle', 'verdict A'],
  ['it is taken away before its verdict', 'reading +A idle -A', 'verdict A'],
  ['the statuses come late', 'card-present +A idle card-present -A reading card-present', 'verdict A'],
  ['the last one’s leaving is told late', 'reading +A -A +B idle card-present reading -B card-present', 'verdict B'],
  ['the next arrives', 'reading +A -A idle card-present', 'nothing'],
  ['it left before its verdict, and the next arrives', 'reading +A idle -A card-present', 'nothing'],
  ['the next arrives before its verdict', 'reading +A idle card-present -A', 'nothing'],
  ['it ends while the next is read', 'reading +A +B -A', 'progress B'],
  ['it ends after the next', 'reading +A +B -B -A', 'verdict B'],
  ['the reader goes offline', 'reading +A -A card-present offline', 'nothing'],
])('when %s (%s), shows %s', async (_, events, expected) => {
  const { hear, shown } = await openDesk();
  await hear(events);
  expect(await shown()).toBe(expected);
});

it('does not let a slow answer bring the last traveller back', async () => {
  const { gateway, hear, shown } = await openDesk();
  gateway.delayMs = 500;
  await hear('reading +A -A +B');
  expect(await shown()).toBe('progress B');
});

it.each([
  ['idle', 'nothing'],
  ['idle reading +B', 'progress B'],
  ['idle reading +B -B idle', 'nothing'],
  // This document may be a third, which waits for its scan.
  ['idle reading +B -B idle card-present', 'missed'],
])('after a gap in the events (%s), shows %s', async (missed, expected) => {
  const { desk, hear, miss, shown } = await openDesk();
  await hear('reading +A -A card-present');
  miss(missed);
  desk.onEvent({ type: 'events.missed' });
  expect(desk.view.get().current).toBeUndefined();
  expect(await shown()).toBe(expected);
});

it('catches up although the first try fails', async () => {
  const { desk, gateway, miss, shown } = await openDesk();
  miss('reading +A');
  gateway.failures = 2;
  desk.onConnect();
  expect(await shown()).toBe('progress A');
});

it('does not put an old state of the reader over a newer one, or wait for a session that has ended', async () => {
  const { desk, gateway, hear, miss, shown } = await openDesk();
  miss('reading +A');
  gateway.delayMs = 500;
  desk.onConnect();
  await hear('offline');
  await shown();
  expect(desk.view.get().readerState).toBe('offline');
  desk.onConnect();
  await hear('card-present -A');
  expect(await shown()).toBe('missed');
  await hear('idle');
  expect(await shown()).toBe('nothing');
});
