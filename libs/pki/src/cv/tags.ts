import { type Tlv, expectTag } from '../asn1/index.js';
import { FormatError } from '../errors.js';

/** TR-03110-3 §D.2. */
export const CvTag = {
  AuthorityReference: 0x42,
  DiscretionaryData: 0x53,
  HolderReference: 0x5f20,
  ExpirationDate: 0x5f24,
  EffectiveDate: 0x5f25,
  Profile: 0x5f29,
  Signature: 0x5f37,
  Extensions: 0x65,
  Authentication: 0x67,
  Template: 0x73,
  Certificate: 0x7f21,
  PublicKey: 0x7f49,
  Chat: 0x7f4c,
  Body: 0x7f4e,
} as const;

/** Reads data objects whose order is fixed, so that none can be repeated or go unseen. */
export class Fields {
  private readonly left: Tlv[];

  constructor(
    object: Tlv | undefined,
    tag: number,
    private readonly what: string,
  ) {
    this.left = expectTag(object, tag, what).children();
  }

  take(tag: number, what: string): Tlv {
    return expectTag(this.left.shift(), tag, what);
  }

  optional(tag: number): Tlv | undefined {
    return this.left[0]?.tag === tag ? this.left.shift() : undefined;
  }

  end(): void {
    if (this.left.length > 0) {
      throw new FormatError('malformed', `${this.what} holds a data object that does not belong there`);
    }
  }
}
