import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { within as withinOr } from '#messaging';
import type { Logger } from '#runtime';

export function within<T>(milliseconds: number, work: Promise<T>): Promise<T> {
  return withinOr(milliseconds, work, () => new Error(`No answer within ${milliseconds} ms`));
}

/** Ends early, without an error, when the signal is aborted. */
export function pause(milliseconds: number, signal: AbortSignal): Promise<void> {
  return sleep(milliseconds, undefined, { signal }).catch(() => undefined);
}

/** For a `Refusal`, what lay behind it. */
export const causeOf = (error: unknown): unknown => (error as Error | undefined)?.cause ?? error;

/** Work that nobody awaits: its failure is logged, and a shutdown can wait for it. */
export class Tasks {
  readonly #running = new Set<Promise<unknown>>();

  constructor(private readonly logger: Logger) {}

  run(failure: string, work: Promise<unknown>): void {
    const task = work
      .catch((error: unknown) => {
        this.logger.error({ err: causeOf(error) }, failure);
      })
      .finally(() => this.#running.delete(task));
    this.#running.add(task);
  }

  /** Runs a step again and again until the signal is aborted. Of failures in a row, only the first is logged. */
  repeat(failure: string, everyMs: number, signal: AbortSignal, step: () => Promise<void>): void {
    // Each loop has a listener while it pauses, and each webhook adds a loop. Node would warn of a leak at the eleventh.
    setMaxListeners(Infinity, signal);
    const loop = async (): Promise<void> => {
      let failing = false;
      while (!signal.aborted) {
        failing = await step().then(
          () => false,
          (error: unknown) => {
            if (!failing && !signal.aborted) {
              this.logger.error({ err: causeOf(error) }, failure);
            }
            return true;
          },
        );
        await pause(everyMs, signal);
      }
    };
    this.run(failure, loop());
  }

  async idle(): Promise<void> {
    while (this.#running.size > 0) {
      await Promise.all(this.#running);
    }
  }
}
