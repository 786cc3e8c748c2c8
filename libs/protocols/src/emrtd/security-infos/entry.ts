import type { Tlv } from '#pki';

export interface SecurityInfo {
  readonly oid: string;
  /** The entry as it was received. */
  readonly raw: Buffer;
}

export interface Entry extends SecurityInfo {
  readonly required: Tlv | undefined;
  readonly optional: Tlv | undefined;
}

/** Takes out of the set the entries that `read` makes something of. */
export type Take = <Info>(read: (entry: Entry) => Info | undefined) => Info[];
