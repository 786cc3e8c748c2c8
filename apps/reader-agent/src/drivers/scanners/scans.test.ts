import { PassThrough } from 'node:stream';
import { afterEach, beforeEach, describe, expect, it, jest } from '@jest/globals';
import fc from 'fast-check';
import { parseMrz } from '#protocols/transport';
import { Collector } from './collector.js';
import { KeyDecoder } from './key-events.js';
import { StdinScanner } from './stdin.js';
import { QR, TD1, TD2, TD3, inputEvent, key, keystrokes, rteFrame, tap } from './testing/samples.js';
import { hostSpellings, scannerSpellings, swapCase } from './text/keyboard.js';
import { readScan } from './text/read-scan.js';

const mrz = (rows: string[]) => ({ kind: 'mrz', text: rows.join('') });
const qr = { kind: 'qr', text: QR };
const can = { kind: 'can', text: '123456' };
const REFUSED = { misread: true, scan: { kind: 'mrz', text: '' } };
const changed = (rows: string[], from: string, to: string) => rows.map((row) => row.replace(from, to));

beforeEach(() => void jest.useFakeTimers());
afterEach(() => void jest.useRealTimers());

/** A number is a silence, in milliseconds. */
function collect(pieces: Iterable<string | number>, format = {}) {
  const readings = [];
  const collector = new Collector({ gapMs: 1000, ...format }, (reading) => readings.push(reading));
  for (const piece of pieces) {
    if (typeof piece === 'number') jest.advanceTimersByTime(piece);
    else collector.push(piece);
  }
  return readings;
}
const scansOf = (pieces: Iterable<string | number>, format = {}) => collect(pieces, format).map(({ scan }) => scan);

const FRAMINGS: [string, (rows: string[]) => string][] = [
  ['with CR', (rows) => `${rows.join('\r')}\r`],
  ['with LF', (rows) => `${rows.join('\n')}\n`],
  ['with CR LF', (rows) => `${rows.join('\r\n')}\r\n`],
  ['with tabs', (rows) => `${rows.join('\t')}\t`],
  ['with no line ending', (rows) => rows.join('')],
  ['between STX and ETX', (rows) => `\x02${rows.join('\r')}\x03`],
  ['with a checksum after ETX', (rows) => `\x02${rows.join('')}\x03Q`],
  ['after an AIM identifier', (rows) => `]o2${rows.join('\r')}\r`],
  ['row by row, each in its own frame', (rows) => rows.map((row) => `\x02]Q1${row}\x03\r\n`).join('')],
  [
    'with spaces and a byte-order mark',
    (rows) => `\ufeff ${rows.map((row) => row.replace(/.{5}/g, '$& ')).join(' \n')} `,
  ],
  ['between marks', (rows) => `#${rows.join('\n')}$\n`],
  ['after a label', (rows) => `SCAN:${rows.join('\n')}\n`],
];

describe.each(FRAMINGS)('a scan %s', (how, frame) => {
  it('is read whole, once, however it is cut', () => {
    const cases = [...[TD1, TD2, TD3].map((rows) => [rows, mrz(rows)]), [[QR], qr], [[can.text], can]];
    for (const [rows, scan] of how === 'after a label' ? cases.slice(0, -1) : cases) {
      const text = frame(rows);
      expect(readScan(text).scan).toEqual(scan);
      expect(scansOf([text, 5000])).toEqual([scan]);
      // Each character is followed by a silence that is long enough to end a whole scan.
      expect(scansOf([...[...text].flatMap((character) => [character, 150]), 5000])).toEqual([scan]);
    }
  });
});

