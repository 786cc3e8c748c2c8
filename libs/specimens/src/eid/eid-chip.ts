// An eID card's chip in software: a passport's chip, with the files and the commands of BSI TR-03110.
import { Aborted } from '#protocols';
import type { ChipCommand } from '../chip/apdu.js';
import type { ChipContents } from '../chip/contents.js';
import { PassportChip } from '../chip/passport-chip.js';
import type { Handler } from '../chip/state.js';
import type { EidBehaviour, PinState } from './behaviour.js';
import type { EidCard } from './card.js';
import { eidHandlerFor } from './commands.js';
import type { EidContents } from './contents.js';
import { layOutEidFiles } from './files.js';
import { Passwords } from './passwords.js';

function sharedContents({ files, mrzInformation, pace, trustPoints, personalisedAt }: EidContents): ChipContents {
  const newest = new Date(Math.max(0, ...trustPoints.map(({ effectiveDate }) => effectiveDate.getTime())));
  return {
    files: { cardAccess: files.cardAccess, cardSecurity: files.cardSecurity },
    mrzInformation,
    pace,
    terminalAuthentication: { version: 2, trustPoints, personalisedAt: personalisedAt ?? newest },
  };
}

function handlerOf(card: EidCard, received: ChipCommand): Handler | undefined {
  const handler = eidHandlerFor(received);
  return handler && ((chip, command, room) => handler(card, chip, command, room));
}

export class EidChip extends PassportChip {
  private readonly card: EidCard;

  constructor(contents: EidContents, options: EidBehaviour = {}) {
    const behaviour = { extendedLength: true, paceOnlyInMasterFile: true, ...options };
    const passwords: Passwords = new Passwords(contents, behaviour, () => {
      if (passwords.attempts === behaviour.removedAtPinAttempt) {
        this.reset();
        throw new Aborted('card-removed');
      }
    });
    const card = { contents, behaviour, passwords, authenticatedSincePowerUp: false };
    super(sharedContents(contents), behaviour, {
      files: layOutEidFiles(card),
      handlerFor: (command) => handlerOf(card, command),
    });
    this.card = card;
  }

  /** As the card was issued: a PIN or CAN that was changed since does not show. */
  get eidContents(): EidContents {
    return this.card.contents;
  }

  /** The PIN's retry counter. */
  get pinTries(): number {
    return this.card.passwords.tries;
  }

  get pinState(): PinState {
    return this.card.passwords.state;
  }

  /** How often a terminal's PIN, right or wrong, was compared with the card's. */
  get pinAttempts(): number {
    return this.card.passwords.attempts;
  }

  /** How often the PUK can still unblock the PIN. */
  get unblocksLeft(): number {
    return this.card.passwords.unblocksLeft;
  }

  override reset(): void {
    super.reset();
    this.card.authenticatedSincePowerUp = false;
  }
}
