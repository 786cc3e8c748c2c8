import { within } from './timing.js';

const CHECK_TIMEOUT_MS = 2000;

/** Whether this instance should be given work. */
export class Health {
  phase: 'starting' | 'running' | 'stopping' = 'starting';

  /** @param checks By the name of what each one tries. A check fails by rejecting. */
  constructor(private readonly checks: Readonly<Record<string, () => Promise<unknown>>>) {}

  /** What keeps the instance from being ready, in words that anyone may see. */
  async obstacles(): Promise<string[]> {
    if (this.phase !== 'running') {
      return [`the gateway is ${this.phase}`];
    }
    return (await this.probe()).flatMap(({ name, works }) => (works ? [] : [`${name} is failing`]));
  }

  probe(): Promise<{ name: string; works: boolean }[]> {
    const outcomes = Object.entries(this.checks).map(([name, check]) =>
      within(CHECK_TIMEOUT_MS, check()).then(
        () => ({ name, works: true }),
        () => ({ name, works: false }),
      ),
    );
    return Promise.all(outcomes);
  }
}
