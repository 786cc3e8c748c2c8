// A passport's chip in software: bytes in, bytes out.
import { randomBytes } from 'node:crypto';
import { Aborted } from '#protocols';
import { type ChipCommand, Sw, parseCommand, withStatus } from './apdu.js';
import type { ChipBehaviour } from './behaviour.js';
import type { ChipContents } from './contents.js';
import { Delivery } from './delivery.js';
import { answerToReset, layOutFiles } from './files.js';
import { type Processed, Processor } from './processor.js';
import type { Chip } from './state.js';
import { TrustPoints } from './trust-points.js';

/** One command that reached the chip. */
export interface ReceivedCommand {
  readonly apdu: Buffer;
  /** With secure messaging taken off. Absent when the command was not run, as after a wrong MAC. */
  readonly command?: ChipCommand;
  /** The outcome, from inside secure messaging. Absent when the chip gave none. */
  readonly status?: number;
  readonly response?: Buffer;
}

const ENDLESS_PIECE_BYTES = 16;

export class PassportChip {
  readonly atr: Buffer;
  private readonly received: ReceivedCommand[] = [];
  private readonly chip: Chip;
  private readonly processor: Processor;
  private delivery: Delivery;

  constructor(
    contents: ChipContents,
    behaviour: ChipBehaviour = {},
    kind: Partial<Pick<Chip, 'files' | 'handlerFor'>> = {},
  ) {
    const trust = contents.terminalAuthentication;
    const trustPoints = trust && new TrustPoints(trust.trustPoints, trust.personalisedAt);
    const files = layOutFiles(contents, behaviour, trustPoints);
    const random = behaviour.random ?? randomBytes;
    this.chip = { contents, behaviour, files, random, trustPoints, state: { directory: 'master-file' }, ...kind };
    this.atr = answerToReset(behaviour);
    this.processor = new Processor(this.chip);
    this.delivery = new Delivery(behaviour);
  }

  get contents(): ChipContents {
    return this.chip.contents;
  }

  get behaviour(): ChipBehaviour {
    return this.chip.behaviour;
  }

  /** The CVCAs that the chip now trusts, and its idea of the date. Absent without terminal authentication. */
  get trustPoints(): Pick<TrustPoints, 'references' | 'currentDate'> | undefined {
    return this.chip.trustPoints;
  }

  /** Every command since the chip was made. */
  get commands(): readonly ReceivedCommand[] {
    return this.received;
  }

  /** Answers a command APDU, status word included. It is bound, so it can be passed on as a function. */
  readonly transmit = (bytes: Buffer): Buffer | Promise<Buffer> => {
    const apdu = Buffer.from(bytes);
    const { removed, silent } = this.chip.behaviour;
    if (this.isDue(removed)) {
      throw new Aborted('card-removed');
    }
    if (this.isDue(silent)) {
      this.received.push({ apdu });
      return new Promise(() => undefined);
    }
    const garbage = this.garbage();
    const outcome = garbage ? { response: garbage } : this.answer(apdu);
    this.received.push({ apdu, ...outcome });
    return outcome.response;
  };

  /** Powers the chip off and on. The record of commands, and the counts that trigger faults, go on. */
  reset(): void {
    this.chip.state = { directory: 'master-file' };
    this.delivery = new Delivery(this.chip.behaviour);
  }

  private answer(apdu: Buffer): Processed {
    const command = parseCommand(apdu);
    const waiting = this.delivery.resume(apdu, command);
    const processed = waiting ? { response: waiting } : this.processor.process(command);
    const { response, status = response.readUInt16BE(response.length - 2) } = processed;
    return { ...processed, status, response: waiting ?? this.delivery.deliver(apdu, command, response) };
  }

  private isDue(fault: { readonly after: number } | undefined): boolean {
    return fault !== undefined && this.received.length >= fault.after;
  }

  private garbage(): Buffer | undefined {
    const { behaviour, random } = this.chip;
    if (this.isDue(behaviour.nonsense)) {
      return behaviour.nonsense?.answer ?? random(random(1).readUInt8());
    }
    return this.isDue(behaviour.endlessResponse)
      ? withStatus(Sw.MoreData | ENDLESS_PIECE_BYTES, random(ENDLESS_PIECE_BYTES))
      : undefined;
  }
}
