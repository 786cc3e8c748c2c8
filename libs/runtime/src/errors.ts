/** A setting that cannot be used. The message names the setting, and never quotes a secret. */
export class ConfigError extends Error {
  override readonly name = 'ConfigError';
}

/** Something that a process needs is not there: a port, a server, a folder. The message is one line for the user. */
export class StartupError extends Error {
  override readonly name = 'StartupError';
}

/** The `code` of a system error, such as `ENOENT`. */
export function errorCode(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}

/** The message of whatever was thrown, with the credentials of any URL in it taken out. */
export function errorMessage(error: unknown): string {
  const message = (error as { message?: unknown } | null | undefined)?.message;
  const text = typeof message === 'string' ? message || (errorCode(error) ?? 'unknown error') : String(error);
  return text.replace(/(\/\/)[^\s/]*@/g, '$1***@');
}

export interface Fault {
  readonly type: string;
  readonly code?: string;
  readonly frames: readonly string[];
}

/**
 * An exception without its message, for one that was thrown while personal data was being handled: Node and
 * libraries quote their input in messages.
 */
export function describeFault(error: unknown): Fault {
  const { name, message, stack } = (error ?? {}) as Partial<Error>;
  const text = typeof stack === 'string' ? stack : '';
  const trace = typeof message === 'string' && message !== '' ? text.replace(message, '') : text;
  const frames = trace.split('\n').flatMap((line) => /^ {4}at (.*:\d+:\d+\)?)$/.exec(line)?.[1] ?? []);
  return { type: typeof name === 'string' ? name : typeof error, code: errorCode(error), frames };
}
