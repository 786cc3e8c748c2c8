import type { CardFacts } from './pcsc.js';

/** Its descriptor promises what its contactless chip cannot do. */
const SHORT_ONLY = /ACR122/i;
/** One failure may be the field's fault. */
const FAILURES_TO_LEARN = 2;

/** Whether one slot carries extended-length APDUs: as configured, else as it has shown, else as it says. */
export class ExtendedLength {
  private claimed?: boolean;
  private proven = false;
  private failures = 0;

  constructor(
    private readonly slot: string,
    private readonly configured?: boolean,
  ) {}

  /** `undefined` before the first card, since a reader is asked through a connection. */
  get known(): boolean | undefined {
    const refuted = this.failures >= FAILURES_TO_LEARN || SHORT_ONLY.test(this.slot);
    return this.configured ?? (refuted ? false : this.claimed);
  }

  /** Whether a failed extended APDU may be the reader's doing. */
  get inDoubt(): boolean {
    return this.configured === undefined && !this.proven;
  }

  /** A reader that does not tell is tried: most can, and an eID card needs it. */
  connected({ maxApduData }: CardFacts): void {
    this.claimed = maxApduData === undefined || maxApduData > 256;
  }

  carried(): void {
    this.proven = true;
    this.failures = 0;
  }

  failed(): void {
    this.failures++;
  }
}