describe('a zone', () => {
  it.each([TD1, TD2, TD3].map((rows) => [rows]))(
    'is read in lower case, from an RTE6701, and between letters',
    (rows) => {
      for (const text of [rows.join('\n').toLowerCase(), rteFrame(rows), `OCR1${rows.join('\r')}END\r`]) {
        expect(scansOf([text, 5000])).toEqual([mrz(rows)]);
      }
    },
  );

  it('needs to be told of a long prefix, and a QR code of a suffix of letters', () => {
    const format = { prefix: '\x02TERMINAL0042', suffix: 'END\r' };
    const framed = (text: string) => format.prefix + text + format.suffix;
    expect(readScan(framed(TD3.join('\r'))).misread).toBe(true);
    const texts = [TD3.join('\r'), QR, can.text].map(framed);
    expect(scansOf(texts, format)).toEqual([mrz(TD3), qr, can]);
  });

  it('is taken at its last line ending, and without one after 100 ms', () => {
    expect(scansOf([`${TD3[0]}\r`, 900, `${TD3[1]}\r`])).toEqual([mrz(TD3)]);
    expect([99, 102].map((ms) => scansOf([TD3.join(''), ms]).length)).toEqual([0, 1]);
  });

  it("is never put together from two travellers' rows", () => {
    const readings = collect([`${TD3[0]}\r`, 1100, `${TD3[1]}\r`, 1100]);
    expect(readings).toMatchObject(TD3.map((row) => ({ misread: true, scan: mrz([row]) })));
  });

  it('is read after half of another, and so is the next in the same piece', () => {
    const text = [TD1[0], ...TD3, ...TD2, ''].join('\r');
    expect(scansOf([text, 5000])).toEqual([mrz(TD3), mrz(TD2)]);
  });

  it.each([
    ['a filler too few', changed(TD3, '<<<<<<', '<<<<<')],
    ['a filler too many', [`${TD3[0]}<`, TD3[1]]],
    ['a first row as short as that of a TD2', [TD3[0].slice(0, 36), TD3[1]]],
    ['a character that was not recognised', changed(TD3, 'ERIK', 'ER*K')],
    ['a row missing', TD1.slice(0, 2)],
  ])('with %s has to be scanned again, and the gateway does not take it', (_, rows) => {
    const { scan, misread } = readScan(rows.join('\r'));
    expect(misread).toBe(true);
    expect(() => parseMrz(scan.text)).toThrow();
  });

  it('is refused beside another', () => {
    expect(readScan([...TD3, ...TD1].join('\n'))).toMatchObject(REFUSED);
  });
});

describe('other text', () => {
  it.each(['M1ERIKSSON/ANNA       EABC123 FRAJFKLH 0400 123Y012A0001 100', '4006381333931', 'https://example.org/'])(
    'such as %s is reported and not passed on',
    (text) => {
      expect(collect([`${text}\r`, 5000])).toEqual([{ misread: true, report: expect.stringContaining('is ignored') }]);
    },
  );

  it('past the limit is dropped, and the next scan is read', () => {
    const readings = collect(['A<'.repeat(100_000), 1100, `${QR}\r`]);
    expect(readings).toMatchObject([{ report: expect.stringContaining('longer than 8192') }, { scan: qr }]);
  });

  it('that is half a QR code goes to the gateway, which says what is wrong', () => {
    expect(collect([QR.slice(0, 60), 5000])).toMatchObject([{ misread: true, scan: { text: QR.slice(0, 60) } }]);
  });

  it('never throws, and no report quotes it', () => {
    const edit = fc.tuple(fc.nat(89), fc.nat(3), fc.string({ unit: 'binary', maxLength: 3 }));
    const damaged = fc.property(fc.array(edit, { maxLength: 3 }), (edits) => {
      const text = edits.reduce((all, [at, cut, put]) => all.slice(0, at) + put + all.slice(at + cut), TD3.join('\n'));
      expect(readScan(text, { spellings: hostSpellings() }).report).not.toMatch(/ERIK|L898|7408/);
    });
    fc.assert(damaged, { numRuns: 100 });
  });
});

