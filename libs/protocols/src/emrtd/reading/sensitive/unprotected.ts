// Terminal authentication is optional for DG3 and DG4 (ICAO 9303-11 §7.1): a chip may give them to whoever opened it.
import type { ChipSession } from '../chip-session.js';
import { dataGroupFile } from '../files.js';
import type { Harvest } from './harvest.js';
import { SENSITIVE_GROUPS, isGroup } from './requests.js';

/** A group that the chip keeps back stays pending: a chip can have terminal authentication and not announce it. */
export async function readUnprotected(session: ChipSession, harvest: Harvest): Promise<void> {
  const wanted = harvest.pending.filter(isGroup).map((name) => ({ name, file: dataGroupFile(SENSITIVE_GROUPS[name]) }));
  const reader = session.newReader();
  reader.want(wanted.map(({ file }) => file));
  for (const { name, file } of wanted) {
    while (reader.outcome(file) === undefined) {
      await session.round(() => {
        reader.queueRound();
      });
    }
    const outcome = reader.outcome(file);
    if (outcome?.state === 'read') {
      harvest.groups.set(SENSITIVE_GROUPS[name], outcome);
      harvest.settle([name], 'read');
    }
  }
}
