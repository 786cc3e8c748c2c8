// Takes the holder's secrets from a terminal without showing them, or from standard input, one a line.
import { type Interface, createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import type { SecretName, SecretPrompt } from '#protocols';
import { note } from '../../render/terminal.js';

const LABELS: Record<SecretName, string> = {
  pin: 'PIN',
  'new-pin': 'New PIN',
  can: 'CAN (printed on the card)',
  puk: 'PUK',
  'resetting-code': 'Resetting code',
  biometric: 'Biometric reference',
  'new-biometric': 'New biometric reference',
};

const CAUSES: Partial<Record<SecretPrompt['cause'], string>> = {
  wrong: 'That was wrong',
  malformed: 'That has the wrong form, and cost no try',
  suspended: 'The PIN is suspended: the CAN opens its last try',
  blocked: 'The PIN is blocked',
};

export class Keypad {
  #input?: { readonly reader: Interface; readonly lines: AsyncIterator<string, undefined> };

  /**
   * @param endsAtRefusal For piped input whose next line may be a new PIN, which must not be tried as the old one.
   */
  constructor(private readonly endsAtRefusal = false) {}

  /** `null` for an empty line, and at the end of input. */
  async ask({ secret, cause, triesLeft, displayMessage }: SecretPrompt): Promise<string | null> {
    if (CAUSES[cause] !== undefined) {
      note(CAUSES[cause]);
    }
    if (this.endsAtRefusal && !process.stdin.isTTY && (cause === 'wrong' || cause === 'malformed')) {
      return null;
    }
    if (displayMessage !== undefined) {
      note(`Go on only if this is the holder's own: "${displayMessage}"`);
    }
    const tries = secret === 'pin' && triesLeft !== undefined ? ` (tries left: ${triesLeft})` : '';
    for (;;) {
      const value = await this.#line(`${LABELS[secret]}${tries}`);
      // A slip in a new PIN, which nobody sees, would lock the holder out.
      if (value === null || secret !== 'new-pin' || !process.stdin.isTTY || value === (await this.#line('Again'))) {
        return value;
      }
      note('The two differ');
    }
  }

  close(): void {
    this.#input?.reader.close();
  }

  async #line(label: string): Promise<string | null> {
    this.#input ??= this.#open();
    process.stderr.write(`${label}: `);
    const { value = '' } = await this.#input.lines.next();
    process.stderr.write('\n');
    return value.replace(/^\uFEFF/, '').trim() || null;
  }

  #open(): { reader: Interface; lines: AsyncIterator<string, undefined> } {
    const output = new Writable({
      write: (_chunk, _encoding, done): void => {
        done();
      },
    });
    const reader = createInterface({ input: process.stdin, output, terminal: process.stdin.isTTY, historySize: 0 });
    reader.on('SIGINT', () => process.kill(process.pid, 'SIGINT'));
    return { reader, lines: reader[Symbol.asyncIterator]() };
  }
}
