import { describe, expect, it } from '@jest/globals';
import { chatOf, der, encodeChat, encodeTlv, fromHex, toHex } from '#pki';
import { createSectorKey, createTerminalPki } from '../cv/index.js';
import { createSpecimenPki } from '../pki/specimen-pki.js';
import { formatEidCard, issueEidCard, parseEidCard } from './index.js';
import { EidTerminal } from './testing/terminal.js';

const at = new Date('2026-06-01T12:00:00Z');
const [first, second, foreign] = [createSectorKey(), createSectorKey(), createSectorKey()];
const service = createTerminalPki({ at, type: 'authentication', terminal: { sectorKeys: [first, second] } });
const border = createTerminalPki({ at, type: 'inspection', rights: [] });
const pki = createSpecimenPki({ at });
const issue = (options = {}) => issueEidCard(pki, { trustPoints: [service.root, border.root], ...options });
const card = issue({
  privilegedKey: {},
  holder: { dateOfBirth: '200802  ', dateOfExpiry: '20300131' },
  ePassport: { dataGroups: new Map([1, 3].map((group) => [group, fromHex('6100')])) },
});

const chat = (...rights) => encodeChat(chatOf('authentication', rights));
const INSPECTION = encodeChat(chatOf('inspection', []));
const terminalAt = (behaviour = {}) => new EidTerminal(card.chip(behaviour));

/** A terminal after the general authentication procedure, or after as much of it as `until` says. */
function open(rights, { until = 'chip', password = 'pin', auxiliaryData = undefined, behaviour = {} } = {}) {
  const terminal = terminalAt(behaviour);
  const statuses = [terminal.pace(password, card[password], chat(...rights))];
  if (until !== 'pace') statuses.push(terminal.authenticate(service.dv, service.terminal, auxiliaryData));
  if (until === 'chip') statuses.push(terminal.authenticateChip());
  expect(new Set(statuses)).toEqual(new Set(['9000']));
  return terminal;
}

describe('the PIN', () => {
  it('goes from three tries through suspension to blocked, and back with the PUK', () => {
    const terminal = terminalAt();
    const { chip } = terminal;
    const attempt = (pin) => [terminal.selectPassword('pin'), terminal.pace('pin', pin), chip.pinState];
    expect(attempt('000000')).toEqual(['9000', '63C2', 'active']);
    expect(attempt('000000')).toEqual(['63C2', '63C1', 'suspended']);
    expect(attempt(card.pin)).toEqual(['63C1', '6985', 'suspended']);
    expect(terminal.pace('can', '000000')).toBe('6300');
    expect(terminal.pace('can', card.can)).toBe('9000');
    expect(attempt('000000')).toEqual(['63C1', '63C0', 'blocked']);
    expect(attempt(card.pin)).toEqual(['63C0', '6983', 'blocked']);
    expect(terminal.send('002C0303')).toBe('6982');
    expect(terminal.pace('puk', card.puk)).toBe('9000');
    expect(terminal.send('002C0203', Buffer.from('654321'))).toBe('6982');
    expect(terminal.send('002C0303')).toBe('9000');
    expect(attempt(card.pin)).toEqual(['9000', '9000', 'active']);
    expect([chip.pinAttempts, chip.unblocksLeft]).toEqual([4, 9]);
  });

  it.each([
    { when: 'in the session of the CAN', between: () => undefined, want: ['9000', 3] },
    { when: 'after a plain command', between: (terminal) => terminal.useKeys(), want: ['6985', 1] },
    { when: 'after a reset', between: (terminal) => [terminal.useKeys(), terminal.chip.reset()], want: ['6985', 1] },
  ])('when suspended, $when: $want', ({ between, want }) => {
    const terminal = terminalAt({ pinTries: 1 });
    terminal.pace('can', card.can);
    between(terminal);
    expect([terminal.pace('pin', card.pin), terminal.chip.pinTries]).toEqual(want);
  });

  it.each([
    [{ pinDeactivated: true }, '6283', '6984', 6],
    [{ pinTries: 0, vaguePinRefusal: true }, '63C0', '6982', 6],
    [{ pinTries: 1, earlyPinRefusal: true }, '63C1', '6985', 3],
  ])('with %j warns with %s, refuses with %s and counts no try', (behaviour, warning, refusal, commands) => {
    const terminal = terminalAt(behaviour);
    expect([terminal.selectPassword('pin'), terminal.pace('pin', card.pin)]).toEqual([warning, refusal]);
    expect([terminal.chip.commands.length, terminal.chip.pinAttempts]).toEqual([commands, 0]);
  });

  it('is unblocked only as often as the card allows', () => {
    const terminal = terminalAt({ pinTries: 0, unblocksLeft: 1, pukSetsPin: true });
    terminal.pace('puk', card.puk);
    const setPin = () => terminal.send('002C0203', Buffer.from('654321'));
    expect([setPin(), setPin(), terminal.send('002C0303')]).toEqual(['9000', '6982', '6982']);
    expect(terminal.pace('pin', '654321')).toBe('9000');
  });

  it('as a transport PIN does nothing but set a PIN of six digits', () => {
    const terminal = new EidTerminal(issue({ pin: '12345' }).chip());
    const authenticate = (pin) => [
      terminal.pace('pin', pin, chat()),
      terminal.authenticate(service.dv, service.terminal),
    ];
    expect(authenticate('12345')).toEqual(['9000', '6982']);
    expect(terminal.send('002C0203', Buffer.from('54321'))).toBe('6A80');
    expect(terminal.send('002C0203', Buffer.from('654321'))).toBe('9000');
    expect(authenticate('654321')).toEqual(['9000', '9000']);
  });

  it('is managed by a terminal only with the right, and after chip authentication', () => {
    const manage = (terminal) => [
      terminal.send('00041003'),
      terminal.chip.pinState,
      terminal.send('00441003'),
      terminal.send('002C0303'),
      terminal.send('002C0203', Buffer.from('654321')),
      terminal.send('002C0202', Buffer.from('111111')),
    ];
    const refused = ['6982', 'active', '6982', '6982', '6982', '6982'];
    expect(manage(open([]))).toEqual(refused);
    expect(manage(open(['pin-management'], { until: 'terminal' }))).toEqual(refused);
    const terminal = open(['pin-management', 'can-allowed'], { password: 'can' });
    expect(manage(terminal)).toEqual(['9000', 'deactivated', '9000', '9000', '9000', '9000']);
    expect([terminal.pace('can', '111111'), terminal.pace('pin', '654321')]).toEqual(['9000', '9000']);
  });
});

