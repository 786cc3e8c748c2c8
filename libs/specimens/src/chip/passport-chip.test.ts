import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { fromHex, toHex } from '#pki';
import { runBatch } from '#protocols';
import { issuePassport } from '../passport/issue.js';
import { createSpecimenPki } from '../pki/specimen-pki.js';
import { SELECT_APPLICATION, Terminal, send } from '../testing/terminal.js';

const pki = createSpecimenPki();
const passport = issuePassport(pki, { groups: [3], portrait: { bytes: 40_000 } });
const { mrzInformation } = passport.contents;
const dg1 = toHex(passport.files.dataGroups.get(1));
const dg2 = (start, length) => toHex(passport.files.dataGroups.get(2).subarray(start, start + length));
const READ_DG1 = '00B0810000';

function opened(behaviour = {}) {
  const terminal = new Terminal(passport.chip(behaviour));
  expect(terminal.bac(mrzInformation)).toBe('9000');
  return terminal;
}

describe('before access control', () => {
  it.each([
    ['EF.CardAccess by short identifier', {}, ['00B09C0000'], `${toHex(passport.files.cardAccess)}9000`],
    ['EF.DIR', {}, ['00A4020C022F00', '00B0000000'], '61094F07A00000024710019000'],
    ['no EF.ATR/INFO', {}, ['00B0810000'], '6A82'],
    ['EF.ATR/INFO', { extendedLength: true }, ['00B0810000'], '47039401E07F660802021000020210009000'],
    ['a false EF.ATR/INFO', { announcesExtendedLength: true }, ['00B0810005', '00B08100000005'], '6700'],
    ['a data group', {}, [SELECT_APPLICATION, READ_DG1], '6982'],
    ['an absent data group', {}, [SELECT_APPLICATION, '00A4020C020107'], '6982'],
    ['no file', {}, ['00B0000000'], '6986'],
    ['another application', {}, ['00A4040C07A0000002472001'], '6A82'],
    ['an unknown instruction', {}, ['00CA000000'], '6D00'],
    ['an unknown class', {}, ['80B0000000'], '6E00'],
    ['a wrong Lc', {}, ['00A4020C03011C'], '6700'],
    ['an extended APDU', {}, ['00B09C00000000'], '6700'],
    ['chip authentication', {}, [SELECT_APPLICATION, '002241A603910100'], '6982'],
    ['BAC with no challenge', {}, [SELECT_APPLICATION, `0082000028${'00'.repeat(40)}28`], '6985'],
    ['SELECT MF', { refuseSelectMf: { status: 0x6a81 } }, ['00A4000C'], '6A81'],
    ['SELECT MF by 3F00', { refuseSelectMf: { status: 0x6a87, only: 'with-id' } }, ['00A4000C023F00'], '6A87'],
    ['the other SELECT MF', { refuseSelectMf: { status: 0x6a87, only: 'with-id' } }, ['00A4000C'], '9000'],
    ['an invalidated file', { fileStatus: { CardAccess: 0x6283 } }, ['00A4020C02011C'], '6283'],
    ['a guarded EF.DIR', { dirNeedsAccess: true }, ['00B09E0000'], '6982'],
    ['a short identifier', { refuseSfi: { status: 0x6a82 } }, ['00B09C0000'], '6A82'],
    ['an inexact Le', { exactLe: true }, ['00B09E0000'], '6C0B'],
    ['pieces', { responseChaining: { pieceBytes: 8 } }, ['00B09E0000'], '61094F07A00000026103'],
    ['a status first', { responseChaining: { pieceBytes: 256, statusFirst: true } }, ['00B09E0000'], '610B'],
  ])('answers for %s', (_, behaviour, commands, answer) => {
    const chip = passport.chip(behaviour);
    expect(commands.map((command) => send(chip, command)).at(-1)).toBe(answer);
  });

  it('gives its data groups when it has no access control', () => {
    const chip = issuePassport(pki, { bac: false, pace: [] }).chip();
    send(chip, SELECT_APPLICATION);
    expect(send(chip, READ_DG1)).toBe(`${dg1}9000`);
  });

  it('refuses BAC with another password, and with Le 28 if told to', () => {
    expect(new Terminal(passport.chip()).bac('another')).toBe('6300');
    const terminal = new Terminal(passport.chip({ refuseBacLe28: true }));
    expect([terminal.bac(mrzInformation), terminal.bac(mrzInformation, '00')]).toEqual(['6700', '9000']);
  });

  it('says in its ATR whether it takes extended length', () => {
    expect(toHex(passport.chip().atr)).toBe('3B8580018073940180E2');
    expect(toHex(passport.chip({ extendedLength: true }).atr)).toBe('3B85800180739401E082');
  });
});

