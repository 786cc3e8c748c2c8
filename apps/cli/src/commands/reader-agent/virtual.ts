// The hands that lay specimens on an agent's virtual readers.
import { type Interface, createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { type VirtualReader, followForeground } from '#reader-agent';
import { note } from '../../render/terminal.js';
import type { Specimen } from '../specimens/format.js';

type Specimens = ReadonlyMap<string, Specimen>;

const LINES = 'present SPECIMEN [READER], place SPECIMEN [READER], scan SPECIMEN [READER], remove [READER]';

function present(reader: VirtualReader, specimen: Specimen, withScan = true): Promise<unknown> {
  return 'wallet' in specimen
    ? reader.presentPhone(specimen.wallet())
    : reader.present(specimen.chip(), withScan ? specimen.scan : undefined);
}

export async function presentInTurn(
  reader: VirtualReader,
  specimens: Specimens,
  pauseMs: number,
  signal: AbortSignal,
): Promise<void> {
  for (;;) {
    for (const specimen of specimens.values()) {
      if (signal.aborted) {
        return;
      }
      await present(reader, specimen);
      reader.remove();
      await sleep(pauseMs, undefined, { ref: false });
    }
  }
}

/** Returns what is wrong with the line, if anything. */
export function obey(line: string, readers: readonly VirtualReader[], specimens: Specimens): string | undefined {
  const [word = '', ...rest] = line.trim().split(/\s+/);
  const verb = word.toLowerCase();
  const name = verb === 'remove' ? undefined : rest.shift();
  const specimen = specimens.get(name?.toLowerCase() ?? '');
  const reader = rest.length === 0 ? readers[0] : readers.find(({ id }) => id === rest[0]);
  if (!['present', 'place', 'scan', 'remove'].includes(verb) || rest.length > 1) {
    return verb === '' ? undefined : `Expected one of: ${LINES}`;
  }
  if (!reader) {
    return `The readers are: ${readers.map(({ id }) => id).join(', ')}`;
  }
  if (verb === 'remove') {
    reader.remove();
  } else if (!specimen) {
    return `The specimens are: ${[...specimens.keys()].join(', ')}`;
  } else if (verb !== 'scan') {
    void present(reader, specimen, verb === 'present');
  } else if ('wallet' in specimen) {
    return 'A phone has no scan of its own: present it';
  } else if (specimen.scan) {
    reader.scan(specimen.scan);
  }
  return undefined;
}

export function followInput(readers: readonly VirtualReader[], specimens: Specimens, signal: AbortSignal): void {
  note(`Type one of: ${LINES}`);
  const onLine = (line: string): void => {
    const problem = obey(line, readers, specimens);
    if (problem !== undefined) {
      note(problem);
    }
  };
  let lines: Interface | undefined;
  followForeground((foreground) => {
    if (foreground) {
      (lines ??= createInterface({ input: process.stdin, signal }).on('line', onLine)).resume();
    } else {
      lines?.pause();
    }
  }, signal);
  signal.addEventListener('abort', () => process.stdin.destroy());
}