describe('the general authentication procedure', () => {
  it('gives each type of terminal its own passwords and trust points', () => {
    const terminal = terminalAt();
    const refused = [terminal.selectPassword('pin', INSPECTION), terminal.selectPassword('mrz', chat())];
    expect([...refused, terminal.selectPassword('puk', chat())]).toEqual(['6A80', '6A80', '6A80']);
    const named = (template?) => terminal.pace('can', card.can, template) && terminal.objects.get(0x87)?.toString();
    expect([named(INSPECTION), named(chat()), named()]).toEqual(['UTCVCAIS00001', 'UTCVCAAT00001', undefined]);
    expect(terminal.authenticate(service.dv, service.terminal)).toBe('6982');
  });

  it('takes the CAN from an authentication terminal only with the right', () => {
    const terminal = open(['read-dg4'], { password: 'can', until: 'pace' });
    expect([terminal.authenticate(service.dv, service.terminal), terminal.authenticateChip()]).toEqual([
      '6982',
      '6982',
    ]);
  });

  it('opens EF.CardSecurity after terminal authentication, and the groups after chip authentication', () => {
    const terminal = open(['read-dg4'], { until: 'pace' });
    expect([terminal.read(0x1d), terminal.authenticateChip()]).toEqual(['6982', '6982']);
    terminal.authenticate(service.dv, service.terminal);
    expect([terminal.read(0x1d), terminal.read(0x1b), terminal.readGroup(4)]).toEqual(['9000', '6982', '6982']);
    expect([terminal.authenticateChip(), terminal.readGroup(5), terminal.readGroup(4)]).toEqual([
      '9000',
      '6982',
      '9000',
    ]);
    expect(terminal.data.subarray(4).toString()).toBe('TEST HOLDER');
    expect(terminal.authenticateChip()).toBe('6982');
    terminal.useKeys();
    expect(terminal.readGroup(4)).toBe('6982');
  });

  it('gives no right that the CHAT asks for and the certificate lacks', () => {
    const terminal = open(['read-dg4', 'read-dg5'], { until: 'pace' });
    terminal.authenticate(service.dv, service.issueTerminal({ rights: ['read-dg5'] }));
    terminal.authenticateChip();
    expect([terminal.readGroup(4), terminal.readGroup(5)]).toEqual(['6982', '9000']);
  });

  it('agrees keys only with the ephemeral key that the terminal signed', () => {
    const terminal = open(['read-dg4'], { until: 'terminal' });
    expect([terminal.authenticateChip(41, terminalAt().ephemeral), terminal.readGroup(4)]).toEqual(['6300', '6982']);
  });

  it('keeps its own key and EF.ChipSecurity for privileged terminals', () => {
    expect(open([], { until: 'terminal' }).authenticateChip(45)).toBe('6982');
    const terminal = open(['privileged-terminal'], { until: 'terminal' });
    expect([terminal.read(0x1b), terminal.authenticateChip(45)]).toEqual(['9000', '9000']);
  });

  it('opens the ePassport application to an inspection system alone, after the whole procedure', () => {
    const passport = (terminal) =>
      terminal.send('00A4040C', fromHex('A0000002471001')) && [1, 3].map((n) => terminal.read(n));
    expect(passport(open(['read-dg1', 'read-dg3']))).toEqual(['6982', '6982']);
    const terminal = terminalAt();
    expect(terminal.send('00820000', Buffer.alloc(40))).toBe('6985');
    terminal.pace('mrz', card.contents.mrzInformation!, INSPECTION);
    terminal.authenticate(border.dv, border.terminal);
    expect(passport(terminal)).toEqual(['6982', '6982']);
    terminal.authenticateChip(45);
    expect(passport(terminal)).toEqual(['9000', '6982']);
    expect([terminal.readGroup(17), terminal.selectIdentificationKey(1)]).toEqual(['9000', '6982']);
  });
});

