// The driver on a PC/SC service in software, for what vpcd cannot show. test/drivers has it on a real pcscd.
import { randomBytes } from 'node:crypto';
import { afterEach, describe, expect, it } from '@jest/globals';
import { TrustStore } from '#pki';
import { accessKeyFromMrz, inspectPassport, localChannel } from '#protocols';
import { createSpecimenPki, issuePassport } from '#specimens';
import { until } from '../../../../../libs/messaging/src/testing/until.js';
import { Assignment } from './assignment.js';
import { diagnosePcsc } from './diagnose.js';
import { PcscPart } from './part.js';
import { PcscError } from './pcsc.js';
import { maxApduData } from './properties.js';
import { isExtended } from './t0.js';

const hex = (text: string) => Buffer.from(text, 'hex');
const [CONTACTLESS, CONTACT] = ['ACS ACR1252 [PICC] 00 00', 'ACS ACR1252 [ICC] 01 00'];
const [SHORT, EXTENDED] = [hex('00b0000000'), hex('00b00000000400')];
const parts: PcscPart[] = [];
const refuse = (code: string) => {
  throw new PcscError(code);
};

afterEach(() => parts.splice(0).forEach((part) => part.stop()));

function chip(answer: (command: string) => string = () => '019000', facts = {}) {
  return { atr: hex('3b80800101'), protocol: 'T=1', ...facts, answer, log: [] as string[], heldElsewhere: false };
}

function fakePcsc(...names: string[]) {
  const slots = new Map<string, { card?: ReturnType<typeof chip>; moves: number }>(names.map((n) => [n, { moves: 0 }]));
  const listeners = new Set<(state) => void>();
  let status = 'up';
  const state = () => ({
    status,
    slots: [...slots].map(([name, { card, moves }]) => ({ name, moves, card: card ? 'present' : 'none' })),
  });
  const changed = () => listeners.forEach((listener) => listener(state()));
  return {
    slots,
    watch: (listener) => (listeners.add(listener), listener(state()), () => void listeners.delete(listener)),
    // As with pcscd, a connection reaches whatever lies in its slot.
    async connect(name: string) {
      const now = () => slots.get(name)?.card ?? refuse('RemovedCard');
      if (now().heldElsewhere) refuse('SharingViolation');
      return {
        ...now(),
        transmit: async (apdu) => (now().log.push(apdu.toString('hex')), hex(await now().answer(apdu.toString('hex')))),
        reset: async () => (now().log.push('reset'), now().onReset?.()),
        release: async () => void now().log.push('release'),
      };
    },
    plug: (name: string) => (slots.set(name, { moves: 0 }), changed()),
    unplug: (name: string) => (slots.delete(name), changed()),
    lay: (name: string, card?) => (slots.set(name, { card, moves: slots.get(name)!.moves + 1 }), changed()),
    become: (next: string) => ((status = next), changed()),
  };
}

async function start(pcsc, options = {}, assignment = new Assignment()) {
  const part = new PcscPart({ times: { retryMs: 1, againMs: 20 }, ...options }, pcsc, assignment);
  const seen = { log: [] as string[], cards: [], health: '' };
  parts.push(part);
  await part.start({
    cardArrived: (card) => (seen.log.push('arrived'), seen.cards.push(card)),
    cardLeft: () => seen.log.push('left'),
    working: (device) => (seen.health = device),
    failing: (problem) => (seen.health = problem),
    notice: (text) => seen.log.push(text),
  });
  return { part, seen, nextCard: () => until(() => seen.cards.shift()) };
}

async function startWith(card, options = {}, slot = CONTACTLESS) {
  const pcsc = fakePcsc(slot);
  const started = await start(pcsc, options);
  pcsc.lay(slot, card);
  return { ...started, pcsc, card: await started.nextCard() };
}

