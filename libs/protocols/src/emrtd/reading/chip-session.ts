import type { Card } from '../../iso7816/card.js';
import { selectApplication } from '../../iso7816/commands.js';
import { type CardFile, type FileOutcome, FileReader } from '../../iso7816/file-reader.js';
import { Aborted } from '../../result/index.js';
import { type StepOptions, step } from '../../result/steps.js';
import { type ChipAccessProcedure, LDS1_AID, expectApplication } from '../access/chip-access.js';
import { AccessFailure } from '../access/failure.js';
import { type ProofAttempt, strongestProof } from '../authentication/attempts.js';
import type { ChipProof } from '../evidence.js';

/** Enough to step through every read size and every way of authenticating, twice. */
export const MAX_RESTARTS = 24;

/** An open chip. When secure messaging breaks, access is established again, and reading goes on where it stopped. */
export class ChipSession {
  readonly files: FileReader;
  #restarts = 0;
  #inApplication = false;
  #wantsApplication = false;
  /** Run again after a restart, so that what is read then has the stronger keys too. */
  #rekey: ProofAttempt | undefined;

  constructor(
    private readonly card: Card,
    private readonly access: ChipAccessProcedure,
    private readonly steps: StepOptions = {},
  ) {
    this.files = new FileReader(card);
  }

  get restarts(): number {
    return this.#restarts;
  }

  /** Files that are wanted from now on are in the travel document application. */
  enterApplication(): void {
    this.#wantsApplication = true;
  }

  /** Reads a file of the master file. Only PACE opens that, so with other access it is `undefined`. */
  async readFromMasterFile(file: CardFile): Promise<FileOutcome | undefined> {
    const reader = new FileReader(this.card);
    reader.want([file]);
    do {
      await this.#round(() => {
        if (!this.#inApplication) {
          reader.queueRound();
        }
      });
    } while (!this.#inApplication && reader.outcome(file) === undefined);
    return reader.outcome(file);
  }

  /** Reads until this file is done. Every other file that is wanted moves on in the same rounds. */
  async read(file: CardFile): Promise<FileOutcome> {
    this.files.want([file]);
    for (;;) {
      const outcome = this.files.outcome(file);
      if (outcome !== undefined) {
        return outcome;
      }
      await this.#round(() => {
        this.files.queueRound();
      });
    }
  }

  /**
   * Tries each way until one proves the key. The first is tried once more at the end: a glitch on the radio link
   * must not make a genuine chip look like a copy, and a copy gains nothing from a second challenge.
   */
  async prove(attempts: readonly ProofAttempt[]): Promise<ChipProof | undefined> {
    const proofs: ChipProof[] = [];
    for (const attempt of [...attempts, ...attempts.slice(0, 1)]) {
      const proof = await this.#try(attempt);
      proofs.push(proof);
      if (proof.outcome === 'proved') {
        this.#rekey ??= proof.protocol === 'CA' ? attempt : undefined;
        break;
      }
    }
    return strongestProof(proofs);
  }

  async #try(attempt: ProofAttempt): Promise<ChipProof> {
    const reported: ChipProof[] = [];
    for (;;) {
      await this.#round(() => {
        attempt((proof) => reported.push(proof));
        this.files.queueRound();
      });
      const proof = strongestProof(reported);
      if (proof !== undefined) {
        return proof;
      }
    }
  }

  /** One batch: whatever it takes to be inside the chip, then the caller's commands. */
  async #round(queueCommands: () => void): Promise<void> {
    for (;;) {
      try {
        await this.#enter();
        queueCommands();
        await this.card.flush();
        return;
      } catch (error) {
        if (!(error instanceof AccessFailure)) {
          throw error;
        }
        this.access.fallBack(error);
      }
    }
  }

  async #enter(): Promise<void> {
    const reopening = !this.access.isOpen;
    if (reopening) {
      if (this.access.established !== undefined && ++this.#restarts > MAX_RESTARTS) {
        throw new Aborted('chip-error', `secure messaging broke more than ${MAX_RESTARTS} times`);
      }
      this.#inApplication = (await step(this.steps, this.access.nextWay, () => this.access.open())) === 'application';
    }
    if (this.#wantsApplication && !this.#inApplication) {
      this.card.queue(selectApplication(LDS1_AID), expectApplication);
      this.#inApplication = true;
    }
    if (reopening) {
      this.#rekey?.(({ outcome }) => {
        this.#rekey = outcome === 'proved' ? this.#rekey : undefined;
      });
    }
  }
}
