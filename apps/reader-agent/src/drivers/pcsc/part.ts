import type { ReaderCapabilities } from '#messaging';
import { LatestCard } from '../latest-card.js';
import type { Part, PartEvents } from '../parts.js';
import type { Assignment, Claimant } from './assignment.js';
import { troubleOf } from './diagnose.js';
import type { Pcsc, PcscState } from './pcsc.js';
import { type SLOT_TIMES, Slot } from './slot.js';

export interface PcscOptions extends Claimant {
  readonly extendedLength?: boolean;
  readonly times?: typeof SLOT_TIMES;
}

/** The PC/SC slots of one station, such as the contact and the contactless side of one reader. */
export class PcscPart implements Part {
  /** One that is unplugged stays, with what has been learnt of it. */
  private readonly slots = new Map<string, Slot>();
  private plugged: readonly string[] = [];
  private unwatch?: () => void;

  constructor(
    private readonly options: PcscOptions,
    private readonly pcsc: Pcsc,
    private readonly assignment: Assignment,
  ) {
    assignment.add(options);
  }

  get capabilities(): ReaderCapabilities {
    const known = this.plugged.flatMap((name) => this.slots.get(name)?.extended.known ?? []);
    return { cards: ['pcsc'], extendedLength: known.length > 0 ? known.every(Boolean) : this.options.extendedLength };
  }

  /** Resolves once it is known whether the reader is there. */
  start(events: PartEvents): Promise<void> {
    const latest = new LatestCard(events);
    return new Promise((resolve) => {
      this.unwatch = this.pcsc.watch((state) => {
        this.update(state, events, latest);
        resolve();
      });
    });
  }

  stop(): void {
    for (const slot of this.slots.values()) {
      slot.update(undefined);
    }
    this.unwatch?.();
  }

  private update(state: PcscState, events: PartEvents, latest: LatestCard): void {
    const all = new Map((state.status === 'up' ? state.slots : []).map((slot) => [slot.name, slot]));
    this.plugged = this.assignment.slotsOf(this.options, [...all.keys()]);
    if (this.plugged.length > 0) {
      events.working(this.plugged.join(', '));
    } else {
      const { message, remedy } = troubleOf(state, this.options);
      events.failing(`${message}. ${remedy}`);
    }
    for (const name of this.plugged.filter((each) => !this.slots.has(each))) {
      const slotEvents = { ...latest.source(), notice: events.notice.bind(events) };
      this.slots.set(name, new Slot(name, this.pcsc, slotEvents, this.options));
    }
    for (const [name, slot] of this.slots) {
      slot.update(this.plugged.includes(name) ? all.get(name) : undefined);
    }
  }
}
