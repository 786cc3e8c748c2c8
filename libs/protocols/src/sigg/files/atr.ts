// The answer to reset, §5 and Annex H. Of that annex our copy has the table of manufacturers alone, so the rest is read
// as §5.2 says it is coded: ISO 7816-3 §8.2 and ISO 7816-4 §12.1.1.
import { FormatError, toHex } from '#pki';
import type { AtrDescription } from '../types.js';

/** From 01 on. */
const MANUFACTURERS = [
  'Motorola',
  'ST Microelectronics',
  'Hitachi',
  'Philips Semiconductors',
  'Siemens',
  'Cylinc',
  'Texas Instruments',
  'Fujitsu',
  'Matsushita',
  'NEC',
  'Oki',
  'Toshiba',
  'Mitsubishi',
  'Samsung',
  'Hyundai',
  'LG',
];

const CONVENTIONS: readonly (number | undefined)[] = [0x3b, 0x3f];
const GLOBAL_BYTES = 15;
const Category = { StatusLast: 0x00, ObjectsOnly: 0x80 } as const;
const Compact = { CardService: 3, PreIssuing: 6, Capabilities: 7, Status: 8 } as const;

function readInterfaceBytes(atr: Buffer): { protocols: number[]; ifsc?: number; end: number } {
  const protocols: number[] = [];
  let ifsc: number | undefined;
  let end = 2;
  for (let indicator = atr[1] ?? 0; ;) {
    const [ta, , , td] = [0x10, 0x20, 0x40, 0x80].map((bit) => (indicator & bit ? atr[end++] : undefined));
    // The first TA for T=1 is TA3 at the earliest.
    ifsc ??= protocols.length >= 2 && protocols.at(-1) === 1 ? ta : undefined;
    if (td === undefined) {
      return { protocols: protocols.length > 0 ? protocols : [0], ifsc, end };
    }
    protocols.push(td & 0x0f);
    indicator = td;
  }
}

/** Compact TLV, and the status after it. Issued cards leave the life cycle out of that. */
function readHistoricalBytes(bytes: Buffer): Map<number, Buffer> {
  const objects = new Map<number, Buffer>();
  if (bytes[0] !== Category.StatusLast && bytes[0] !== Category.ObjectsOnly) {
    return objects;
  }
  const statusBytes = bytes[0] === Category.StatusLast ? 3 : 0;
  let offset = 1;
  while (bytes.length - offset > statusBytes) {
    const head = bytes.readUInt8(offset);
    objects.set(head >> 4, bytes.subarray(offset + 1, offset + 1 + (head & 0x0f)));
    offset += 1 + (head & 0x0f);
  }
  return offset < bytes.length ? objects.set(Compact.Status, bytes.subarray(offset)) : objects;
}

const hexOf = (bytes: Buffer | undefined): string | undefined => (bytes?.length ? toHex(bytes) : undefined);

/** The third byte of the capabilities says who opens channels, and how many there are. */
function channelsOf(capabilities: Buffer | undefined): number | undefined {
  const flags = capabilities?.[2];
  return flags === undefined ? undefined : flags & 0x18 ? (flags & 0x07) + 1 : 1;
}

export function parseAtr(atr: Buffer): AtrDescription {
  const { protocols, ifsc, end } = readInterfaceBytes(atr);
  const historicalEnd = end + ((atr[1] ?? 0) & 0x0f);
  const hasCheckByte = protocols.some((protocol) => protocol !== 0);
  if (!CONVENTIONS.includes(atr[0]) || atr.length !== historicalEnd + Number(hasCheckByte)) {
    throw new FormatError('malformed', 'the ATR does not have the length that it announces');
  }
  if (hasCheckByte && atr.subarray(1).reduce((sum, byte) => sum ^ byte, 0) !== 0) {
    throw new FormatError('malformed', "the ATR's check byte is wrong");
  }
  const historical = atr.subarray(end, historicalEnd);
  const objects = readHistoricalBytes(historical);
  const status = objects.get(Compact.Status) ?? Buffer.alloc(0);
  return {
    protocols: [...new Set(protocols)].filter((one) => one !== GLOBAL_BYTES).map((one) => `T=${one}`),
    ifsc,
    historicalBytes: toHex(historical),
    chipManufacturer: MANUFACTURERS[(objects.get(Compact.PreIssuing)?.[0] ?? 0) - 1],
    preIssuingData: hexOf(objects.get(Compact.PreIssuing)),
    cardServiceData: hexOf(objects.get(Compact.CardService)),
    capabilities: hexOf(objects.get(Compact.Capabilities)),
    logicalChannels: channelsOf(objects.get(Compact.Capabilities)),
    lifeCycle: hexOf(status.subarray(0, status.length % 2)),
    status: hexOf(status.subarray(status.length % 2)),
  };
}
