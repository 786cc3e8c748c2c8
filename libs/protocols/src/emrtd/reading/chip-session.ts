import { MAX_EXTENDED_LE } from '../../iso7816/apdu.js';
import { type Card, type Reply, successData } from '../../iso7816/card.js';
import { selectApplication, selectMasterFile } from '../../iso7816/commands.js';
import { type CardFile, type FileOutcome, FileReader } from '../../iso7816/file-reader.js';
import { Aborted } from '../../result/index.js';
import { type StepOptions, step } from '../../result/steps.js';
import { type ChipAccessProcedure, LDS1_AID, expectApplication } from '../access/chip-access.js';
import { AccessFailure } from '../access/failure.js';
import { type ProofAttempt, strongestProof } from '../authentication/attempts.js';
import type { ChipProof } from '../evidence.js';

/** Enough to step through every read size and every way of authenticating, twice. */
export const MAX_RESTARTS = 24;

/** An application, by its identifier, or the master file. */
export type Directory = Buffer | 'master-file';

/** A way of chip authentication that has worked, and where. */
export interface Rekeying {
  readonly attempt: ProofAttempt;
  readonly directory: Directory;
}

/** An open chip. When secure messaging breaks, access is established again, and reading goes on where it stopped. */
export class ChipSession {
  readonly files: FileReader;
  /** Run again after a restart, so that what is read then has the stronger keys too. */
  rekeying: Rekeying | undefined;
  /** Queues commands that lead the next round, whoever sends it. */
  alongside: (() => void) | undefined;
  #restarts = 0;
  #openings = 0;
  #closed = false;
  #ephemeralKey: Buffer | undefined;
  #directory: Directory | undefined;
  #wanted: Directory | undefined;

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

  /** How often access has been established. What the chip granted in one opening is gone in the next. */
  get openings(): number {
    return this.#openings;
  }

  get isOpen(): boolean {
    return this.access.isOpen && !this.#closed;
  }

  /** Comp(our ephemeral key), if chip authentication gave the keys that are in use. */
  get ephemeralKey(): Buffer | undefined {
    return this.isOpen ? this.#ephemeralKey : undefined;
  }

  /** For files whose refusal must not be final. It reads in the size that has worked so far. */
  newReader(): FileReader {
    const reader = new FileReader(this.card);
    reader.size.allowExtended(MAX_EXTENDED_LE);
    reader.size.capAt(this.files.size.current);
    return reader;
  }

  /** The rounds that follow start in this directory. */
  moveTo(directory: Directory): void {
    this.#wanted = directory;
  }

  /** The next round establishes access anew. */
  close(): void {
    this.#closed = true;
  }

  /** Changes the directory within a round. `onReply` is not called if that is the current one. */
  queueSelect(directory: Directory, onReply?: (reply: Reply) => void): void {
    this.#wanted = undefined;
    this.#select(directory, onReply);
  }

  /** Reads a file of the master file. Only PACE opens that, so with other access it is `undefined`. */
  async readFromMasterFile(file: CardFile): Promise<FileOutcome | undefined> {
    const reader = new FileReader(this.card);
    reader.want([file]);
    do {
      await this.round(() => {
        if (this.#directory === 'master-file') {
          reader.queueRound();
        }
      });
    } while (this.#directory === 'master-file' && reader.outcome(file) === undefined);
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
      await this.round(() => {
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
        this.rekeying ??= proof.protocol === 'CA' ? { attempt, directory: this.#wanted ?? LDS1_AID } : undefined;
        break;
      }
    }
    return strongestProof(proofs);
  }

  async #try(attempt: ProofAttempt): Promise<ChipProof> {
    const reported: ChipProof[] = [];
    for (;;) {
      await this.round(() => {
        this.#queueAttempt(attempt, (proof) => reported.push(proof));
        this.files.queueRound();
      });
      const proof = strongestProof(reported);
      if (proof !== undefined) {
        return proof;
      }
    }
  }

  /** One batch: whatever it takes to be inside the chip, then the caller's commands. */
  async round(queueCommands: () => void): Promise<void> {
    for (;;) {
      try {
        await this.#enter();
        this.alongside?.();
        this.alongside = undefined;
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

  #queueAttempt(attempt: ProofAttempt, report: (proof: ChipProof) => void): void {
    let ephemeralKey: Buffer | undefined;
    const onProof = (proof: ChipProof): void => {
      if (proof.protocol === 'CA') {
        this.#ephemeralKey = proof.outcome === 'proved' ? ephemeralKey : undefined;
      }
      report(proof);
    };
    attempt(onProof, (key) => (ephemeralKey = key));
  }

  async #enter(): Promise<void> {
    const reopening = !this.isOpen;
    if (reopening) {
      await this.#open();
    }
    if (reopening && this.rekeying !== undefined) {
      this.#moveInto(this.rekeying.directory);
      this.#queueAttempt(this.rekeying.attempt, ({ outcome }) => {
        this.rekeying = outcome === 'proved' ? this.rekeying : undefined;
      });
    }
    if (this.#wanted !== undefined) {
      this.#moveInto(this.#wanted);
    }
  }

  async #open(): Promise<void> {
    if (this.access.established !== undefined && !this.#closed && ++this.#restarts > MAX_RESTARTS) {
      throw new Aborted('chip-error', `secure messaging broke more than ${MAX_RESTARTS} times`);
    }
    this.#closed = false;
    this.#openings++;
    this.#ephemeralKey = undefined;
    const directory = await step(this.steps, this.access.nextWay, () => this.access.open());
    this.#directory = directory === 'application' ? LDS1_AID : directory;
  }

  #moveInto(directory: Directory): void {
    this.#select(directory, directory === 'master-file' ? undefined : expectApplication);
  }

  #select(directory: Directory, onReply?: (reply: Reply) => void): void {
    if (directory === this.#directory) {
      return;
    }
    this.#directory = directory;
    const isMasterFile = directory === 'master-file';
    this.card.queue(isMasterFile ? selectMasterFile('by-identifier') : selectApplication(directory), (reply) => {
      if (reply.kind === 'answer' && successData(reply) === undefined) {
        this.#directory = undefined;
        // PACE starts in the master file, even on a chip that will not select it.
        this.#closed ||= isMasterFile;
      }
      onReply?.(reply);
    });
  }
}
