import type { Result, Transmit } from '#protocols';
import { SOFTWARE_VERSION } from '#runtime';
import { printable } from '../../render/terminal.js';

/** Lc and Le, in either form: ISO 7816-4 §5.2. */
function lengthsOf(apdu: Buffer): string {
  const body = apdu.subarray(4);
  const extended = body.length >= 3 && body[0] === 0;
  const [fields, width] = extended ? [body.subarray(1), 2] : [body, 1];
  const lc = fields.length > width ? fields.readUIntBE(0, width) : 0;
  const leField = fields.subarray(lc > 0 ? width + lc : 0);
  const le = leField.length === width ? leField.readUIntBE(0, width) || 256 ** width : 0;
  return `Lc=${lc} Le=${le}${extended ? ' extended' : ''}`;
}

/**
 * What went to a card and came back, without any data field. The ATR is left out too, since its historical bytes can
 * hold a serial number, and so are the checks' messages, which can quote dates.
 */
export class Trace {
  private readonly lines = [
    'idgate trace 1',
    `idgate ${SOFTWARE_VERSION}, Node ${process.version}, ${process.platform} ${process.arch}`,
  ];

  add(line: string): void {
    this.lines.push(printable(line));
  }

  around(transmit: Transmit): Transmit {
    return async (apdu) => {
      const command = `  ${apdu.toString('hex', 0, 4).toUpperCase()} ${lengthsOf(apdu)}`.padEnd(38);
      const started = performance.now();
      let result = 'no answer';
      try {
        const answer = await transmit(apdu);
        result = `${answer.subarray(-2).toString('hex').toUpperCase()} ${String(answer.length - 2).padStart(5)} bytes`;
        return answer;
      } finally {
        this.add(`${command} ${result} ${(performance.now() - started).toFixed(1).padStart(7)} ms`);
      }
    };
  }

  conclude({ verdict, reason, checks, warnings }: Result): void {
    this.add(`verdict ${verdict} ${reason ?? ''}`.trim());
    for (const check of checks) {
      this.add(`check ${check.id} ${check.status} ${check.reason ?? ''}`.trim());
    }
    for (const { code } of warnings) {
      this.add(`warning ${code}`);
    }
  }

  toString(): string {
    return `${this.lines.join('\n')}\n`;
  }
}
