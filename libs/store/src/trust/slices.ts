import { setImmediate as nextTurn } from 'node:timers/promises';

/** Long work that yields wherever it may pause. */
export type Steps<T> = Generator<void, T>;

const SLICE_MS = 5;

export function atOnce<T>(steps: Steps<T>): T {
  for (;;) {
    const step = steps.next();
    if (step.done) {
      return step.value;
    }
  }
}

/** Lets the event loop turn every few milliseconds, so that a gateway's readers do not wait for the whole. */
export async function inSlices<T>(steps: Steps<T>): Promise<T> {
  for (let start = performance.now(); ;) {
    const step = steps.next();
    if (step.done) {
      return step.value;
    }
    if (performance.now() - start > SLICE_MS) {
      await nextTurn();
      start = performance.now();
    }
  }
}
