import { FormatError } from './errors.js';

/** Runs a parser, and returns its `FormatError` instead of throwing it. */
export function attempt<T>(parse: () => T): T | FormatError {
  try {
    return parse();
  } catch (error) {
    if (error instanceof FormatError) {
      return error;
    }
    throw error;
  }
}