describe('under secure messaging', () => {
  it.each([
    ['what fits a short answer', {}, ['00B0820000'], `${dg2(0, 231)}9000`],
    ['an extended read', { extendedLength: true }, ['00B082000003E8'], `${dg2(0, 1000)}9000`],
    ['an offset', {}, ['00A4020C020102', '00B07FFF04'], `${dg2(0x7fff, 4)}9000`],
    ['an odd instruction', {}, ['00B1000204 54029000 12'], `5310${dg2(0x9000, 16)}9000`],
    ['an odd instruction in full', {}, ['00B1010204 54029000 00'], `5381E4${dg2(0x9000, 228)}9000`],
    ['an offset past the end', {}, ['00B0815D01'], '6B00'],
    ['DG3', {}, ['00B0830000'], '6982'],
    ['the old file after a failed SELECT', {}, [READ_DG1, '00A4020C020107', '00B0000000'], `${dg1}9000`],
    ['EF.CardSecurity, which it lacks', {}, ['00A4000C', '00B09D0000'], '6A82'],
    ['Le past the end', { pastEnd: '6282' }, [READ_DG1], `${dg1}6282`],
    ['Le at the end', { pastEnd: '6282' }, ['00B081005D'], `${dg1}9000`],
    ['Le past the end', { pastEnd: '6Cxx' }, [READ_DG1], '6C5D'],
    ['Le past the end', { pastEnd: '6700' }, [READ_DG1], '6700'],
    ['a large read', { refuseReads: { above: 128 } }, ['00B0820081'], '6700'],
    ['a small read after it', { refuseReads: { above: 128 } }, ['00B0820081', '00B0820080'], `${dg2(0, 128)}9000`],
    ['a large read', { refuseReads: { above: 128, bare: true } }, ['00B0820081'], 'bare 6700'],
    ['a short read', { shortReads: 5 }, ['00B0820080'], `${dg2(0, 5)}9000`],
    ['an absent file', { endSession: { atAbsentFile: true } }, ['00B0870000'], 'bare 6A82'],
    ['a denied file', { endSession: { atDeniedFile: true } }, ['00B0830000'], 'bare 6982'],
    ['the second command', { endSession: { atCommand: 2 } }, [READ_DG1, READ_DG1], 'bare 6988'],
    ['a scripted command', { answers: [{ ins: 0xb0, occurrence: 2, status: 0x6f00 }] }, [READ_DG1, READ_DG1], '6F00'],
    ['a session of one command', { endSession: { afterCommands: 1 } }, [READ_DG1, READ_DG1], 'bare 6988'],
    ['a huge file', { declaredLength: { file: 'DG2', length: 0x7fffffff } }, ['00B0820006'], '75847FFFFFFF9000'],
    [
      'an endless file',
      { declaredLength: { file: 'DG1', length: 0xffffff, endless: true } },
      ['00B1000105 5403F00000 04'],
      '530200009000',
    ],
    ...['wrong-mac', 'no-mac', 'stale-counter'].map((kind) => [
      kind,
      { secureMessagingFault: { kind } },
      [READ_DG1],
      'unverified',
    ]),
    ['no-status', { secureMessagingFault: { kind: 'no-status' } }, [READ_DG1], dg1],
  ])('answers for %s with %j', (_, behaviour, commands, answer) => {
    const terminal = opened(behaviour);
    expect(commands.map((command) => terminal.send(command)).at(-1)).toBe(answer);
  });

  it.each([
    ['a wrong MAC', (apdu) => apdu.fill(0, apdu.length - 5), '6988'],
    ['no MAC', () => fromHex('0CB081000397010000'), '6987'],
    ['no Le', (apdu) => apdu.subarray(0, -1), '6700'],
    ['a plain command', () => fromHex(READ_DG1), '6982'],
    ['a skipped counter', (_, terminal) => terminal.protect(READ_DG1), '6988'],
    ['an extended APDU', (_, terminal) => terminal.protect('00B08100000000'), '6700'],
    [
      'tag 87 with an odd instruction',
      (_, terminal) => (terminal.ssc--, terminal.protect('00B1000103540100 00', { cryptogramTag: 0x87 })),
      '6988',
    ],
  ])('ends the session at %s, and opens another', (_, spoil, status) => {
    const terminal = opened();
    expect(send(terminal.chip, spoil(terminal.protect(READ_DG1), terminal))).toBe(status);
    expect(terminal.send(READ_DG1)).toBe('bare 6988');
    terminal.bac(mrzInformation);
    expect(terminal.send(READ_DG1)).toBe(`${dg1}9000`);
  });

  it.each([
    [{ plainCommandStatus: 0x6987 }, '00A4000C', '6987'],
    [{ sessionEndSelectsMf: true }, '00B09E0001', '619000'],
  ])('with %j answers the plain command %s', (behaviour, command, answer) => {
    expect(send(opened(behaviour).chip, command)).toBe(answer);
  });

  it('can keep an error inside the protected answer', () => {
    const terminal = opened({ outerStatusOk: true });
    expect(send(terminal.chip, terminal.protect('00B0830000'))).toMatch(/^990269828E08.{16}9000$/);
  });

  it('can refuse an extended APDU without moving its counter', () => {
    const terminal = opened({ extendedApduKeepsSession: true });
    expect(terminal.send('00B08100000000')).toBe('bare 6700');
    terminal.ssc--;
    expect(terminal.send(READ_DG1)).toBe(`${dg1}9000`);
  });

  it.each([{ exactLe: true }, { responseChaining: { pieceBytes: 40 } }])(
    'keeps the session through %j',
    async (behaviour) => {
      const terminal = opened(behaviour);
      for (let turn = 0; turn < 2; turn++) {
        const [response] = await runBatch(terminal.chip.transmit, [{ apdu: terminal.protect(READ_DG1) }]);
        expect(terminal.unprotect(response)).toBe(`${dg1}9000`);
      }
      expect(terminal.chip.commands.length).toBeGreaterThanOrEqual(3 + 4);
    },
  );

  it('can give data in the clear, or with bad padding', () => {
    const terminal = opened({ secureMessagingFault: { kind: 'unprotected' } });
    expect(send(terminal.chip, terminal.protect(READ_DG1))).toBe(`${dg1}9000`);
    expect(() => opened({ secureMessagingFault: { kind: 'bad-padding' } }).send(READ_DG1)).toThrow(/not padded/);
  });

  it('forgets the session at a reset, and keeps its record of commands', () => {
    const terminal = opened();
    terminal.send('00B0830000');
    terminal.chip.reset();
    expect(terminal.send(READ_DG1)).toBe('bare 6988');
    expect(terminal.chip.commands.map(({ command, status }) => [command?.ins, status])).toEqual([
      [0xa4, 0x9000],
      [0x84, 0x9000],
      [0x82, 0x9000],
      [0xb0, 0x6982],
      [undefined, 0x6988],
    ]);
  });
});

