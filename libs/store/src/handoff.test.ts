import { afterEach, beforeEach, expect, it, jest } from '@jest/globals';
import { Handoff } from './handoff.js';

const TTL_MS = 5000;
const keyring = { seal: (_, value) => JSON.stringify(value), open: (_, sealed) => JSON.parse(sealed) };
const refuse = () => Promise.reject(new Error('Command timed out'));

/** Two gateways that hear each other. */
function cluster(faults = {}) {
  const listeners = new Map();
  const pubSub = {
    subscribe: async (channel, listener) => void listeners.set(channel, listener),
    unsubscribe: (channel) => void listeners.delete(channel),
    async publish(channel, message) {
      const listener = listeners.get(channel);
      listener?.(message);
      return listener ? 1 : 0;
    },
    ...faults,
  };
  return { holder: new Handoff(keyring, TTL_MS, pubSub), other: new Handoff(keyring, TTL_MS, pubSub), listeners };
}

beforeEach(() => void jest.useFakeTimers());
afterEach(() => void jest.useRealTimers());

it('gives a value to one taker, and only under its own id', async () => {
  const { holder, other, listeners } = cluster();
  await holder.hold('a', 'portrait');
  const taken = await Promise.all([other.take('b'), other.take('a'), other.take('a')]);
  expect([...taken, await holder.take('a'), listeners.size]).toEqual([undefined, 'portrait', undefined, undefined, 0]);
});

it.each([
  [TTL_MS - 1, 'portrait'],
  [TTL_MS, undefined],
])('after %i ms holds %s', async (ms, expected) => {
  const { holder, other } = cluster();
  await Promise.all([holder.hold('a', 'portrait'), holder.hold('b', 'portrait')]);
  jest.advanceTimersByTime(ms);
  expect([await holder.take('a'), await other.take('b')]).toEqual([expected, expected]);
});

it.each([
  ['Redis refuses to subscribe', { subscribe: refuse }],
  ['Redis refuses to publish', { publish: refuse }],
  ['the holder does not answer', { publish: async () => 1 }],
])('holds up no verdict and no caller when %s', async (_, faults) => {
  const { holder, other } = cluster(faults);
  await holder.hold('a', 'portrait');
  const taking = other.take('a');
  await jest.advanceTimersByTimeAsync(2000);
  expect([await taking, await holder.take('a')]).toEqual([undefined, 'portrait']);
});
