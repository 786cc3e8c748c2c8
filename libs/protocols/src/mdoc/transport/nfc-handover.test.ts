import { afterEach, beforeEach, describe, expect, it, jest } from '@jest/globals';
import { fromHex, toHex } from '#pki/encoding';
import { countedText, encodeNdef } from '../engagement/ndef.js';
import { ANNEX_D_SESSION as D } from '../testing/annex-d-session.js';
import { scriptedTag } from '../testing/scripted-tag.js';
import { findHandover } from './nfc-handover.js';

const EMPTY = Buffer.alloc(0);
const record = (type, ...payload) => encodeNdef([{ tnf: 1, type, payload: Buffer.concat(payload) }]);
const container = (read = '00ff', write = '00ff') => fromHex(`000f 20 ${read} ${write} 0406 e104 0800 0000`);
const service = (parameters = '00 14 0f 0800', name = 'urn:nfc:sn:handover') =>
  record('Tp', Buffer.of(0x10), countedText(name), fromHex(parameters));
const SUCCESS = record('Te', Buffer.of(0));

async function engage(tag) {
  const handover = await findHandover(tag);
  const engaged = handover?.(() => D.handoverRequest, new AbortController().signal);
  engaged?.catch(() => undefined);
  await jest.runAllTimersAsync();
  return engaged;
}

beforeEach(() => void jest.useFakeTimers());
afterEach(() => void jest.useRealTimers());

describe('a static handover', () => {
  it('reads the Select without its length, in reads that the container allows', async () => {
    const tag = scriptedTag(container('0080'), [D.handoverSelect]);
    expect(await engage(tag)).toEqual({ kind: 'nfc', handoverSelect: D.handoverSelect });
    expect(tag.commands).toEqual([
      '00A4040007D276000085010100',
      '00A4000C02E103',
      '00B000000F',
      '00A4000C02E104',
      '00B0000002',
      '00B0000280',
      '00B0008243',
    ]);
  });

  it('costs a card without the NDEF application one command', async () => {
    const transmit = jest.fn(() => fromHex('6a82'));
    expect(await engage({ transmit, extendedLength: true })).toBeUndefined();
    expect(transmit).toHaveBeenCalledTimes(1);
  });

  it.each([
    ['a link', record('U', Buffer.from('\x04example.org'))],
    ['a loudspeaker', record('Hs', Buffer.of(0x13))],
    ['another service', service(undefined, 'urn:nfc:sn:other')],
    ['nothing', EMPTY],
    ['no NDEF message', Buffer.of(1, 2, 3)],
  ])('is not offered by a tag that holds %s', async (_, message) => {
    expect(await engage(scriptedTag(container(), [message]))).toBeUndefined();
  });

  it.each([
    [container('0000'), D.handoverSelect, 'no usable NDEF file'],
    [container(), Buffer.alloc(9000), 'longer than 8192'],
    [container().subarray(0, 10), EMPTY, 'shorter than it says'],
  ])('is refused past its bounds (%#)', async (capabilities, message, detail) => {
    await expect(engage(scriptedTag(capabilities, [message]))).rejects.toThrow(detail);
  });
});

describe('a negotiated handover', () => {
  const negotiated = { kind: 'nfc', handoverSelect: D.handoverSelect, handoverRequest: D.handoverRequest };
  const writes = (tag) => tag.commands.filter((command) => command.startsWith('00D6'));

  it('selects the service, writes the Request and reads the Select', async () => {
    const tag = scriptedTag(container(), [service(), SUCCESS, D.handoverSelect]);
    expect(await engage(tag)).toEqual(negotiated);
    expect(writes(tag)).toEqual([
      `00D600001B0019D10214547313${toHex(Buffer.from('urn:nfc:sn:handover'))}`,
      `00D60000CF00CD${toHex(D.handoverRequest)}`,
    ]);
  });

  it('writes a long message in pieces, and its length last', async () => {
    const tag = scriptedTag(container('00ff', '0080'), [service(), SUCCESS, D.handoverSelect]);
    await engage(tag);
    const [first, second] = [D.handoverRequest.subarray(0, 128), D.handoverRequest.subarray(128)].map(toHex);
    expect(writes(tag).slice(1)).toEqual([
      '00D60000020000',
      `00D6000280${first}`,
      `00D600824D${second}`,
      '00D600000200CD',
    ]);
  });

  it.each([
    ['14', 16],
    ['10', 8],
  ])('takes a length of 0 for "not ready", and waits as exponent 0x%s says', async (exponent, waitMs) => {
    const started = Date.now();
    const messages = [service(`00 ${exponent} 0f 0800`), SUCCESS, ...Array(15).fill(EMPTY), D.handoverSelect];
    expect(await engage(scriptedTag(container(), messages))).toEqual(negotiated);
    expect(Date.now() - started).toBe(17 * waitMs);
  });

  it.each([
    [[service(), SUCCESS, ...Array(16).fill(EMPTY), D.handoverSelect], 'device-timeout'],
    [[service(), record('Te', Buffer.of(1))], 'device-error'],
    [[service('00 14 0f 0040'), SUCCESS], 'device-error'],
  ])('ends when the phone will not go on (%#)', async (messages, reason) => {
    await expect(engage(scriptedTag(container(), messages))).rejects.toMatchObject({ reason });
  });
});
