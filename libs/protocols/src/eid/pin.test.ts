import { describe, expect, it } from '@jest/globals';
import { runBatch } from '../iso7816/transport.js';
import { Aborted } from '../result/index.js';
import { MAX_QUESTIONS } from './access/holder.js';
import { CAN, PIN, PUK, card, issue, manage, read, reasons, terminalPki } from './testing/desk.js';

const WRONG = '654321';
const GENERAL_AUTHENTICATE = 0x86;

describe('the PIN in a reading', () => {
  it.each([
    { answers: [WRONG, PIN], asked: ['pin required 3', 'pin wrong 2'], verdict: 'valid', attempts: 2, tries: 3 },
    { answers: [WRONG], asked: ['pin required 3', 'pin wrong 2'], reason: 'wrong-pin', attempts: 1, tries: 2 },
    { answers: [], asked: ['pin required 3'], reason: 'secret-required', attempts: 0, tries: 3 },
    {
      answers: [WRONG, WRONG, '000000', CAN, PIN],
      asked: ['pin required 3', 'pin wrong 2', 'can suspended 1', 'can wrong 1', 'pin wrong 1'],
      verdict: 'valid',
      attempts: 3,
      tries: 3,
    },
    { answers: [WRONG, WRONG, CAN, WRONG, PIN], reason: 'pin-blocked', attempts: 3, tries: 0 },
    {
      start: { pinTries: 1 },
      answers: [CAN, PIN],
      asked: ['can suspended 1', 'pin suspended 1'],
      verdict: 'valid',
      attempts: 1,
      tries: 3,
    },
    { start: { pinTries: 1 }, answers: ['000000'], reason: 'access-denied', attempts: 0, tries: 1 },
    { start: { pinTries: 0 }, answers: [PIN], asked: [], reason: 'pin-blocked', attempts: 0, tries: 0 },
    { start: { pinDeactivated: true }, answers: [PIN], asked: [], reason: 'pin-deactivated', attempts: 0, tries: 3 },
    {
      answers: ['12345', '1234567', '12345x', '1'.repeat(5000), '\ufeff１２３ 456\r\n'],
      asked: ['pin required 3', ...Array(4).fill('pin malformed 3')],
      verdict: 'valid',
      attempts: 1,
      tries: 3,
    },
  ])('spends $attempts tries, and leaves $tries ($#)', async ({ start, answers, attempts, tries, ...want }) => {
    const chip = card.chip(start);
    const result = await read(chip, { answers });
    expect(result).toMatchObject(want);
    expect([chip.pinAttempts, chip.pinTries]).toEqual([attempts, tries]);
    expect(JSON.stringify(result)).not.toMatch(new RegExp([PIN, WRONG, CAN].join('|')));
  });

  it('ends without anyone to ask, and does not ask for ever', async () => {
    expect((await read(card.chip(), { askSecret: undefined })).reason).toBe('secret-required');
    const { reason, asked } = await read(card.chip(), { answers: Array(100).fill('') });
    expect([reason, asked.length]).toEqual(['secret-required', MAX_QUESTIONS]);
  });

  it('resumes with a CAN that was scanned, also on a reader with short APDUs', async () => {
    const options = { accessKey: () => ({ kind: 'can', can: CAN }), extendedLength: false };
    expect(await read(card.chip({ pinTries: 1 }), options)).toMatchObject({
      verdict: 'valid',
      asked: ['pin suspended 1'],
    });
  });
});

describe('one answer pays for one try', () => {
  const FAULTS = {
    'is lost': () => {
      throw new Aborted('reader-lost');
    },
    'is a bare error': () => Buffer.from('6988', 'hex'),
    'is damaged': (answer) => answer.map((byte, index) => (index === answer.length - 3 ? byte ^ 1 : byte)),
  };

  /** The chip runs every command; the nth answer goes wrong on its way back. */
  function faultyChannel(chip, nth, spoil) {
    let count = 0;
    const transmit = async (apdu) => {
      const answer = await chip.transmit(apdu);
      return ++count === nth ? spoil(answer) : answer;
    };
    return { extendedLength: true, exchange: (batch) => runBatch(transmit, batch) };
  }

  // A second variant of PACE is there to fall back on, and must not be tried with the same answer.
  const twoVariants = issue({
    pace: ['ECDH-GM-AES-128', 'ECDH-IM-AES-128'].map((variant) => ({ variant, parameters: 12 })),
  });
  const request = { minimumAge: 18 };

  it.each(Object.keys(FAULTS))('whichever answer of the chip %s', async (fault) => {
    for (const pin of [WRONG, PIN]) {
      const { stats } = await read(twoVariants.chip(), { answers: [pin], request });
      const attempts = new Set();
      for (let nth = 1; nth <= stats.apdus; nth++) {
        const chip = twoVariants.chip();
        await read(chip, { answers: [pin], request, channel: faultyChannel(chip, nth, FAULTS[fault]) });
        attempts.add(chip.pinAttempts);
      }
      expect([...attempts].sort()).toEqual([0, 1]);
    }
  });

  it('falls back on another variant before it asks', async () => {
    const chip = twoVariants.chip({ answers: [1, 2].map((occurrence) => ({ ins: 0x22, occurrence, status: 0x6a80 })) });
    const result = await read(chip);
    expect(result).toMatchObject({
      verdict: 'valid',
      asked: ['pin required 3'],
      data: { chip: { pace: 'ECDH-IM-AES-128 on P-256' } },
    });
    expect(chip.pinAttempts).toBe(1);
  });

  it('does not fall back once it has asked', async () => {
    const chip = twoVariants.chip({ answers: [{ ins: GENERAL_AUTHENTICATE, occurrence: 4, status: 0x6a80 }] });
    expect(await read(chip, { answers: [PIN, PIN] })).toMatchObject({
      reason: 'chip-error',
      asked: ['pin required 3'],
    });
    expect(chip.pinAttempts).toBe(0);
  });

  it('ends when secure messaging breaks, and sends nothing more', async () => {
    const { stats } = await read(card.chip());
    const chip = card.chip();
    const result = await read(chip, {
      answers: [PIN, PIN],
      channel: faultyChannel(chip, stats.apdus - 3, FAULTS['is a bare error']),
    });
    expect(result).toMatchObject({ reason: 'chip-error', data: {}, stats: { apdus: stats.apdus - 3 } });
    expect(chip.pinAttempts).toBe(1);
  });
});