describe('restricted identification', () => {
  it('gives the revocation id to every terminal, and the pseudonym only with the right', () => {
    expect(open([], { until: 'terminal' }).selectIdentificationKey(1)).toBe('6982');
    const terminal = open([]);
    expect([2, 3, 1].map((keyId) => terminal.selectIdentificationKey(keyId))).toEqual(['6982', '6A88', '9000']);
    expect(terminal.identify(first)).toBe(toHex(card.revocationId(first)));
  });

  it('answers for both sectors of the certificate, each in its place, and for no other', () => {
    const terminal = open(['restricted-identification']);
    const ask = (key, tag) => terminal.selectIdentificationKey(2) && terminal.identify(key, tag);
    expect([ask(foreign, 0xa0), ask(second, 0xa0), ask(first, 0xa2)]).toEqual(['6300', '6300', '6300']);
    const pseudonyms = [ask(first, 0xa0), terminal.identify(second, 0xa2)];
    expect(pseudonyms).toEqual([first, second].map((key) => toHex(card.pseudonym(key))));
    expect(new Set([...pseudonyms, toHex(card.revocationId(first))]).size).toBe(3);
  });
});

describe('VERIFY', () => {
  const subject = (arc) => der.oid(`0.4.0.127.0.7.3.1.4.${arc}`);
  const [AGE, VALIDITY, COMMUNITY] = [1, 2, 3];
  const RIGHTS = ['age-verification', 'community-id-verification'];
  const commit = (arc, ...values) =>
    encodeTlv(0x67, ...values.map((value) => encodeTlv(0x73, subject(arc), encodeTlv(0x53, Buffer.from(value)))));

  it.each([
    ['born on the last day of a month whose day is unknown', AGE, ['20080229'], RIGHTS, '9000'],
    ['born a day before that', AGE, ['20080228'], RIGHTS, '6300'],
    ['the last of two dates', AGE, ['20200101', '20000101'], RIGHTS, '6300'],
    ['a date that is none', AGE, ['2020-1-1'], RIGHTS, '6A80'],
    ['age, without the right', AGE, ['20200101'], ['community-id-verification'], '6982'],
    ['age, without a signed date', AGE, [], RIGHTS, '6A88'],
    ['the day of expiry, which needs no right', VALIDITY, ['20300131'], [], '9000'],
    ['the day after', VALIDITY, ['20300201'], [], '6300'],
    ["the community's first bytes", COMMUNITY, [fromHex('099905')], RIGHTS, '9000'],
    ['another community', COMMUNITY, [fromHex('099906')], RIGHTS, '6300'],
    ['the community, without the right', COMMUNITY, [fromHex('0999')], ['age-verification'], '6982'],
  ])('%s', (_, arc, values, rights, want) => {
    expect(open(rights, { auxiliaryData: commit(arc, ...values) }).send('80208000', subject(arc))).toBe(want);
  });

  it('needs its own class, chip authentication, and data that the terminal has signed', () => {
    const auxiliaryData = commit(VALIDITY, '20260601');
    const terminal = open([], { auxiliaryData, until: 'terminal' });
    expect(terminal.send('80208000', subject(VALIDITY))).toBe('6982');
    terminal.authenticateChip();
    expect([terminal.send('00208000', subject(VALIDITY)), terminal.send('80840000')]).toEqual(['6E00', '6E00']);
    const unsigned = open([], { until: 'pace' });
    expect(unsigned.authenticate(service.dv, service.terminal, auxiliaryData, Buffer.alloc(0))).toBe('6300');
  });
});

describe('a card as JSON', () => {
  const json = JSON.parse(JSON.stringify(formatEidCard(card.chip({ pinTries: 1 }))));

  it('comes back with its files, keys and counter', () => {
    const chip = parseEidCard(json)();
    const { files, authenticationKeys, identificationKeys, pace } = card.contents;
    const kept = { files: { ...files, ePassport: undefined }, authenticationKeys, identificationKeys, pace };
    expect(chip.eidContents).toEqual(expect.objectContaining(kept));
    expect(chip.pinState).toBe('suspended');
  });

  it.each([
    [null, 'not a specimen eID card'],
    [{ ...json, version: 2 }, 'needs a newer idgate'],
    [{ ...json, pin: 123456 }, 'has a bad pin'],
    [{ ...json, keys: [{ keyId: 7, privateKey: '01' }] }, 'announce no key 7'],
  ])('is refused, case %#', (input, message) => {
    expect(() => parseEidCard(input)).toThrow(message);
  });
});
