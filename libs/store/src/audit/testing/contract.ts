// What the audit log must do in the data folder and in Redis.
import { describe, expect, it } from '@jest/globals';
import { applyRetention } from '../retention.js';
import { record, verify } from './logs.js';

async function all(items) {
  const found = [];
  for await (const item of items) found.push(item);
  return found;
}

const report = async (audit) => verify(await all(audit.lines()), audit.keys);
const DAY = 86_400_000;

export function auditContract(setUp): void {
  describe('the audit log', () => {
    it('makes one signed chain of several writers, and finds any place in it', async () => {
      const { audit, open } = await setUp();
      const logs = [audit, (await open()).audit, (await open()).audit];
      const ids = Array.from({ length: 240 }, (_, i) => String(i));
      const write = async (log, writer) => {
        for (let i = 0; i < ids.length; i += 40) {
          await Promise.all(ids.slice(i, i + 40).map((id) => log.append(record(id, { writer, text: 'Zoë\n' }))));
          await (writer === 1 && i === 40 && log.checkpoint());
        }
      };
      await Promise.all(logs.map(write));
      await Promise.all(logs.map((log) => log.checkpoint()));

      expect(await report(audit)).toMatchObject({ status: 'whole', records: 720, uncovered: 0 });
      const records = await all(audit.read());
      expect(records.filter(({ writer }) => writer === 2).map(({ id }) => id)).toEqual(ids);
      for (const seq of [1, 2, 333, 719, 720]) {
        const entries = audit.entries(seq);
        expect((await entries.next()).value).toEqual(records[seq - 1]);
        await entries.return();
      }
      expect(await all(audit.entries(721))).toEqual([]);
    });

    it('takes one record for an id, in a race and after a restart', async () => {
      const { audit, open } = await setUp();
      const raced = await Promise.all(['first', 'second'].map((type) => audit.appendOnce(record('x', { type }))));
      await audit.settle('x');
      const later = await (await open()).audit.appendOnce(record('x', { type: 'third' }));
      expect([...raced, later]).toMatchObject(
        [true, false, false].map((appended) => ({ appended, record: { type: 'first', seq: 1 } })),
      );
      expect(await all(audit.read())).toHaveLength(1);
    });

    it('signs what another process left unsigned', async () => {
      const { audit, open } = await setUp();
      await audit.append(record(1));
      const next = (await open()).audit;
      await next.checkpoint();
      await audit.append(record(2));
      expect(await report(next)).toMatchObject({ status: 'whole', records: 2, uncovered: 1 });
    });

    it('deletes what is past its time while others write, and what remains verifies', async () => {
      const { audit, open } = await setUp();
      const other = (await open()).audit;
      await Promise.all([1, 2, 3].map((id) => audit.append(record(id))));
      await audit.checkpoint();
      await other.append(record(4));
      expect(await applyRetention(audit, DAY, Date.now() + DAY - 60_000)).toBeUndefined();

      const writing = (async () => {
        for (let id = 5; id < 15; id++) await other.append(record(id));
      })();
      expect(await applyRetention(audit, DAY, Date.now() + 2 * DAY)).toBe(3);
      await writing;
      await other.checkpoint();
      expect(await report(audit)).toMatchObject({ status: 'whole', first: { seq: 4 }, records: 12, trimmedThrough: 3 });
    });

    it('refuses a record from a newer release', async () => {
      const { audit } = await setUp();
      await audit.append({ ...record('x'), version: 2 });
      await expect(all(audit.read())).rejects.toThrow(/version 2, from a newer idgate/);
    });
  });
}
