import { z } from 'zod';
import type { PartKind } from '../parts.js';
import { Assignment, isForDocuments } from './assignment.js';
import { diagnosePcsc } from './diagnose.js';
import { type PcscOptions, PcscPart } from './part.js';
import { PcscService } from './service.js';

// All the stations of a process share the system's readers.
const service = new PcscService();
const assignment = new Assignment();

export const pcsc: PartKind<PcscOptions> = {
  options: z.strictObject({
    name: z.string().trim().min(1).max(128).optional(),
    extendedLength: z.boolean().optional(),
  }),
  create: (options) => new PcscPart(options, service, assignment),
  diagnose: (options) => diagnosePcsc(service, options),
  claims: ({ name }) => (name === undefined ? [] : [`the card reader "${name.toLowerCase()}"`]),
};

/** Tells whether a card reader is plugged in: as soon as that is known, and then at any change. Returns what ends that. */
export function watchCardReaders(listener: (found: boolean) => void): () => void {
  return service.watch((state) => {
    listener(state.status === 'up' && state.slots.some(({ name }) => isForDocuments(name)));
  });
}
