import { expect, it } from '@jest/globals';
import { Outbox, type TopicBatch } from './outbox.js';

const message = (text: string) => ({ key: 'k', headers: {}, value: Buffer.from(text) });

function outboxWith(fails: (topics: string[]) => boolean, retry = true) {
  const sends: string[][] = [];
  const outbox = new Outbox({
    async send(batches: TopicBatch[]) {
      await new Promise((resolve) => setImmediate(resolve));
      if (fails(batches.map(({ topic }) => topic))) {
        throw new Error('refused');
      }
      sends.push(batches.flatMap(({ messages }) => messages.map(({ value }) => value.toString())));
    },
    recover: async () => retry,
  });
  return { outbox, sends };
}

it('gathers what is published together into one send', async () => {
  const { outbox, sends } = outboxWith(() => false);
  await Promise.all(['a', 'b', 'a'].map((topic, i) => outbox.publish(topic, message(topic + i))));
  expect(sends).toEqual([['a0', 'a2', 'b1']]);
});

it('retries a failed send before anything later of its topic', async () => {
  let failures = 2;
  const later: Promise<void>[] = [];
  const { outbox, sends } = outboxWith(() => {
    if (failures > 0) {
      later.push(outbox.publish('a', message(`later ${later.length}`)));
    }
    return failures-- > 0;
  });
  await outbox.publish('a', message('first'));
  await Promise.all(later);
  expect(sends.flat()).toEqual(['first', 'later 0', 'later 1']);
});

it("does not let one topic's refusal fail another's messages", async () => {
  const { outbox } = outboxWith((topics) => topics.includes('forbidden'), false);
  const results = await Promise.allSettled(['forbidden', 'allowed'].map((t) => outbox.publish(t, message(t))));
  expect(results.map(({ status }) => status)).toEqual(['rejected', 'fulfilled']);
});

it('bounds what waits for a broker that is away, and gives it up on closing', async () => {
  const { outbox } = outboxWith(() => true);
  const large = { key: 'k', headers: {}, value: Buffer.alloc(800_000) };
  const results = Promise.all(Array.from({ length: 100 }, () => outbox.publish('a', large).catch((e) => e.message)));
  await outbox.close();
  expect(await results).toEqual([...Array(83).fill('refused'), ...Array(17).fill('Too many messages wait for Kafka')]);
});
