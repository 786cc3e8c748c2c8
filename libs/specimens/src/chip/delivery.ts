// How a finished answer leaves the chip: whole, in pieces (61xx), or once Le is exact (6Cxx). ISO 7816-4 §5.3.4, §5.6.
// This lies below secure messaging, so neither GET RESPONSE nor a repeated command touches the session.
import { type ChipCommand, Ins, MAX_SHORT_LE, Sw, withStatus } from './apdu.js';
import type { ChipCapabilities } from './behaviour.js';

const STATUS_BYTES = 2;

export class Delivery {
  /** The rest of an answer, with its status word. */
  private rest: Buffer | undefined;
  private withheld: { readonly command: Buffer; readonly response: Buffer } | undefined;

  constructor(private readonly capabilities: ChipCapabilities) {}

  /** The answer, if the command fetches one that is waiting. Any other command discards that. */
  resume(apdu: Buffer, command: ChipCommand | undefined): Buffer | undefined {
    const { rest, withheld } = this;
    this.rest = this.withheld = undefined;
    if (rest && command?.cla === 0 && command.ins === Ins.GetResponse) {
      return this.piece(rest, command.le);
    }
    return withheld?.command.equals(apdu) ? withheld.response : undefined;
  }

  deliver(apdu: Buffer, command: ChipCommand | undefined, response: Buffer): Buffer {
    const { exactLe, responseChaining } = this.capabilities;
    const length = response.length - STATUS_BYTES;
    if (command === undefined || length === 0) {
      return response;
    }
    if (exactLe && !command.extended && length < command.le) {
      this.withheld = { command: Buffer.concat([apdu.subarray(0, -1), Buffer.of(length)]), response };
      return withStatus(Sw.WrongLe | length);
    }
    return responseChaining ? this.piece(response, responseChaining.statusFirst ? 0 : command.le) : response;
  }

  private piece(response: Buffer, le: number): Buffer {
    const size = Math.min(le, this.capabilities.responseChaining?.pieceBytes ?? le);
    const left = response.length - STATUS_BYTES - size;
    if (left <= 0) {
      return response;
    }
    this.rest = response.subarray(size);
    return withStatus(Sw.MoreData | (left < MAX_SHORT_LE ? left : 0), response.subarray(0, size));
  }
}
