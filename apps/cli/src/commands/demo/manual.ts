import { type Demo, Refusal } from '#gateway';
import type { VirtualReader } from '#reader-agent';
import { type Scenario, armFor } from './scenarios.js';
import type { Stage } from './stage.js';

/** Long enough to type a PIN and look at the result. */
const RESERVED_MS = 60_000;

/** Presents the specimens that the API's caller chooses, who also types their secrets. */
export class ManualPresenter implements Demo {
  /** Set once the demo has played its first round. */
  stage?: Stage;
  readonly scenarios: Demo['scenarios'];
  readonly #usedAt = new Map<VirtualReader, number>();

  constructor(private readonly all: readonly Scenario[]) {
    this.scenarios = all.map(({ name, kind, description, expected, secrets }) => {
      return { name, kind, description, expected, secrets };
    });
  }

  isUsing(reader: VirtualReader): boolean {
    return Date.now() < (this.#usedAt.get(reader) ?? 0) + RESERVED_MS;
  }

  async present(name: string, readerId?: string): ReturnType<Demo['present']> {
    if (!this.stage) {
      throw new Refusal('unavailable', 'The demo is still starting.');
    }
    const { gateway, desk, gate, counters } = this.stage;
    const scenario = this.all.find((each) => each.name === name.trim().toLowerCase());
    const readers = [desk, gate, ...Object.values(counters)];
    const reader = readers.find(({ id }) => id === (readerId ?? desk.id));
    if (!scenario) {
      throw new Refusal('not-found', 'There is no such scenario. GET /v1/demo/scenarios lists those there are.');
    }
    if (!reader) {
      throw new Refusal('unknown-reader', `Specimens can be presented at ${readers.map(({ id }) => id).join(', ')}.`);
    }
    this.#usedAt.set(reader, Date.now());
    const sessionId = await armFor(gateway, reader, scenario);
    void scenario.presentAt(reader);
    return { readerId: reader.id, sessionId };
  }
}
