import { expect, it } from '@jest/globals';
import { TopicAdmin } from './topic-admin.js';

const topic = { name: 'uplink', partitions: 1, retentionMs: 1000 };

/** A broker whose policy refuses one setting. */
function refusing(setting, type) {
  const created = [];
  const admin = {
    connect: async () => undefined,
    disconnect: async () => undefined,
    listTopics: async () => [],
    async createTopics({ topics: [{ configEntries }] }) {
      const names = configEntries.map(({ name }) => name);
      if (names.includes(setting)) throw Object.assign(new Error('Topic creation errors'), { errors: [{ type }] });
      created.push(names);
    },
  };
  return { topics: new TopicAdmin({ admin: () => admin }), created };
}

it.each(['POLICY_VIOLATION', 'INVALID_CONFIG'])('leaves compression to a broker that answers %s', async (type) => {
  const { topics, created } = refusing('compression.type', type);
  await topics.ensure([topic]);
  expect(created).toEqual([['retention.ms', 'segment.ms']]);
});

it('never does without the retention', async () => {
  await expect(refusing('retention.ms', 'POLICY_VIOLATION').topics.ensure([topic])).rejects.toThrow('POLICY_VIOLATION');
});
