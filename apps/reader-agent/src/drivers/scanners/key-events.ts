// The records of a Linux input device: `struct input_event` in linux/input.h.
import { endianness } from 'node:os';
import { swapCase, usCharacter } from './text/keyboard.js';

/** Two longs for the time, then the type, the code and the value in eight bytes. */
const EVENT_BYTES = ['arm', 'ia32', 'mips', 'mipsel', 'ppc', 's390'].includes(process.arch) ? 16 : 24;
const LITTLE_ENDIAN = endianness() === 'LE';

const [EV_SYN, EV_KEY, SYN_DROPPED] = [0, 1, 3];
const [RELEASED, PRESSED] = [0, 1];
const [SHIFT, CONTROL, ALT] = [
  [42, 54],
  [29, 97],
  [56, 100],
];
const CAPS_LOCK = 58;
/** In the order of their digits. */
const KEYPAD = [82, 79, 80, 81, 75, 76, 77, 71, 72, 73];
/** Tab, Enter, the space bar, the keypad's Enter, and the Down that stands for a line feed. */
const SEPARATORS: Readonly<Record<number, string>> = { 15: '\t', 28: '\r', 57: ' ', 96: '\r', 108: '\n' };
/** In place of keys that the kernel had to drop. No zone or engagement reads across it. */
const LOST = '\ufffd';

/** Turns key events into the text that a US keyboard would give. */
export class KeyDecoder {
  private rest: Buffer = Buffer.alloc(0);
  private readonly held = new Set<number>();
  private capsLock = false;
  /** A character's number, typed on the keypad while Alt is held. */
  private altCode = '';

  /** Takes bytes that are cut anywhere. */
  decode(piece: Buffer): string {
    const bytes = Buffer.concat([this.rest, piece]);
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    let text = '';
    for (let end = EVENT_BYTES; end <= bytes.length; end += EVENT_BYTES) {
      const [type, code] = [view.getUint16(end - 8, LITTLE_ENDIAN), view.getUint16(end - 6, LITTLE_ENDIAN)];
      const value = view.getInt32(end - 4, LITTLE_ENDIAN);
      if (type === EV_SYN && code === SYN_DROPPED) {
        this.held.clear();
        text += LOST;
      } else if (type === EV_KEY && value === PRESSED) {
        text += this.pressed(code);
      } else if (type === EV_KEY && value === RELEASED) {
        text += this.released(code);
      }
    }
    this.rest = bytes.subarray(bytes.length - (bytes.length % EVENT_BYTES));
    return text;
  }

  private holds(keys: readonly number[]): boolean {
    return keys.some((key) => this.held.has(key));
  }

  private pressed(code: number): string {
    this.held.add(code);
    this.capsLock = this.capsLock !== (code === CAPS_LOCK);
    if (KEYPAD.includes(code)) {
      const digit = String(KEYPAD.indexOf(code));
      this.altCode = this.holds(ALT) ? (this.altCode + digit).slice(-4) : '';
      return this.holds(ALT) ? '' : digit;
    }
    const character = usCharacter(code, this.holds(SHIFT));
    if (character === undefined) {
      return SEPARATORS[code] ?? '';
    }
    if (this.holds(CONTROL)) {
      return String.fromCharCode(character.charCodeAt(0) & 0x1f);
    }
    return this.capsLock ? swapCase(character) : character;
  }

  private released(code: number): string {
    const { altCode } = this;
    this.held.delete(code);
    if (altCode === '' || !ALT.includes(code)) {
      return '';
    }
    this.altCode = '';
    return String.fromCharCode(Number(altCode));
  }
}
