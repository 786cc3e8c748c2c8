export interface MdocTimeouts {
  /** For reading what a tag offers. Until then it may as well be a card that hangs. */
  readonly tapMs: number;
  /** For the rest of a negotiated handover. ISO 18013-5 §8.2.3 asks for at least 30 s. */
  readonly handoverMs: number;
  /** From engagement to a connection. §8.2.3 asks for at least 30 s. */
  readonly connectMs: number;
  /** For each response, which waits for the holder's consent. §9.1.1.4 asks for at least 300 s. */
  readonly responseMs: number;
  /** For the last message and the disconnection. */
  readonly closeMs: number;
}

export const MDOC_TIMEOUTS: MdocTimeouts = {
  tapMs: 10_000,
  handoverMs: 30_000,
  connectMs: 30_000,
  responseMs: 300_000,
  closeMs: 1000,
};

/** Settles as the work does, unless the signal is aborted first. The work itself goes on. */
export function unlessAborted<T>(signal: AbortSignal, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const giveUp = (): void => {
      reject(signal.reason as Error);
    };
    if (signal.aborted) {
      giveUp();
    }
    signal.addEventListener('abort', giveUp, { once: true });
    void work.then(resolve, reject).finally(() => {
      signal.removeEventListener('abort', giveUp);
    });
  });
}

/** Settles as the work does, unless the signal is aborted or the time is up first. */
export async function within<T>(ms: number, signal: AbortSignal, expired: () => Error, work: Promise<T>): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const expiry = new Promise<never>((_, reject) => {
    timer = setTimeout(() => {
      reject(expired());
    }, ms);
  });
  try {
    return await unlessAborted(signal, Promise.race([work, expiry]));
  } finally {
    clearTimeout(timer);
  }
}

export async function pause(ms: number, signal: AbortSignal): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  try {
    await unlessAborted(signal, new Promise((resolve) => (timer = setTimeout(resolve, ms))));
  } finally {
    clearTimeout(timer);
  }
}

export interface Deferred<T> {
  readonly promise: Promise<T>;
  readonly resolve: (value: T) => void;
}

export function deferred<T = void>(): Deferred<T> {
  let resolve!: (value: T) => void;
  const promise = new Promise<T>((settle) => (resolve = settle));
  return { promise, resolve };
}
