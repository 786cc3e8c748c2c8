export const SECRET_NAMES = ['pin', 'new-pin', 'can', 'puk', 'resetting-code', 'biometric', 'new-biometric'] as const;
export type SecretName = (typeof SECRET_NAMES)[number];

/** `wrong`: the last answer cost a try. `malformed`: it did not reach the card. The others are the PIN's state. */
export const SECRET_CAUSES = ['required', 'wrong', 'malformed', 'suspended', 'blocked'] as const;

/** What the holder must enter before a session can go on. */
export interface SecretPrompt {
  readonly secret: SecretName;
  readonly cause: (typeof SECRET_CAUSES)[number];
  /** Of the PIN, where the card has said. */
  readonly triesLeft?: number;
  /** From a signature card: the holder's own words, by which they know that the terminal is genuine. It is personal. */
  readonly displayMessage?: string;
}

/**
 * Gets a secret from the holder, or rejects with an `Aborted`. An answer pays for one try at most: a protocol that
 * needs another, for whatever reason, asks again.
 */
export type AskSecret = (prompt: SecretPrompt) => Promise<string>;
