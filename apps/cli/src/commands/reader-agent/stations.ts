// The readers of `reader-agent` and `serve`, from their flags.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { z } from 'zod';
import {
  type PartPlan,
  type Station,
  type StationPlan,
  VirtualReader,
  buildStation,
  defaultPlans,
  loadReadersFile,
  planPart,
  virtualPart,
} from '#reader-agent';
import type { Logger } from '#runtime';
import { UsageError } from '../../exit.js';
import { Display } from './display.js';
import { followInput, presentInTurn } from './virtual.js';

export interface StationFlags {
  /** `false` is the `--no-readers` of `serve`. */
  readonly readers?: string | false;
  readonly hook?: string;
  readonly virtual?: string;
  readonly every?: number;
  readonly json?: true;
}

export interface Stations {
  readonly readers: readonly Station[];
  /** Starts presenting specimens, if the readers are virtual. */
  present(signal: AbortSignal): void;
}

function virtualPlan(reader: VirtualReader): StationPlan {
  const kind = { options: z.unknown(), create: () => virtualPart(reader), diagnose: () => Promise.resolve([]) };
  return { id: reader.id, nfcPhones: false, parts: [{ type: 'virtual', kind, options: {} }], folder: process.cwd() };
}

async function hookPlans({ hook }: StationFlags): Promise<PartPlan[]> {
  return hook === undefined
    ? []
    : [await planPart({ type: 'hook', command: [existsSync(hook) ? resolve(hook) : hook] })];
}

/** Those of the readers file, or else each of `readerIds` with the devices that are found. */
export async function planStations(flags: StationFlags, readerIds: readonly string[]): Promise<StationPlan[]> {
  const plans = flags.readers ? await loadReadersFile(flags.readers) : await defaultPlans(readerIds);
  const hooks = await hookPlans(flags);
  return plans.map((plan) => ({ ...plan, parts: [...plan.parts, ...hooks] }));
}

export async function makeStations(
  flags: StationFlags,
  readerIds: readonly string[],
  logger: Logger,
): Promise<Stations> {
  const { virtual, every } = flags;
  const display = new Display(flags.json);
  const build = (plan: StationPlan): Station => buildStation(plan, logger, display);
  if (virtual === undefined) {
    return { readers: (await planStations(flags, readerIds)).map(build), present: () => undefined };
  }
  if (flags.readers) {
    throw new UsageError('Give either --readers or --virtual');
  }
  const specimens = await (await import('../specimens/folder.js')).loadSpecimens(virtual);
  const readers = readerIds.map((id) => new VirtualReader(id));
  const hooks = await hookPlans(flags);
  return {
    readers: readers.map(virtualPlan).map((plan) => build({ ...plan, parts: [...plan.parts, ...hooks] })),
    present(signal) {
      if (every === undefined) {
        followInput(readers, specimens, signal);
      } else {
        readers.forEach((reader) => void presentInTurn(reader, specimens, every * 1000, signal));
      }
    },
  };
}