describe('an OCR confusion', () => {
  it.each([
    ['7408122', '74O8122', ['date of birth']],
    ['7408122F1204159', '74OBI22FI2O4I59', ['date of birth', 'date of expiry']],
    ['L898902', 'L8989O2', ['document number']],
    ['226B', '2268', ['optional data']],
    ['<10', '<1O', ['last check digit']],
    ['UTOERIKSSON', 'UT0ER1KSS0N', ['issuing state', 'name']],
  ])('of %s as %s is repaired, and reported', (from, to, repaired) => {
    const reading = readScan(changed(TD3, from, to).join('\n'));
    expect(reading).toEqual({
      scan: { ...mrz(TD3), unrepaired: changed(TD3, from, to).join('') },
      repaired,
      report: expect.stringContaining(`repaired in the ${repaired[0]}`),
    });
  });

  it('is repaired in a number that goes on in the optional data', () => {
    const rows = ['I<UTOD23145890<7349<<<<<<<<<<<', '3407127M9507122UTO<<<<<<<<<<<2', 'STEVENSON<<PETER<JOHN<<<<<<<<<'];
    expect(readScan(changed(rows, '890<', '89O<').join('\n')).scan).toMatchObject(mrz(rows));
  });

  it.each([
    // The first and the fourth character have the same weight, so either may be the 0.
    ['two repairs would do', [TD3[0], 'O12O456781UTO7408122F1204159<<<<<<<<<<<<<<08']],
    ['it takes two repairs', changed(TD3, 'L898902', 'LB989O2')],
    ['the check digit denies the repair', changed(TD3, '7408122', '74O9122')],
    ['it is of another kind', changed(TD3, 'C36', 'G36')],
  ])('is left as scanned when %s', (_, rows) => {
    expect(readScan(rows.join('\n'))).toEqual({
      scan: mrz(rows),
      misread: true,
      report: expect.stringContaining('no certain repair'),
    });
  });

  it('has two repairs in that first case', () => {
    for (const number of ['012O45678', 'O12045678']) {
      expect(readScan(`${TD3[0]}${number}1UTO7408122F1204159<<<<<<<<<<<<<<08`).misread).toBeUndefined();
    }
  });

  it('anywhere in a zone gives the zone itself, or asks for another scan', () => {
    const other = { O: '0', 0: 'O', I: '1', 1: 'I', B: '8', 8: 'B' };
    for (const zone of [TD1, TD2, TD3].map((rows) => rows.join(''))) {
      for (const { 0: character, index } of zone.matchAll(/[O0I1B8]/g)) {
        const { scan, misread } = readScan(zone.slice(0, index) + other[character] + zone.slice(index + 1));
        expect(misread ?? scan.text === zone).toBe(true);
      }
    }
  });
});

