import type { ReaderEvents } from './driver.js';

export type CardEvents = Pick<ReaderEvents, 'cardArrived' | 'cardLeft'>;

/**
 * Joins several places for a card into one, on which the latest card lies. An earlier card that is still there does not
 * come back when the latest leaves: its holder has had their turn.
 */
export class LatestCard {
  private holder?: CardEvents;

  constructor(private readonly events: CardEvents) {}

  source(): CardEvents {
    const source: CardEvents = {
      cardArrived: (card) => {
        if (this.holder && this.holder !== source) {
          this.events.cardLeft();
        }
        this.holder = source;
        this.events.cardArrived(card);
      },
      cardLeft: () => {
        if (this.holder === source) {
          this.holder = undefined;
          this.events.cardLeft();
        }
      },
    };
    return source;
  }
}
