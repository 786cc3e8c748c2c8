import { setTimeout as sleep } from 'node:timers/promises';
import type { PartEvents } from '../parts.js';
import { PcscCard } from './card.js';
import { ExtendedLength } from './extended-length.js';
import { type Connection, type Pcsc, PcscError, type SlotState } from './pcsc.js';

export type SlotEvents = Pick<PartEvents, 'cardArrived' | 'cardLeft' | 'notice'>;

export const SLOT_TIMES = {
  /** Between tries at a card that another program holds. Windows and browsers look at each new card for a moment. */
  retryMs: 200,
  /** Before a card that failed, and still seems to be there, is presented anew. Longer than a removal takes to show. */
  againMs: 1500,
};
const TRIES_BEFORE_NOTICE = 10;
/** Of one card that stays. */
const MAX_PRESENTATIONS = 3;

const MUTE = 'The card does not answer. Take it away and present it again; put a contact card in the other way round';
const IN_USE = 'Another program holds the card. Close it: reading starts by itself';

/** Turns the states of one slot into the arrivals and departures of cards. */
export class Slot {
  readonly extended: ExtendedLength;
  private seen?: SlotState;
  private stay?: AbortController;
  private card?: PcscCard;
  private announced = false;
  private released: Promise<void> = Promise.resolve();

  constructor(
    private readonly name: string,
    private readonly pcsc: Pcsc,
    private readonly events: SlotEvents,
    private readonly options: { readonly extendedLength?: boolean; readonly times?: typeof SLOT_TIMES },
  ) {
    this.extended = new ExtendedLength(name, options.extendedLength);
  }

  /** @param state `undefined` when the reader or the service has gone. */
  update(state: SlotState | undefined): void {
    const { seen } = this;
    this.seen = state;
    if (state?.card === seen?.card && state?.moves === seen?.moves) {
      return;
    }
    this.stay?.abort();
    this.announceLeaving();
    this.release();
    if (state?.card === 'present') {
      this.stay = new AbortController();
      // It rejects only when the stay ends during a pause.
      this.follow(this.stay.signal).catch(() => undefined);
    } else if (state?.card === 'mute') {
      this.events.notice(MUTE);
    }
  }

  private announceLeaving(): void {
    if (this.announced) {
      this.announced = false;
      this.events.cardLeft();
    }
  }

  private release(): void {
    this.released = this.card?.release() ?? this.released;
    this.card = undefined;
  }

  private async follow(signal: AbortSignal): Promise<void> {
    for (let count = 0; count < MAX_PRESENTATIONS; count++) {
      const connection = await this.connect(signal);
      if (signal.aborted) {
        await connection?.release();
        return;
      }
      if (connection) {
        await this.present(connection, signal);
        signal.throwIfAborted();
        this.announceLeaving();
      }
      // A card that has failed is held meanwhile. If pcscd 1.9 fails to reset one whose removal it has not yet seen,
      // it takes the slot for empty, and misses a card that comes before its next look.
      await sleep((this.options.times ?? SLOT_TIMES).againMs, undefined, { signal });
      this.release();
    }
    this.events.notice(MUTE);
  }

  /** Resolves when the card fails, or its stay ends. */
  private present(connection: Connection, signal: AbortSignal): Promise<unknown> {
    return new Promise((resolve) => {
      signal.addEventListener('abort', resolve);
      this.card = new PcscCard(connection, this.extended, () => {
        resolve(undefined);
      });
      this.announced = true;
      this.events.cardArrived(this.card);
    });
  }

  private async connect(signal: AbortSignal): Promise<Connection | undefined> {
    await this.released;
    for (let tries = 1; !signal.aborted; tries++) {
      try {
        return await this.pcsc.connect(this.name);
      } catch (error) {
        if (!(error instanceof PcscError && error.code === 'SharingViolation')) {
          break;
        }
      }
      if (tries === TRIES_BEFORE_NOTICE) {
        this.events.notice(IN_USE);
      }
      await sleep((this.options.times ?? SLOT_TIMES).retryMs, undefined, { signal });
    }
    return undefined;
  }
}
