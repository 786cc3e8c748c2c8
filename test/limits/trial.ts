import { FormatError } from '#pki';

/** Input of one shape, in any size, against one figure of docs/limits.md. */
export interface Trial {
  /** The row, and which of its figures: the first by default. */
  readonly limit: string | readonly [row: string, figure: number];
  readonly shape: string;
  /** `size` is in the figure's unit. */
  make(size: number): unknown;
  run(input: unknown): unknown;
  /** The refusal, in the error or the result. Without it the input only has to be answered, up to the limit. */
  readonly refusal?: RegExp;
  /** How far past the limit the refusal may come, where input is counted in chunks. */
  readonly slack?: number;
}

export const repeated = (bytes: Buffer | string, times: number) =>
  Buffer.alloc(Buffer.byteLength(bytes) * Math.floor(times), bytes);

/** What `build` makes of as much filling as gives exactly `length` bytes; at least what it makes of none. */
export function sized(length: number, build: (filling: Buffer) => Buffer, fill: Buffer | string = 'A'): Buffer {
  let bytes = build(Buffer.alloc(0));
  for (let filling = 0, tries = 0; bytes.length !== length && tries < 20; tries++) {
    filling = Math.max(0, filling + length - bytes.length);
    bytes = build(Buffer.alloc(filling, fill));
  }
  return bytes;
}

/** The message of a `FormatError`, or the result if that is text. Any other error is thrown. */
export async function outcomeOf(run: () => unknown): Promise<string> {
  try {
    const result = await run();
    return typeof result === 'string' ? result : '';
  } catch (error) {
    if (error instanceof FormatError) return error.message;
    throw error;
  }
}
