/** A time limit that stands still while a person types. */
export class Deadline {
  #leftMs: number;
  #since = 0;
  #timer?: NodeJS.Timeout;

  constructor(
    limitMs: number,
    private readonly onPassed: () => void,
  ) {
    this.#leftMs = limitMs;
    this.#run();
  }

  async pausedFor<T>(work: () => Promise<T>): Promise<T> {
    this.clear();
    this.#leftMs -= performance.now() - this.#since;
    try {
      return await work();
    } finally {
      this.#run();
    }
  }

  clear(): void {
    clearTimeout(this.#timer);
  }

  #run(): void {
    this.#since = performance.now();
    this.#timer = setTimeout(this.onPassed, Math.max(0, this.#leftMs));
  }
}
