// IssuerSignedItem: ISO 18013-5 §8.3.2.1.2.2.
import { type CborItem, FormatError, cborInteger, cborMap, cborText, decodeEmbeddedCbor } from '#pki';
import { attempt } from '../../attempt.js';

/** In all the elements of a response. An issuer that writes the portrait as an array needs one for each byte. */
const MAX_CBOR_ITEMS = 200_000;

export interface IssuerSignedItem {
  readonly digestId: number;
  readonly identifier: string;
  readonly value: CborItem;
}

export interface ReceivedItem {
  readonly nameSpace: string;
  /** IssuerSignedItemBytes as it was received, tag 24 included: what the digest covers. */
  readonly bytes: Buffer;
  /** Only its digest can tell whether an unreadable item is the issuer's mistake or was tampered with. */
  readonly content: IssuerSignedItem | FormatError;
}

function countItems(item: CborItem): number {
  switch (item.type) {
    case 'array':
      return item.items.reduce((sum, member) => sum + countItems(member), 1);
    case 'map': {
      let sum = 1;
      for (const entry of item.map) {
        sum += 1 + countItems(entry[1]);
      }
      return sum;
    }
    case 'tag':
      return 1 + countItems(item.content);
    default:
      return 1;
  }
}

/** Its keys may be in any order. */
function readContent(item: CborItem): IssuerSignedItem {
  const map = cborMap(item, 'an IssuerSignedItem');
  const value = map.get('elementValue');
  if (value === undefined) {
    throw new FormatError('malformed', 'elementValue is missing');
  }
  const identifier = cborText(map.get('elementIdentifier'), 'elementIdentifier');
  return { digestId: cborInteger(map.get('digestID'), 'digestID'), identifier, value };
}

/** Reads the items of one response. Each is CBOR of its own, so the limits are kept across them here. */
export class ItemReader {
  private elements = 0;
  private cborItems = 0;

  constructor(private readonly maxElements: number) {}

  read(nameSpace: string, embedded: CborItem): ReceivedItem {
    if (++this.elements > this.maxElements) {
      throw new FormatError('too-large', `the response has more than ${this.maxElements} elements`);
    }
    const { value: content, error } = attempt(() => readContent(this.decode(embedded)));
    if (error?.code === 'too-large') {
      throw error;
    }
    return { nameSpace, bytes: embedded.raw, content: error ?? content };
  }

  private decode(embedded: CborItem): CborItem {
    if (this.cborItems > MAX_CBOR_ITEMS) {
      throw new FormatError('too-large', `the response's elements have more than ${MAX_CBOR_ITEMS} CBOR items`);
    }
    // One that fails to decode is charged the most that it can have held.
    this.cborItems += embedded.raw.length;
    const item = decodeEmbeddedCbor(embedded, 'an IssuerSignedItem', { maxItems: MAX_CBOR_ITEMS });
    this.cborItems += countItems(item) - embedded.raw.length;
    return item;
  }
}