describe('a wrong keyboard layout', () => {
  const typed = (from: string, to: string) => (text: string) => text.replace(/./g, (c) => to[from.indexOf(c)] ?? c);
  const HOSTS = {
    de: typed('<:-_]YZyz', ';Öß?+ZYzy'),
    it: typed('<:-_]', ";ç'?+"),
    es: typed('<:-_]', ";Ñ'?+"),
    se: typed('<:-_', ';Ö+?'),
    fr: typed('<:-_]AQZWMaqzwm1234567890', '.M)°$QAWZ?qawz,&é"\'(-è_çà'),
  };
  const anyHost = { spellings: hostSpellings() };

  it.each(Object.entries(HOSTS))('of a host set to %s is undone, with or without Caps Lock', (layout, onHost) => {
    for (const [text, scan] of [
      [`]o2${TD3.join('\r')}\r`, mrz(TD3)],
      [`${TD1.join('\r')}\r`, mrz(TD1)],
      [`]Q1${QR}\r`, qr],
      ['123456\r', can],
    ]) {
      const garbled = onHost(layout === 'se' ? text.replace(']', '') : text);
      for (const format of [anyHost, { spellings: hostSpellings(layout) }]) {
        expect(scansOf([garbled, swapCase(garbled), 5000], format)).toEqual([scan, scan]);
      }
    }
  });

  it('and Caps Lock are reported', () => {
    expect(readScan(HOSTS.de(TD3.join('')), anyHost).report).toContain('keyboard layout such as "de"');
    expect(readScan(swapCase(QR), anyHost)).toEqual({ scan: qr, report: expect.stringContaining('Caps Lock') });
  });

  it('is not guessed when Y and Z stand only where no check digit covers them', () => {
    const rows = changed(TD2, 'ANNA', 'LUCY');
    const garbled = HOSTS.de(rows.join('\r'));
    expect(readScan(garbled, anyHost)).toMatchObject({ ...REFUSED, report: expect.stringContaining('"layout"') });
    expect(readScan(garbled, { spellings: hostSpellings('de') }).scan).toEqual(mrz(rows));
  });

  it('of a scanner that types for a German keyboard is undone', () => {
    const keys = [...TD3.join('\n')].map((c) => (c === '<' ? tap(86) : keystrokes({ Y: 'Z', Z: 'Y' }[c] ?? c)));
    const text = new KeyDecoder().decode(Buffer.concat(keys));
    for (const layout of [undefined, 'de']) {
      expect(readScan(text, { spellings: scannerSpellings(layout) }).scan).toEqual(mrz(TD3));
    }
  });
});

describe('key events', () => {
  const altCode = [key(56, 1), tap(82), tap(77), tap(82), key(56, 0)];

  it.each([
    ['Shift', [keystrokes('P<a1:_\n')], 'P<a1:_\r'],
    ['Caps Lock', [tap(58), keystrokes('a1B'), tap(58), keystrokes('a')], 'A1ba'],
    ['Ctrl', [tap(48, 29), tap(46, 97)], '\x02\x03'],
    ['the keypad, and Alt with it', [tap(79), ...altCode, tap(96)], '1<\r'],
    ['a key that repeats', [key(30, 1), key(30, 2), key(30, 0)], 'a'],
    ['lost events', [key(42, 1), tap(30), inputEvent(0, 3, 0), tap(30)], 'A\ufffda'],
  ])('are read with %s, cut anywhere', (_, events, text) => {
    const decoder = new KeyDecoder();
    expect([...Buffer.concat(events)].map((byte) => decoder.decode(Buffer.of(byte))).join('')).toBe(text);
  });
});

describe('standard input', () => {
  function start(terminal = {}) {
    const [input, scans, interrupt] = [Object.assign(new PassThrough(), terminal), [], jest.fn()];
    const part = new StdinScanner({ gapMs: 1000 }, input, interrupt);
    part.start({ scanned: (scan) => scans.push(scan), notice() {}, working() {} });
    return { part, scans, interrupt, type: (text) => input.emit('data', Buffer.from(text)), input };
  }

  it.each(['utf8', 'utf16le'])('in %s gives its last scan when it ends, and then offers no scans', (encoding) => {
    const { part, scans, type, input } = start();
    type(Buffer.from(`\ufeff${TD3.join('\r\n')}`, encoding));
    input.emit('end');
    expect([scans, part.capabilities]).toEqual([[mrz(TD3)], undefined]);
  });

  it("tells a scanner's ETX from Ctrl-C, takes Down for a line feed, and gives the terminal back", () => {
    const setRawMode = jest.fn();
    const { part, scans, interrupt, type } = start({ isTTY: true, setRawMode });
    ['\x02', TD3[0], '\x1b[B', TD3[1], '\x03'].forEach(type);
    expect([scans, interrupt.mock.calls.length]).toEqual([[mrz(TD3)], 0]);
    jest.advanceTimersByTime(300);
    type('\x03');
    expect(interrupt).toHaveBeenCalledTimes(1);
    part.stop();
    expect(setRawMode.mock.calls).toEqual([[true], [false]]);
  });
});
