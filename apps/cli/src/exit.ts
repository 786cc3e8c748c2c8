export const Exit = { Valid: 0, Invalid: 1, Usage: 2, Undecided: 3 } as const;
export type ExitStatus = (typeof Exit)[keyof typeof Exit];

export const VERDICT_EXIT = {
  valid: Exit.Valid,
  invalid: Exit.Invalid,
  indeterminate: Exit.Undecided,
  aborted: Exit.Undecided,
} as const;

/** Wrong usage or unreadable input: the message is printed as it is, and the exit status is 2. */
export class UsageError extends Error {
  override readonly name = 'UsageError';
}
