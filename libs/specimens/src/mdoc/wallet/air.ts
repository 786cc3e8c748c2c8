/** Settles only when the signal is aborted: a scan for a device that is not there. */
export function nobodyAnswers(signal: AbortSignal): Promise<never> {
  return new Promise((_, reject) => {
    signal.throwIfAborted();
    signal.addEventListener('abort', () => {
      reject(signal.reason as Error);
    });
  });
}

/** One connection. As on a real stack, sending only queues, and what is still queued at disconnection is lost. */
export class AirLink {
  #open = true;

  constructor(
    signal: AbortSignal,
    private readonly onDropped: () => void,
  ) {
    signal.addEventListener('abort', () => (this.#open = false));
  }

  /** Queues a delivery, in either direction. */
  send(deliver: () => void): Promise<void> {
    if (!this.#open) {
      return Promise.reject(new Error('Not connected'));
    }
    this.post(deliver);
    return Promise.resolve();
  }

  /** The same for the wallet, which does not care whether the reader is still there. */
  post(deliver: () => void): void {
    setImmediate(() => {
      if (this.#open) {
        deliver();
      }
    });
  }

  /** The wallet disconnects, after all that it has queued. */
  drop(): void {
    this.post(() => {
      this.#open = false;
      this.onDropped();
    });
  }
}

export function* piecesOf(bytes: Buffer, size: number): Generator<{ piece: Buffer; last: boolean }> {
  for (let offset = 0; offset === 0 || offset < bytes.length; offset += size) {
    yield { piece: bytes.subarray(offset, offset + size), last: offset + size >= bytes.length };
  }
}
