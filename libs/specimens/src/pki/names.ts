// Distinguished names and times, as certificates, CRLs and CMS encode them.
import { Tag, der, encodeTlv } from '#pki';
import { timeDigits } from '../time.js';

/** Attributes are encoded in the order in which the object has them. */
export interface NameSpec {
  readonly C?: string;
  readonly ST?: string;
  readonly O?: string;
  readonly OU?: string;
  readonly CN?: string;
  readonly L?: string;
  readonly serialNumber?: string;
}

const ATTRIBUTES = new Map<string, { readonly oid: string; readonly tag: number }>([
  ['C', { oid: '2.5.4.6', tag: Tag.PrintableString }],
  ['ST', { oid: '2.5.4.8', tag: Tag.Utf8String }],
  ['O', { oid: '2.5.4.10', tag: Tag.Utf8String }],
  ['OU', { oid: '2.5.4.11', tag: Tag.Utf8String }],
  ['CN', { oid: '2.5.4.3', tag: Tag.Utf8String }],
  ['L', { oid: '2.5.4.7', tag: Tag.Utf8String }],
  ['serialNumber', { oid: '2.5.4.5', tag: Tag.PrintableString }],
]);

/** @param stringTag The string type of every value, in place of the one that ICAO 9303-12 asks for. */
export function encodeName(name: NameSpec, stringTag?: number): Buffer {
  const parts = Object.entries(name).flatMap(([key, value]) => {
    const attribute = ATTRIBUTES.get(key);
    return attribute === undefined || typeof value !== 'string'
      ? []
      : [der.set(der.sequence(der.oid(attribute.oid), encodeTlv(stringTag ?? attribute.tag, Buffer.from(value))))];
  });
  return der.sequence(...parts);
}

/** RFC 5280 §4.1.2.5: UTCTime through 2049. */
export function isUtcTime(time: Date): boolean {
  return time.getUTCFullYear() >= 1950 && time.getUTCFullYear() < 2050;
}

export function encodeTime(time: Date): Buffer {
  const text = `${timeDigits(time)}Z`;
  return isUtcTime(time)
    ? encodeTlv(Tag.UtcTime, Buffer.from(text.slice(2)))
    : encodeTlv(Tag.GeneralizedTime, Buffer.from(text));
}