describe('a hostile chip', () => {
  it('leaves the reader', () => {
    const chip = passport.chip({ removed: { after: 1 } });
    expect(send(chip, SELECT_APPLICATION)).toBe('9000');
    expect(() => send(chip, SELECT_APPLICATION)).toThrow(expect.objectContaining({ reason: 'card-removed' }));
  });

  it('never answers', async () => {
    const answer = passport.chip({ silent: { after: 0 } }).transmit(fromHex(SELECT_APPLICATION));
    expect(await Promise.race([answer, new Promise((resolve) => setImmediate(resolve, 'nothing'))])).toBe('nothing');
  });

  it('answers nonsense, or 61xx for ever', () => {
    expect(send(passport.chip({ nonsense: { after: 0, answer: Buffer.of(0x42) } }), READ_DG1)).toBe('42');
    const chip = passport.chip({ endlessResponse: { after: 0 } });
    expect([READ_DG1, '00C0000010', '00C0000010'].map((apdu) => send(chip, apdu).slice(32))).toEqual(
      Array(3).fill('6110'),
    );
  });
});

it('answers any command with a status, and gives no data group without access control', () => {
  const byte = fc.nat(255);
  const command = fc.tuple(
    fc.constantFrom(0x00, 0x0c, 0x10),
    fc.constantFrom(0x22, 0x82, 0x84, 0x86, 0x88, 0xa4, 0xb0, 0xb1, 0xc0),
    fc.oneof(fc.constantFrom([0, 0], [0x81, 0], [0, 1], [0xc1, 0xa4], [0x41, 0xa6], [2, 0x0c]), fc.tuple(byte, byte)),
    fc.oneof(fc.constant([0x54, 1, 0]), fc.array(byte, { maxLength: 20 })),
  );
  fc.assert(
    fc.property(fc.array(command, { maxLength: 8 }), (commands) => {
      const chip = passport.chip();
      send(chip, SELECT_APPLICATION);
      for (const [cla, ins, parameters, data] of commands) {
        const body = data.length > 0 ? [data.length, ...data] : [];
        expect(send(chip, Buffer.of(cla, ins, ...parameters, ...body, 0))).toMatch(/^(6...|9000)$/);
      }
    }),
  );
});
