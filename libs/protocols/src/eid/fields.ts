// The data groups of the eID application, BSI TR-03110-4 §2.2.3.
import type { DocumentImage } from '../emrtd/lds/image.js';

export interface EidAddress {
  readonly street?: string;
  readonly city: string;
  readonly state?: string;
  /** An ICAO code: Germany is `D`. */
  readonly country: string;
  readonly postcode?: string;
}

/** `noPlace` is the issuer's wording for a holder who has none. */
export type EidPlace = EidAddress | { readonly text: string } | { readonly noPlace: string };

/** Dates are YYYY-MM-DD, cut short where the issuer does not know the rest: `1994-09`, `1989`, or empty. */
export interface EidFields {
  readonly documentType: string;
  /** An ICAO code, or the issuing place. */
  readonly issuingState: string | EidAddress;
  readonly dateOfExpiry: string;
  /** Empty for a holder who has none. */
  readonly givenNames: string;
  readonly familyNames: string;
  readonly artisticName: string;
  readonly academicTitle: string;
  readonly dateOfBirth: string;
  readonly placeOfBirth: EidPlace;
  readonly nationality: string;
  /** `M`, `F`, or empty. */
  readonly sex: string;
  /** Each value is the hex of its DER encoding. */
  readonly optionalData: readonly { readonly type: string; readonly value?: string }[];
  readonly birthName: string;
  readonly writtenSignature: DocumentImage;
  readonly dateOfIssue: string;
  readonly placesOfResidence: readonly EidPlace[];
  /** In hex. */
  readonly communityId: string;
  readonly residencePermit1: string;
  readonly residencePermit2: string;
  readonly phoneNumber: string;
  readonly emailAddress: string;
}

export type EidField = keyof EidFields;

export const DATA_GROUP_OF: Readonly<Record<EidField, number>> = {
  documentType: 1,
  issuingState: 2,
  dateOfExpiry: 3,
  givenNames: 4,
  familyNames: 5,
  artisticName: 6,
  academicTitle: 7,
  dateOfBirth: 8,
  placeOfBirth: 9,
  nationality: 10,
  sex: 11,
  optionalData: 12,
  birthName: 13,
  writtenSignature: 14,
  dateOfIssue: 15,
  placesOfResidence: 17,
  communityId: 18,
  residencePermit1: 19,
  residencePermit2: 20,
  phoneNumber: 21,
  emailAddress: 22,
};

export const EID_FIELDS = Object.keys(DATA_GROUP_OF) as [EidField, ...EidField[]];
