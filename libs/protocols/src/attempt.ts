import { FormatError, attempt as valueOrError } from '#pki';

export type Attempt<T> =
  { readonly value: T; readonly error?: undefined } | { readonly value?: undefined; readonly error: FormatError };

/** Runs a decoder whose failure is a finding. Any error but unreadable input is a fault of ours, and goes on up. */
export function attempt<T>(decode: () => T): Attempt<T> {
  const outcome = valueOrError(decode);
  return outcome instanceof FormatError ? { error: outcome } : { value: outcome };
}
