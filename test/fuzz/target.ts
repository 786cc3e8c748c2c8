import { FormatError } from '#pki';
import { type Mutator, mutateBytes } from './mutate/bytes.js';
import type { Choices } from './mutate/choices.js';

/** Twice the largest file of a chip. */
export const MAX_INPUT_BYTES = 1024 * 1024;
/** A longer input is tried, but not changed again. */
export const MAX_VARIED_BYTES = 32 * 1024;

export interface Target {
  /** Knows the format. A quarter of the changes do not. */
  readonly mutator?: Mutator;
  /** A whole exchange with a card. It is slow, and ends in a result whatever the card holds. */
  readonly isReading?: boolean;
  /** Inputs that `run` takes without an error. */
  seeds(): Buffer[] | Promise<Buffer[]>;
  /** Unless it is a reading, it may throw a `FormatError`, and nothing else. What it returns must turn into JSON. */
  run(input: Buffer): unknown;
}

/** A variation on one of the inputs, with up to four changes. */
export function variation({ mutator = mutateBytes }: Target, inputs: readonly Buffer[], choose: Choices): Buffer {
  let bytes = choose.of(inputs);
  for (let left = choose.of([1, 1, 1, 2, 2, 4]); left > 0 && bytes.length <= MAX_VARIED_BYTES; left--) {
    bytes = (choose.oneIn(4) ? mutateBytes : mutator)(bytes, choose.of(inputs), choose).subarray(0, MAX_INPUT_BYTES);
  }
  return bytes;
}

/** What the input makes the target throw, if it may not. */
export async function faultOf(target: Target, input: Buffer): Promise<Error | undefined> {
  try {
    JSON.stringify(await target.run(input));
    return undefined;
  } catch (error) {
    return error instanceof FormatError && !target.isReading ? undefined : (error as Error);
  }
}
