import { deferred } from '#protocols/transport';

/** When each adapter of this process will have served all who wait for it. */
const queues = new Map<string, Promise<void>>();

/** Waits for those who asked earlier, and gives the function that ends this turn. */
export async function takeTurn(adapter: string, signal: AbortSignal): Promise<() => void> {
  signal.throwIfAborted();
  const earlier = queues.get(adapter) ?? Promise.resolve();
  const [over, aborted] = [deferred(), deferred()];
  queues.set(
    adapter,
    earlier.then(() => over.promise),
  );
  const giveUp = (): void => {
    aborted.resolve();
  };
  signal.addEventListener('abort', giveUp);
  await Promise.race([earlier, aborted.promise]);
  signal.removeEventListener('abort', giveUp);
  if (signal.aborted) {
    over.resolve();
    signal.throwIfAborted();
  }
  return over.resolve;
}
