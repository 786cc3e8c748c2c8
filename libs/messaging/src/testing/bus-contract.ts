import { randomBytes } from 'node:crypto';
import { afterEach, beforeEach, expect, it } from '@jest/globals';
import { type Bus, type Delivery, MAX_MESSAGE_BYTES, type Subscriber } from '../bus/bus.js';
import { until } from './until.js';

/** What every `Bus` does. */
export function busContract(connect: () => Promise<Bus>) {
  let bus: Bus;
  let topic: string;

  const message = (key: string, text: string | Buffer) => ({ key, headers: {}, value: Buffer.from(text) });
  const texts = (deliveries: Delivery[]) => deliveries.map(({ value }) => value.toString());
  const keys = Array.from({ length: 40 }, (_, i) => `reader-${i}`);

  async function listen(options: Partial<Subscriber> = {}) {
    const [got, lost] = [[], []] as [Delivery[], number[]];
    const subscription = await bus.subscribe({
      topic,
      onMessage: (delivery) => void got.push(delivery),
      onPartitionsLost: (partitions) => void lost.push(...partitions),
      ...options,
    });
    return { got, lost, subscription };
  }

  beforeEach(async () => {
    bus = await connect();
    topic = `contract-${randomBytes(6).toString('hex')}`;
    await bus.ensureTopics([{ name: topic, partitions: 4, retentionMs: 60_000 }]);
  });

  afterEach(() => bus.close());

  it.each([{ group: false }, { group: true }])('misses nothing published right after subscribing: %j', async (row) => {
    const { got, subscription } = await listen({ group: row.group ? topic : undefined });
    const sent = { key: 'gate-1', headers: { ce_type: 'é' }, value: Buffer.of(0, 255, 128) };
    await bus.publish(topic, sent);
    await until(() => got.length);
    expect(got).toEqual([{ ...sent, partition: expect.any(Number) }]);
    expect(subscription.connected).toBe(true);
  });

  it('gives each lone subscriber everything new, and nothing old', async () => {
    await bus.publish(topic, message('k', 'old'));
    const listeners = await Promise.all([listen(), listen()]);
    await bus.publish(topic, message('k', 'new'));
    await until(() => listeners.every(({ got }) => got.length > 0));
    expect(listeners.map(({ got }) => texts(got))).toEqual([['new'], ['new']]);
  });

  it('keeps the order of each key among messages that are published at once', async () => {
    const { got } = await listen();
    const sent = Array.from({ length: 400 }, (_, i) => message(keys[i % keys.length], String(i)));
    await Promise.all(sent.map((each) => bus.publish(topic, each)));
    await until(() => got.length >= sent.length);
    for (const key of keys) {
      const of = (list: { key: string; value: Buffer }[]) => list.filter((m) => m.key === key).map((m) => `${m.value}`);
      expect(of(got)).toEqual(of(sent));
    }
  });

  it('carries a burst of the largest messages, and refuses a larger one', async () => {
    const { got } = await listen();
    const large = [1, 2, 3].map(() => randomBytes(MAX_MESSAGE_BYTES - 100));
    await Promise.all(large.map((value) => bus.publish(topic, message('k', value))));
    await expect(bus.publish(topic, message('k', Buffer.alloc(MAX_MESSAGE_BYTES)))).rejects.toThrow('past the limit');
    await until(() => got.length >= 3);
    expect(got.map(({ value }, i) => value.equals(large[i]))).toEqual([true, true, true]);
  });

  it('goes on after a handler throws', async () => {
    const seen: string[] = [];
    await listen({
      onMessage: ({ value }) => {
        seen.push(value.toString());
        throw new Error('cannot handle it');
      },
    });
    await bus.publish(topic, message('k', 'first'));
    await bus.publish(topic, message('k', 'second'));
    await until(() => seen.includes('second'));
    expect(seen).toEqual(['first', 'second']);
  });

  it('shares partitions in a group, says which are lost, and hands them back', async () => {
    const first = await listen({ group: topic });
    const second = await listen({ group: topic });
    await until(() => first.lost.length > 0);
    expect(first.lost).toHaveLength(2);
    await Promise.all(keys.map((key) => bus.publish(topic, message(key, 'shared'))));
    await until(() => first.got.length + second.got.length >= keys.length);
    expect(new Set(second.got.map(({ partition }) => partition))).toEqual(new Set(first.lost));
    expect(first.got.filter(({ partition }) => first.lost.includes(partition))).toEqual([]);

    await second.subscription.close();
    expect(second.subscription.connected).toBe(false);
    await Promise.all(keys.map((key) => bus.publish(topic, message(key, 'alone'))));
    await until(() => texts(first.got).filter((text) => text === 'alone').length === keys.length);
    expect(first.got.length + second.got.length).toBe(2 * keys.length);
  });

  it('gives the next member a message that was kept by one that has left', async () => {
    const done = new Map<string, () => void>();
    const first = await listen({ group: topic, onMessage: ({ value }, keep) => void done.set(`${value}`, keep()) });
    await bus.publish(topic, message('k', 'finished'));
    await bus.publish(topic, message('k', 'unfinished'));
    await until(() => done.size === 2);
    const second = await listen({ group: topic });
    done.get('finished')!();
    await first.subscription.close();
    await until(() => texts(second.got).includes('unfinished'));
  });

  it('leaves a topic that exists as it is, and passes over a missing one when deleting', async () => {
    const { got } = await listen();
    await bus.ensureTopics([{ name: topic, partitions: 1, retentionMs: 1000 }]);
    await bus.deleteTopics([`${topic}-missing`]);
    await Promise.all(keys.map((key) => bus.publish(topic, message(key, key))));
    await until(() => got.length >= keys.length);
    expect(new Set(got.map(({ partition }) => partition)).size).toBe(4);
  });

  it('refuses to publish once closed', async () => {
    await bus.close();
    await expect(bus.publish(topic, message('k', 'late'))).rejects.toThrow('closed');
  });
}
