import { StartupError } from '#runtime';

/** The version of every format in docs/storage.md. Each is stored with its own, so that they can part ways. */
export const VERSION = 1;

export function encode(value: object): string {
  return JSON.stringify({ version: VERSION, ...value });
}

/** `undefined` for text that is not a JSON object, such as a line that a crash cut short. */
export function tryDecode(text: string, what: string): object | undefined {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    return undefined;
  }
  const version = (value as { version?: unknown } | null)?.version;
  if (typeof version === 'number' && version > VERSION) {
    throw new StartupError(`${what} has format version ${version}, from a newer idgate; this one reads ${VERSION}`);
  }
  return version === VERSION ? (value as object) : undefined;
}

export function decode(text: string, what: string): object {
  const value = tryDecode(text, what);
  if (value === undefined) {
    throw new StartupError(`${what} is damaged; restore it from a backup`);
  }
  return value;
}

/** A change that the stored state does not allow, such as a name that is taken. The message is for the user. */
export class ConflictError extends Error {
  override readonly name = 'ConflictError';

  /** @param holder The id of the agent or session that is in the way. */
  constructor(
    message: string,
    readonly holder: string,
  ) {
    super(message);
  }
}