describe('hot-plugging', () => {
  it('follows a reader that is plugged in, pulled out with its card, and plugged in again', async () => {
    const pcsc = fakePcsc();
    const { seen, nextCard } = await start(pcsc);
    for (let round = 0; round < 2; round++) {
      expect(seen.health).toMatch(/^No card reader is plugged in/);
      pcsc.plug(CONTACTLESS);
      expect(seen.health).toBe(CONTACTLESS);
      pcsc.lay(CONTACTLESS, chip());
      const card = await nextCard();
      expect(await card.transmit(SHORT)).toEqual(hex('019000'));
      pcsc.unplug(CONTACTLESS);
      await expect(card.transmit(SHORT)).rejects.toThrow('RemovedCard');
    }
    expect(seen.log).toEqual(['arrived', 'left', 'arrived', 'left']);
  });

  it("gives no station another's reader when that is unplugged", () => {
    const [pcsc, assignment] = [fakePcsc('A 00 00', 'B 01 00'), new Assignment()];
    const options = [{}, {}];
    options.forEach((each) => assignment.add(each));
    const held = () => options.map((each) => assignment.slotsOf(each, [...pcsc.slots.keys()]));
    expect(held()).toEqual([['A 00 00'], ['B 01 00']]);
    pcsc.unplug('A 00 00');
    expect(held()).toEqual([[], ['B 01 00']]);
    pcsc.plug('A 00 00');
    expect(held()).toEqual([['A 00 00'], ['B 01 00']]);
  });

  it.each([
    [undefined, `${CONTACT}, ${CONTACTLESS}`],
    ['acs  acr1252', `${CONTACT}, ${CONTACTLESS}`],
    ['[picc]', CONTACTLESS],
    ['[SAM]', 'ACS ACR1252 [SAM] 02 00'],
    ['Omnikey', expect.stringMatching(/^No card reader that is free has "Omnikey".*\[PICC]/)],
  ])('chooses slots by the name %s, and a security module only by its own', async (name, health) => {
    const pcsc = fakePcsc(CONTACTLESS, CONTACT, 'ACS ACR1252 [SAM] 02 00', 'Yubico YubiKey CCID 03 00');
    expect((await start(pcsc, { name })).seen.health).toEqual(health);
  });

  it.each([
    ['no-binding', /npm install --include=optional/],
    ['no-library', /apt install pcscd/],
    ['no-service', /does not answer/],
    ['denied', /polkit/],
  ])('says what to do about %s, as the doctor does', async (status, remedy) => {
    const { pcsc, seen } = await startWith(chip());
    pcsc.become(status);
    expect([seen.log, seen.health]).toEqual([['arrived', 'left'], expect.stringMatching(remedy)]);
    const [finding] = await diagnosePcsc(pcsc, {});
    expect([finding.status, `${finding.message}. ${finding.remedy}`]).toEqual(['failed', seen.health]);
  });
});

describe('a card', () => {
  it('is told from one that took its place between two looks', async () => {
    const { pcsc, card, seen, nextCard } = await startWith(chip());
    const next = chip();
    pcsc.lay(CONTACTLESS, next);
    await expect(card.transmit(SHORT)).rejects.toThrow('RemovedCard');
    await nextCard();
    expect([seen.log, next.log]).toEqual([['arrived', 'left', 'arrived'], ['release']]);
  });

  it('has left when its answer is empty, and an unseen successor gets none of its commands', async () => {
    const { pcsc, card, seen, nextCard } = await startWith(chip(() => ''));
    await expect(card.transmit(SHORT)).rejects.toThrow('RemovedCard');
    const next = (pcsc.slots.get(CONTACTLESS)!.card = chip());
    await expect(card.transmit(SHORT)).rejects.toThrow('RemovedCard');
    await expect(card.reset()).rejects.toThrow('RemovedCard');
    await nextCard();
    expect([seen.log, next.log]).toEqual([['arrived', 'left', 'arrived'], ['release']]);
  });

  it('that always fails is given up after three tries', async () => {
    const { card, seen, nextCard } = await startWith(chip(() => refuse('NotTransacted')));
    for (const each of [() => card, nextCard, nextCard]) {
      await expect((await each()).transmit(SHORT)).rejects.toThrow('NotTransacted');
    }
    await until(() => seen.log.at(-1)!.startsWith('The card does not answer'));
    expect(seen.cards).toEqual([]);
  });

  it('that another program holds is read when that lets go', async () => {
    const [pcsc, held] = [fakePcsc(CONTACTLESS), { ...chip(), heldElsewhere: true }];
    const { seen, nextCard } = await start(pcsc);
    pcsc.lay(CONTACTLESS, held);
    await until(() => seen.log.length > 0);
    held.heldElsewhere = false;
    await nextCard();
    expect(seen.log).toEqual([expect.stringMatching(/^Another program holds/), 'arrived']);
  });

  it('on the other side of the reader ends the stay of the first, which does not come back', async () => {
    const pcsc = fakePcsc(CONTACTLESS, CONTACT);
    const { seen, nextCard } = await start(pcsc);
    for (const slot of [CONTACT, CONTACTLESS]) {
      pcsc.lay(slot, chip());
      await nextCard();
    }
    pcsc.lay(CONTACTLESS);
    pcsc.lay(CONTACT);
    expect(seen.log).toEqual(['arrived', 'left', 'arrived', 'left']);
  });
});

