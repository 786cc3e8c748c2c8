// Takes a command through secure messaging to its handler, and the answer back.
import { type ChipCommand, Cla, MAX_EXTENDED_LE, MAX_SHORT_LE, Refusal, Sw, withStatus } from './apdu.js';
import type { ScriptedAnswer, SecureMessagingFault } from './behaviour.js';
import { dispatch } from './dispatch.js';
import { maxAnswerBytes } from './files.js';
import type { ChipSession } from './secure-messaging.js';
import { type Chip, type Reply, advance, endSession } from './state.js';

export interface Processed {
  readonly response: Buffer;
  /** The command as its handler saw it, if it got that far. */
  readonly command?: ChipCommand;
  /** The status inside secure messaging, which the one outside need not repeat. */
  readonly status?: number;
}

export class Processor {
  private protectedCommands = 0;
  private protectedAnswers = 0;
  private readonly matches = new Map<ScriptedAnswer, number>();

  constructor(private readonly chip: Chip) {}

  process(received: ChipCommand | undefined): Processed {
    const { behaviour } = this.chip;
    if (received?.extended && !behaviour.extendedLength && behaviour.extendedApduKeepsSession) {
      return { response: withStatus(Sw.WrongLength) };
    }
    let command: ChipCommand | undefined;
    try {
      const outer = this.admit(received);
      const session = this.sessionFor(outer);
      command = session ? this.unwrap(session, outer) : outer;
      return { command, ...this.answer(command, this.answerLimit(outer), session) };
    } catch (error) {
      if (!(error instanceof Refusal)) {
        throw error;
      }
      endSession(this.chip);
      return { command, response: withStatus(error.status) };
    }
  }

  private admit(command: ChipCommand | undefined): ChipCommand {
    if (command === undefined || (command.extended && !this.chip.behaviour.extendedLength)) {
      throw new Refusal(Sw.WrongLength, true);
    }
    const kind = command.cla & ~Cla.Chaining & ~(this.chip.handlerFor ? Cla.Proprietary : 0);
    if (kind !== 0 && kind !== Cla.SecureMessaging) {
      throw new Refusal(Sw.UnknownClass, true);
    }
    return command;
  }

  /** The session that protects the command. A plain command ends it (ICAO 9303-11 §9.8.3). */
  private sessionFor({ cla }: ChipCommand): ChipSession | undefined {
    const { state, behaviour } = this.chip;
    if (cla & Cla.SecureMessaging) {
      if (state.session === undefined) {
        throw new Refusal(Sw.SmObjectWrong, true);
      }
      return state.session;
    }
    if (state.session && behaviour.plainCommandStatus !== undefined) {
      throw new Refusal(behaviour.plainCommandStatus, true);
    }
    endSession(this.chip);
    return undefined;
  }

  private unwrap(session: ChipSession, outer: ChipCommand): ChipCommand {
    const { atCommand, afterCommands = Infinity } = this.chip.behaviour.endSession ?? {};
    if (++this.protectedCommands === atCommand || session.commands >= afterCommands) {
      throw new Refusal(Sw.SmObjectWrong, true);
    }
    // Every protected answer has data, so every protected command needs an Le.
    if (outer.le === 0) {
      throw new Refusal(Sw.WrongLength, true);
    }
    return session.unwrap(outer);
  }

  /** The most bytes that the answer's data field may have. */
  private answerLimit({ le }: ChipCommand): number {
    return this.chip.behaviour.responseChaining ? MAX_EXTENDED_LE : Math.min(le, maxAnswerBytes(this.chip.behaviour));
  }

  private answer(command: ChipCommand, limit: number, session: ChipSession | undefined): Processed {
    const scripted = this.scriptedAnswer(command);
    if (scripted?.bare) {
      endSession(this.chip);
      return { response: withStatus(scripted.status, scripted.data) };
    }
    const reply: Reply = scripted ?? this.run(command, session ? session.room(limit) : limit);
    const { data = Buffer.alloc(0), status = Sw.Ok } = reply;
    const field = session ? session.wrap(command.ins, data, status, this.nextFault(data)) : data;
    advance(this.chip, reply.afterwards);
    return { status, response: withStatus(session && this.chip.behaviour.outerStatusOk ? Sw.Ok : status, field) };
  }

  private run(command: ChipCommand, room: number): Reply {
    try {
      const reply = dispatch(this.chip, command, room);
      // Le 00 asks for all there is, which GET RESPONSE can fetch.
      const unbounded = command.le === MAX_SHORT_LE && this.chip.behaviour.responseChaining !== undefined;
      return (reply.data?.length ?? 0) > Math.min(room, unbounded ? room : command.le)
        ? { status: Sw.WrongLength }
        : reply;
    } catch (error) {
      if (error instanceof Refusal && !error.bare) {
        return { status: error.status };
      }
      throw error;
    }
  }

  private scriptedAnswer({ ins, p1 }: ChipCommand): ScriptedAnswer | undefined {
    const matching = (this.chip.behaviour.answers ?? []).filter((one) => one.ins === ins && (one.p1 ?? p1) === p1);
    for (const answer of matching) {
      this.matches.set(answer, (this.matches.get(answer) ?? 0) + 1);
    }
    return matching.find((answer) => answer.occurrence === undefined || answer.occurrence === this.matches.get(answer));
  }

  private nextFault(data: Buffer): SecureMessagingFault | undefined {
    const fault = this.chip.behaviour.secureMessagingFault;
    return fault && data.length > 0 && ++this.protectedAnswers > (fault.after ?? 0) ? fault.kind : undefined;
  }
}
