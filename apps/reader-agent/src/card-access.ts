import { type ApduStep, LinkError, within } from '#messaging';
import { runBatch } from '#protocols/transport';
import type { Card } from './drivers/driver.js';

/** Four times the largest file that a gateway reads. */
const MAX_ANSWER_BYTES = 4 * 1024 * 1024;

/** Lets one session after another use a card, each from power-on, with a limit on every wait. */
export class CardAccess {
  private user?: AbortSignal;
  private busy: Promise<unknown> = Promise.resolve();

  constructor(
    readonly card: Card,
    private readonly apduMs: number,
  ) {}

  /** @param session Tells the sessions apart, and stops the batch when its session ends. */
  async run(batch: readonly ApduStep[], session: AbortSignal): Promise<Buffer[]> {
    const used = this.user !== undefined && this.user !== session;
    this.user = session;
    if (used) {
      await this.use(session, () => this.card.reset());
    }
    let size = 0;
    return runBatch(async (apdu) => {
      const answer = await this.use(session, () => this.card.transmit(apdu));
      if ((size += answer.length) > MAX_ANSWER_BYTES) {
        throw new LinkError('chip-error');
      }
      return answer;
    }, batch);
  }

  /** An ended session's last APDU may still be running: it has until its time-out before the next session's turn. */
  private use<T>(session: AbortSignal, operation: () => Promise<T> | T): Promise<T> {
    const done = this.busy.then(async () => {
      session.throwIfAborted();
      try {
        return await within(this.apduMs, operation(), () => new LinkError('card-timeout'));
      } catch (error) {
        throw error instanceof LinkError ? error : new LinkError('card-removed');
      }
    });
    this.busy = done.catch(() => undefined);
    return done;
  }
}
