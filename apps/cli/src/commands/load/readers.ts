// The readers of a load run, and the travellers who come to them.
import { setTimeout as sleep } from 'node:timers/promises';
import { type Bus, type BusMessage, type SessionOutcome, within } from '#messaging';
import { ReaderAgent, VirtualReader } from '#reader-agent';
import type { Logger } from '#runtime';
import { type LoadDocument, inTurn } from './mix.js';
import type { Defer, Site } from './site.js';

/** Long enough for a gateway to fail over twice. */
const LOST_AFTER_MS = 30_000;
const AGENTS_STARTED_AT_ONCE = 10;

/** What the readers saw. */
export class Tally {
  presented = 0;
  /** Turns of a reader that still had the last document. */
  skipped = 0;
  /** Documents for which the reader showed nothing. */
  unanswered = 0;
  /** Another verdict than the specimen's, by `scenario: verdict`. */
  readonly wrong: Record<string, number> = {};
  /** Aborted sessions, by reason. */
  readonly errors: Record<string, number> = {};
  /** From when a document was due, so that a generator that falls behind cannot hide it. */
  readonly latenciesMs: number[] = [];
  /** Reader and verdict, by the result's id. */
  readonly shown = new Map<string, string>();

  note(
    { name, expected }: Pick<LoadDocument, 'name' | 'expected'>,
    readerId: string,
    outcome: SessionOutcome,
    ms: number,
  ): void {
    const { resultId, verdict, reason } = outcome;
    if (verdict === 'aborted' && reason !== expected.reason) {
      this.errors[reason ?? verdict] = (this.errors[reason ?? verdict] ?? 0) + 1;
      return;
    }
    if (verdict !== expected.verdict) {
      this.wrong[`${name}: ${verdict}`] = (this.wrong[`${name}: ${verdict}`] ?? 0) + 1;
    }
    this.latenciesMs.push(ms);
    this.shown.set(resultId, `${readerId} ${verdict}`);
  }
}

export interface Fleet {
  readonly readers: readonly VirtualReader[];
  /** Of keys, headers and values on the uplink and the downlinks so far. */
  readonly bytes: () => number;
}

function metered(bus: Bus, count: (message: BusMessage) => void): Bus {
  return {
    ensureTopics: bus.ensureTopics.bind(bus),
    deleteTopics: bus.deleteTopics.bind(bus),
    close: bus.close.bind(bus),
    publish: (topic, message) => (count(message), bus.publish(topic, message)),
    subscribe: (subscriber) =>
      bus.subscribe({
        ...subscriber,
        onMessage(message, keep) {
          count(message);
          subscriber.onMessage(message, keep);
        },
      }),
  };
}

export async function startFleet(
  { bus: shared, topics, agents: enrolled }: Site,
  logger: Logger,
  defer: Defer,
): Promise<Fleet> {
  let bytes = 0;
  const bus = metered(shared, ({ key, headers, value }) => {
    bytes += key.length + Object.entries(headers).flat().join('').length + value.length;
  });
  const desks = enrolled.map((credentials) => ({
    credentials,
    readers: credentials.readerIds.map((id) => new VirtualReader(id)),
  }));
  const agents = desks.map((desk) => new ReaderAgent({ bus, topics, logger, ...desk }));
  defer(() => Promise.all(agents.map((agent) => agent.stop())));
  for (let i = 0; i < agents.length; i += AGENTS_STARTED_AT_ONCE) {
    await Promise.all(agents.slice(i, i + AGENTS_STARTED_AT_ONCE).map((agent) => agent.start()));
  }
  // Interleaved, so that travellers who follow each other come to different agents.
  const places = desks.flatMap(({ readers }) => readers.map((reader, place) => ({ reader, place })));
  return { readers: places.sort((a, b) => a.place - b.place).map(({ reader }) => reader), bytes: () => bytes };
}

export async function present(
  document: LoadDocument,
  reader: VirtualReader,
  tally: Tally,
  due = performance.now(),
): Promise<void> {
  tally.presented++;
  const outcome = await within(LOST_AFTER_MS, document.presentAt(reader), () => new Error()).catch(() => undefined);
  reader.remove();
  if (outcome) {
    tally.note(document, reader.id, outcome, performance.now() - due);
  } else {
    tally.unanswered++;
  }
}

export interface Schedule {
  readonly documents: readonly LoadDocument[];
  readonly everyMs: number;
  readonly durationMs: number;
  readonly signal: AbortSignal;
}

/** Travellers come evenly spaced, whether or not the gateways keep up. Resolves when the last has been served. */
export async function drive(readers: readonly VirtualReader[], schedule: Schedule, tally: Tally): Promise<void> {
  const { documents, everyMs, durationMs, signal } = schedule;
  const [next, start, gapMs] = [inTurn(documents), performance.now(), everyMs / readers.length];
  const busy = new Map<VirtualReader, Promise<unknown>>();
  const until = (ms: number): Promise<void> =>
    sleep(Math.max(0, start + ms - performance.now()), undefined, { signal }).catch(() => undefined);
  for (let turn = 0; turn * gapMs < durationMs; turn++) {
    if (start + turn * gapMs > performance.now()) {
      await until(turn * gapMs);
    }
    const reader = readers[turn % readers.length];
    if (signal.aborted || !reader) {
      break;
    }
    if (busy.has(reader)) {
      tally.skipped++;
    } else {
      busy.set(
        reader,
        present(next(), reader, tally, start + turn * gapMs).finally(() => busy.delete(reader)),
      );
    }
  }
  await Promise.all([until(durationMs), ...busy.values()]);
}