describe('managing the PIN', () => {
  const ACTIVE = { state: 'active', triesLeft: 3 };
  const OFF = { state: 'deactivated' };

  it.each([
    ['status', {}, [], ACTIVE],
    ['status', { pinTries: 2 }, [], { state: 'active', triesLeft: 2 }],
    ['status', { pinTries: 1 }, [], { state: 'suspended', triesLeft: 1 }],
    ['status', { pinTries: 0 }, [], { state: 'blocked', triesLeft: 0 }],
    ['status', { pinDeactivated: true }, [], OFF],
    ['resume', { pinTries: 1 }, [CAN, PIN], ACTIVE],
    ['resume', {}, [], ACTIVE],
    ['unblock', { pinTries: 0 }, ['0000000000', '123', PUK], ACTIVE],
    ['unblock', { pinTries: 1, plainCommandStatus: 0x6987 }, [PUK], ACTIVE],
    ['unblock', {}, [], ACTIVE],
    ['activate', { pinDeactivated: true }, [CAN], ACTIVE],
    ['activate', {}, [], ACTIVE],
    ['deactivate', {}, [CAN], OFF],
  ])('%s from %j', async (action, start, answers, pin) => {
    const chip = card.chip(start);
    const result = await manage(chip, action, { answers });
    expect([result.verdict, result.data, result.asked.length]).toEqual(['indeterminate', { pin }, answers.length]);
    expect(Object.keys(reasons(result, 'passed'))).toEqual(['operation']);
    expect([chip.pinAttempts, chip.unblocksLeft]).toEqual([
      Number(answers.includes(PIN)),
      10 - Number(answers.includes(PUK)),
    ]);
  });

  it.each([PIN, '12345'])('changes the PIN %s', async (pin) => {
    const chip = issue({ pin }).chip();
    const { asked } = await manage(chip, 'change', { answers: [pin, '11111', '111111'] });
    expect(asked).toEqual(['pin required 3', 'new-pin required', 'new-pin malformed']);
    expect((await read(chip, { answers: ['111111'] })).verdict).toBe('valid');
  });

  it('calls only a blocked PIN blocked when it asks for the PUK', async () => {
    const ask = async (pinTries) => (await manage(card.chip({ pinTries }), 'unblock', { answers: [] })).asked;
    expect([await ask(0), await ask(1)]).toEqual([['puk blocked'], ['puk required']]);
  });

  it('says that the PIN was changed, though the card leaves at once', async () => {
    const answers = [PIN, '111111'];
    const { stats } = await manage(card.chip(), 'change', { answers });
    const leaving = (early) => manage(card.chip({ removed: { after: stats.apdus - early } }), 'change', { answers });
    expect([(await leaving(2)).data, (await leaving(3)).reason]).toEqual([{ pin: ACTIVE }, 'card-removed']);
  });

  it('deactivates with the PIN where the terminal may not use the CAN', async () => {
    const { source: terminals } = terminalPki.issueTerminal({ rights: ['pin-management'] });
    const chip = card.chip();
    expect((await manage(chip, 'deactivate', { terminals })).data).toEqual({ pin: OFF });
    expect(await manage(chip, 'activate', { terminals })).toMatchObject({
      reason: 'terminal-right-missing',
      asked: [],
    });
  });

  it.each([
    ['unblock', { pinTries: 0, unblocksLeft: 0 }, [PUK], 'pin-operation-refused'],
    ['unblock', { pinTries: 0 }, ['0000000000'], 'pin-blocked'],
    ['unblock', { pinDeactivated: true }, [], 'pin-deactivated'],
    ['resume', { pinTries: 0 }, [], 'pin-blocked'],
    ['change', {}, [PIN], 'secret-required'],
  ])('cannot %s from %j with %j', async (action, start, answers, reason) => {
    expect((await manage(card.chip(start), action, { answers })).reason).toBe(reason);
  });

  it('does not switch on the PIN of a copy', async () => {
    const chip = issue({ forgery: { clone: true } }).chip({ pinDeactivated: true });
    const result = await manage(chip, 'activate', { answers: [CAN] });
    expect(reasons(result, 'failed')).toEqual({ 'device-authentication': 'proof-wrong' });
    expect([reasons(result, 'indeterminate').operation, chip.pinState]).toEqual(['not-performed', 'deactivated']);
  });

  it('is not valid under any profile, and knows its actions', async () => {
    const profile = { name: 'lax', optionalChecks: ['device-authentication'] };
    expect((await manage(card.chip(), 'status', { profile })).verdict).toBe('indeterminate');
    await expect(manage(card.chip(), 'constructor')).rejects.toThrow('the action must be one of');
  });
});
