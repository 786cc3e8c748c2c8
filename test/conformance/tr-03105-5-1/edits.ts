// Ways to spoil a file in just one place.
import { decodeOid, der, encodeTlv, fromBigInt, fromHex, parseTlv, readTlvHeader } from '#pki';

export type Edit = (bytes: Buffer) => Buffer;

/** Edits the object at a path of child indexes, and mends the lengths around it. Throws if there is no such object. */
export function at(path: readonly number[], edit: Edit): Edit {
  const [index, ...rest] = path;
  return (bytes) => {
    if (index === undefined) {
      return edit(bytes);
    }
    const object = parseTlv(bytes);
    const children = object.children().map(({ raw }) => raw);
    return encodeTlv(object.tag, ...children.with(index, at(rest, edit)(children.at(index)!)));
  };
}

export const all =
  (...edits: Edit[]): Edit =>
  (bytes) =>
    edits.reduce((edited, edit) => edit(edited), bytes);

export const childAt = (bytes: Buffer, path: readonly number[]) =>
  path.reduce((object, index) => object.children().at(index)!, parseTlv(bytes));

export const removed: Edit = () => Buffer.alloc(0);
export const replaced =
  (object: Buffer): Edit =>
  () =>
    object;
export const followedBy =
  (...objects: Buffer[]): Edit =>
  (bytes) =>
    Buffer.concat([bytes, ...objects]);

/** Edits an object's value, and mends its length. */
export const content =
  (edit: Edit): Edit =>
  (bytes) => {
    const { tag, value } = parseTlv(bytes);
    return encodeTlv(tag, edit(value));
  };

export const value = (hex: string) => content(replaced(fromHex(hex)));
export const text = (characters: string) => content(replaced(Buffer.from(characters)));
export const tagged =
  (tag: number): Edit =>
  (bytes) =>
    encodeTlv(tag, parseTlv(bytes).value);

export const overwritten =
  (offset: number, hex: string): Edit =>
  (bytes) => {
    const copy = Buffer.from(bytes);
    copy.set(fromHex(hex), offset);
    return copy;
  };

export const flipped =
  (index = -1): Edit =>
  (bytes) =>
    Buffer.from(bytes.with(index, bytes.at(index)! ^ 1));

/** Changes the outer length, and nothing else. */
export const lengthOffBy =
  (difference: number): Edit =>
  (bytes) => {
    const { tag, headerLength, length } = readTlvHeader(bytes);
    const stated = length! + difference;
    const digits = fromBigInt(BigInt(stated));
    const header = stated < 0x80 ? [tag, stated] : [tag, 0x80 | digits.length, ...digits];
    return Buffer.concat([Buffer.from(header), bytes.subarray(headerLength)]);
  };

/** Edits each entry of a set of SecurityInfos whose protocol starts so. */
export const entries =
  (arc: string, edit: Edit): Edit =>
  (set) => {
    const infos = parseTlv(set).children();
    const isMeant = (info) => decodeOid(info.children()[0].value).startsWith(arc);
    if (!infos.some(isMeant)) {
      throw new Error(`no SecurityInfo is of ${arc}`);
    }
    return der.set(...infos.map((info) => (isMeant(info) ? edit(info.raw) : info.raw)));
  };

export const Arc = {
  key: '0.4.0.127.0.7.2.2.1',
  terminalAuthentication: '0.4.0.127.0.7.2.2.2',
  chipAuthentication: '0.4.0.127.0.7.2.2.3',
  pace: '0.4.0.127.0.7.2.2.4',
  activeAuthentication: '2.23.136.1.1.5',
};
