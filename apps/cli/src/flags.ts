// Parsers for the values of flags.
import { InvalidArgumentError } from 'commander';

const MAX_SECONDS = 86_400;

/** For a flag that can be repeated. */
export const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export function secondsFrom(least: number): (text: string) => number {
  return (text) => {
    const value = Number(text.trim().replace(/s$/i, ''));
    if (!(value >= least && value <= MAX_SECONDS)) {
      throw new InvalidArgumentError(`Give a number of seconds from ${least} to ${MAX_SECONDS}.`);
    }
    return value;
  };
}
