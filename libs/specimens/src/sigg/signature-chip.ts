// A signature card in software: transmission, logical channels, secure messaging and chaining (DIN NI-17.4 §20 to §22).
import { FormatError, fromHex, toHex } from '#pki';
import type { SpecimenCard } from '../card-scenario.js';
import { type ChipCommand, Cla, Ins, Refusal, Sw, parseCommand, refuseUnless, withStatus } from '../chip/apdu.js';
import { Delivery } from '../chip/delivery.js';
import { dispatch } from './dispatch.js';
import { type Answer, type Channel, type Memory, freshChannel } from './state.js';

const MANAGE_CHANNEL = 0x70;
const CHANNEL_BITS = 0x03;
const NO_SUCH_CHANNEL = 0x6881;
/** Annex D §5.2 and Tab. 65: VERIFY, CHANGE RD, RESET RC and UPDATE BINARY. */
const WITH_CRYPTOGRAM: readonly number[] = [0x20, 0x24, 0x2c, 0xd6];

/** §5.2: a Siemens chip, selection by name, four logical channels, and the status after life cycle 05. */
const HISTORICAL_BYTES = '00 62 05 01 73 90 00 13 05 9000';
const ATR_T0 = fromHex(`3B 1B 11 ${HISTORICAL_BYTES}`);
/** With an IFSC of 254. */
const T1 = fromHex(`9B 11 81 31 FE 45 ${HISTORICAL_BYTES}`);
const ATR_T1 = Buffer.concat([Buffer.of(0x3b), T1, Buffer.of(T1.reduce((sum, byte) => sum ^ byte))]);

export interface SignatureChipCommand {
  /** INS, P1 and P2 in hex, as the standard has them. */
  readonly header: string;
  readonly data: Buffer;
  readonly channel: number;
  readonly isSecured: boolean;
}

function answerOf(work: () => Answer): Answer {
  try {
    return work();
  } catch (error) {
    if (error instanceof FormatError) {
      return { status: Sw.WrongData };
    }
    if (error instanceof Refusal && !error.bare) {
      return { status: error.status };
    }
    throw error;
  }
}

export class SignatureChip implements SpecimenCard {
  readonly atr: Buffer;
  /** Every command that reached the application, after decryption and chaining. */
  readonly commands: SignatureChipCommand[] = [];
  private channels = new Map<number, Channel>();
  private chain: ChipCommand[] = [];
  /** For commands that bring data, and for those that only ask for some. */
  private deliveries: [Delivery, Delivery] | undefined;

  constructor(readonly memory: Memory) {
    this.atr = memory.maker.t0 ? ATR_T0 : ATR_T1;
    this.reset();
  }

  /** The retry counters. */
  get tries(): Record<keyof Memory['references'], number> {
    const { pin, biometric, 'resetting-code': code } = this.memory.references;
    return { pin: pin.tries, biometric: biometric.tries, 'resetting-code': code.tries };
  }

  /** Whether any channel still has the holder's authentication, or session keys. */
  get isUnlocked(): boolean {
    return [...this.channels.values()].some(({ credit, session }) => credit !== undefined || session !== undefined);
  }

  reset(): void {
    this.channels = new Map([[0, freshChannel('master')]]);
    this.chain = [];
    this.deliveries = undefined;
  }

  transmit(apdu: Buffer): Buffer {
    const { t0 = false } = this.memory.maker;
    this.deliveries ??= [
      new Delivery({ responseChaining: { pieceBytes: 256, statusFirst: t0 } }),
      new Delivery({ exactLe: t0 }),
    ];
    const command = parseCommand(apdu);
    if (command === undefined || command.extended) {
      return withStatus(Sw.WrongLength);
    }
    const basic = { ...command, cla: command.cla & ~CHANNEL_BITS };
    const [waiting] = this.deliveries.flatMap((delivery) => delivery.resume(apdu, basic) ?? []);
    return waiting ?? this.deliveries[command.data.length > 0 ? 0 : 1].deliver(apdu, basic, this.respond(command));
  }

  private respond(command: ChipCommand): Buffer {
    const number = command.cla & CHANNEL_BITS;
    const channel = this.channels.get(number);
    if (channel === undefined) {
      return withStatus(NO_SUCH_CHANNEL);
    }
    try {
      const { session } = channel;
      const answer = answerOf(() => this.execute(number, channel, this.unwrap(channel, command)));
      const { data = Buffer.alloc(0), status: standard = Sw.Ok, isSecret = false, enter } = answer;
      const status = this.memory.maker.statusWords?.[standard] ?? standard;
      if (enter) {
        this.channels.set(number, freshChannel(enter));
      }
      return withStatus(status, session ? session.wrap(data, status, isSecret) : data);
    } catch (error) {
      if (!(error instanceof Refusal)) {
        throw error;
      }
      // Annex D §5.3
      this.channels.set(number, freshChannel(channel.directory));
      return withStatus(error.status);
    }
  }

  /** The plain command, under the standard's instruction. */
  private unwrap({ session }: Channel, command: ChipCommand): ChipCommand {
    if (((command.cla & Cla.SecureMessaging) === Cla.SecureMessaging) !== (session !== undefined)) {
      throw new Refusal(session ? Sw.SmObjectMissing : Sw.SmObjectWrong, true);
    }
    const [plain, isEncrypted] = session?.unwrap(command) ?? [command, false];
    const instructions = this.memory.maker.instructions ?? {};
    const own = Object.entries(instructions).find(([, [cla, ins]]) => cla === (plain.cla & 0xe0) && ins === plain.ins);
    refuseUnless(own ?? plain.cla < 0x20, Sw.UnknownClass);
    refuseUnless(own ?? !(plain.ins in instructions), Sw.UnknownInstruction);
    const ins = own ? Number(own[0]) : plain.ins;
    if (session && WITH_CRYPTOGRAM.includes(ins) && plain.data.length > 0 && !isEncrypted) {
      throw new Refusal(Sw.SmObjectMissing, true);
    }
    return { ...plain, ins };
  }

  private execute(number: number, channel: Channel, command: ChipCommand): Answer {
    const headerOf = ({ ins, p1, p2 }: ChipCommand): string => toHex(Buffer.of(ins, p1, p2));
    const header = headerOf(command);
    const chain = this.chain;
    this.chain = [];
    refuseUnless(chain[0] === undefined || headerOf(chain[0]) === header, Sw.LastCommandExpected);
    chain.push(command);
    if (command.cla & Cla.Chaining) {
      refuseUnless(command.ins === Ins.PerformSecurityOperation, Sw.ChainingNotSupported);
      this.chain = chain;
      return {};
    }
    const pieces = chain.map(({ data }) => data);
    const data = Buffer.concat(pieces);
    this.commands.push({ header, data, channel: number, isSecured: channel.session !== undefined });
    // §18.6: a challenge is good for the next command alone.
    const { challenge } = channel;
    try {
      return command.ins === MANAGE_CHANNEL
        ? this.manageChannel(command)
        : dispatch(this.memory, channel, { ...command, data, pieces });
    } finally {
      channel.challenge = channel.challenge === challenge ? undefined : channel.challenge;
    }
  }

  /** Tab. 69 and 71. */
  private manageChannel({ p1, p2 }: ChipCommand): Answer {
    refuseUnless([1, 2, 3].includes(p2) && p1 === (this.channels.has(p2) ? 0x80 : 0x00), Sw.WrongParameters);
    if (!this.channels.delete(p2)) {
      this.channels.set(p2, freshChannel('master'));
    }
    return {};
  }
}
