// The data groups of the eID application: BSI TR-03110-4 §2.2.3. Every tag is explicit.
import { deflateRawSync } from 'node:zlib';
import { Tag, der, encodeTlv, fromHex } from '#pki';

export interface EidAddress {
  readonly street?: string;
  readonly city: string;
  readonly state?: string;
  readonly country: string;
  readonly postcode?: string;
}

export type EidPlace = EidAddress | { readonly text: string } | { readonly noPlace: string };

export type EidText = string | { readonly compressed: string };

/** Dates are YYYYMMDD; unknown parts of a date of birth are spaces. A field that is `undefined` has no group. */
export interface EidHolder {
  readonly documentType?: string;
  readonly issuingState?: string | EidAddress;
  readonly dateOfExpiry?: string;
  readonly givenNames?: string;
  readonly familyNames?: string;
  readonly artisticName?: string;
  readonly academicTitle?: string;
  readonly dateOfBirth?: string;
  readonly placeOfBirth?: EidPlace;
  readonly nationality?: string;
  readonly sex?: 'F' | 'M' | ' ';
  readonly birthName?: string;
  /** In JPEG 2000. */
  readonly writtenSignature?: Buffer;
  readonly dateOfIssue?: string;
  readonly placesOfResidence?: EidPlace | readonly EidPlace[];
  /** In hex. */
  readonly communityId?: string;
  readonly residencePermit1?: EidText;
  readonly residencePermit2?: EidText;
  readonly phoneNumber?: string;
  readonly emailAddress?: string;
}

const text =
  (tag: number) =>
  (value: string): Buffer =>
    encodeTlv(tag, Buffer.from(value));
const utf8 = text(Tag.Utf8String);
const printable = text(Tag.PrintableString);
const date = text(Tag.NumericString);

function address({ street, city, state, country, postcode }: EidAddress): Buffer {
  const part = (tag: number, encode: typeof utf8, value?: string): Buffer[] =>
    value === undefined ? [] : [encodeTlv(tag, encode(value))];
  return der.sequence(
    ...part(0xaa, utf8, street),
    ...part(0xab, utf8, city),
    ...part(0xac, utf8, state),
    ...part(0xad, printable, country),
    ...part(0xae, printable, postcode),
  );
}

function place(value: EidPlace): Buffer {
  if ('text' in value) {
    return encodeTlv(0xa1, utf8(value.text));
  }
  return 'noPlace' in value ? encodeTlv(0xa2, utf8(value.noPlace)) : address(value);
}

const longText = (value: EidText): Buffer =>
  typeof value === 'string'
    ? encodeTlv(0xa1, utf8(value))
    : encodeTlv(0xa2, der.octets(deflateRawSync(utf8(value.compressed))));

export function encodeDataGroups(holder: EidHolder): Map<number, Buffer> {
  const group = <T>(number: number, value: T | undefined, encode: (value: T) => Buffer): [number, Buffer][] =>
    value === undefined ? [] : [[number, encodeTlv(0x60 + number, encode(value))]];
  return new Map([
    ...group(1, holder.documentType, printable),
    ...group(2, holder.issuingState, (issuer) => (typeof issuer === 'string' ? printable(issuer) : address(issuer))),
    ...group(3, holder.dateOfExpiry, date),
    ...group(4, holder.givenNames, utf8),
    ...group(5, holder.familyNames, utf8),
    ...group(6, holder.artisticName, utf8),
    ...group(7, holder.academicTitle, utf8),
    ...group(8, holder.dateOfBirth, date),
    ...group(9, holder.placeOfBirth, place),
    ...group(10, holder.nationality, printable),
    ...group(11, holder.sex, printable),
    ...group(13, holder.birthName, utf8),
    ...group(14, holder.writtenSignature, der.octets),
    ...group(15, holder.dateOfIssue, date),
    ...group(17, holder.placesOfResidence, (places) =>
      'length' in places ? der.set(...places.map(place)) : place(places),
    ),
    ...group(18, holder.communityId, (hex) => der.octets(fromHex(hex))),
    ...group(19, holder.residencePermit1, longText),
    ...group(20, holder.residencePermit2, longText),
    ...group(21, holder.phoneNumber, printable),
    ...group(22, holder.emailAddress, text(Tag.Ia5String)),
  ]);
}
