import { setTimeout as sleep } from 'node:timers/promises';

/** Works on `limit` values at a time. Gives what is finished every `everyMs`, so that none waits for the slowest. */
export async function* gather<T, R>(
  values: readonly T[],
  { limit, everyMs }: { limit: number; everyMs: number },
  work: (value: T) => Promise<R>,
): AsyncGenerator<R[]> {
  const finished: R[] = [];
  const queue = values.values();
  const lane = async (): Promise<void> => {
    for (const value of queue) {
      finished.push(await work(value));
    }
  };
  const all = Promise.all(Array.from({ length: limit }, lane)).then(() => true);
  for (let done = false; !done;) {
    done = await Promise.race([all, sleep(everyMs, false, { ref: false })]);
    if (finished.length > 0) {
      yield finished.splice(0);
    }
  }
}