describe('T=0', () => {
  const T0 = { protocol: 'T=0', atr: hex('3b021450') };

  it.each([
    ['case 1', '00200081', { '0020008100': '63c3' }, '63c3'],
    ['case 2', '00b0000002', { '00b0000002': 'abcd9000' }, 'abcd9000'],
    ['case 2 for one byte', '00b0000001', { '00b0000001': 'ab9000' }, 'ab9000'],
    ['case 3', '00a4000c023f00', { '00a4000c023f00': '9000' }, '9000'],
    ['case 4S.1', '0088000001aa00', { '0088000001aa': '6982' }, '6982'],
    ['case 4S.2', '0088000001aa00', { '0088000001aa': '9000', '00c0000000': '6c01', '00c0000001': 'ee9000' }, 'ee9000'],
    ['case 4S.2 with no data', '0088000001aa00', { '0088000001aa': '9000', '00c0000000': '6985' }, '9000'],
    ['case 4S.3', '0088000001aa00', { '0088000001aa': '6108' }, '6108'],
    ['an extended APDU', '00b00000000400', {}, '6700'],
  ])('carries %s of ISO 7816-3 §12.2', async (_, apdu, script, answer) => {
    const contact = chip((tpdu) => script[tpdu], T0);
    const { card } = await startWith(contact);
    expect([await card.transmit(hex(apdu)), contact.log]).toEqual([hex(answer), Object.keys(script)]);
  });

  it('is not applied to a contactless card whose reader reports it', async () => {
    const contactless = chip(undefined, { protocol: 'T=0' });
    await (await startWith(contactless)).card.transmit(EXTENDED);
    expect(contactless.log).toEqual([EXTENDED.toString('hex')]);
  });
});

describe('extended length', () => {
  it.each([
    ['says that it has it', CONTACTLESS, 65_536, undefined, true],
    ['does not tell', CONTACTLESS, undefined, undefined, true],
    ['says that it has none', CONTACTLESS, 0, undefined, false],
    ['is known to overstate', 'ACS ACR122U PICC Interface 00 00', 65_536, undefined, false],
    ['is configured without it', CONTACTLESS, 65_536, false, false],
    ['is configured with it', CONTACTLESS, 0, true, true],
  ])('on a reader that %s', async (_, slot, limit, extendedLength, wanted) => {
    const { card, part } = await startWith(chip(undefined, { maxApduData: limit }), { extendedLength }, slot);
    expect([card.extendedLength, part.capabilities.extendedLength]).toEqual([wanted, wanted]);
    expect(await card.transmit(EXTENDED)).toEqual(hex(wanted ? '019000' : '6700'));
  });

  it('is given up, without losing the card, on a reader that fails at it twice', async () => {
    const narrow = () => chip((apdu) => (apdu.length > 10 ? refuse('NotTransacted') : '019000'));
    const { pcsc, card, nextCard } = await startWith(narrow());
    expect([await card.transmit(EXTENDED), await card.transmit(SHORT)]).toEqual([hex('6700'), hex('019000')]);
    pcsc.lay(CONTACTLESS, narrow());
    const second = await nextCard();
    expect([second.extendedLength, await second.transmit(EXTENDED)]).toEqual([true, hex('6700')]);
    pcsc.lay(CONTACTLESS, narrow());
    expect((await nextCard()).extendedLength).toBe(false);
  });

  it('does not cost a traveller the verdict on a reader that turns out to lack it', async () => {
    const pki = createSpecimenPki();
    const passport = issuePassport(pki, { chip: { extendedLength: true } });
    const real = passport.chip();
    const answer = async (apdu) =>
      isExtended(hex(apdu)) ? refuse('NotTransacted') : (await real.transmit(hex(apdu))).toString('hex');
    const narrow = chip(answer, { onReset: () => real.reset() });
    const { card } = await startWith(narrow);
    const [trust, accessKey] = [new TrustStore(pki.trust()), accessKeyFromMrz(passport.mrz)];
    const channel = localChannel((apdu) => card.transmit(apdu), card);
    const { verdict } = await inspectPassport(channel, { trust, accessKey, at: new Date(), random: randomBytes });
    expect([verdict, narrow.log.filter((entry) => entry === 'reset')]).toEqual(['valid', ['reset']]);
  });

  it('is not blamed once the reader has carried it', async () => {
    const answers = [() => '019000', () => refuse('NotTransacted')];
    const { card } = await startWith(chip(() => answers.shift()!()));
    await card.transmit(EXTENDED);
    await expect(card.transmit(EXTENDED)).rejects.toThrow('NotTransacted');
  });

  it.each([
    ['060442330006120442330012', '010200000a04000001000b022f07', 65_536],
    ['120442330012', '0a0400000000', 0],
    ['120442330012', '01020000', undefined],
    ['060442330006', '0a0400000100', undefined],
    ['1204', '', undefined],
  ])('is read from the features %s and properties %s of PC/SC part 10', async (features, properties, wanted) => {
    const answers = { 3400: features, [0x42330012]: properties };
    const control = async (code: number) => hex(answers[code]);
    expect(await maxApduData(control, (code) => code)).toBe(wanted);
  });
});
