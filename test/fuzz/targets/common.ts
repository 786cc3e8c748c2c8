import { FormatError, attempt } from '#pki';

export const at = new Date('2026-06-01T12:00:00Z');
/** The quickest to verify. */
export const key = { type: 'ec', curve: 'P-256', named: true } as const;

/** Gives the input to every parser. Throws the last `FormatError` if none takes it. */
export function withEach(input: Buffer, ...parsers: ((input: Buffer) => unknown)[]): unknown[] {
  const outcomes = parsers.map((parse) => attempt(() => parse(input)));
  if (outcomes.every((outcome) => outcome instanceof FormatError)) {
    throw outcomes.at(-1);
  }
  return outcomes;
}

/** For a parser whose result is not JSON. */
export const only = (parse: (input: Buffer) => unknown) => (input: Buffer) => void parse(input);

export const json = (value: unknown) => Buffer.from(JSON.stringify(value));
