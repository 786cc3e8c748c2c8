// What reading a travel document yields, and what verifying it starts from.
import type { Lds2Application } from '#pki';
import type { Warning } from '../result/index.js';
import type { Departure } from './conformity/departure.js';
import type { NotRead, SensitiveData } from './reading/sensitive/requests.js';

/** The secret that opens a chip. Dates are YYMMDD, as the MRZ has them. */
export type AccessKey =
  | {
      readonly kind: 'mrz';
      /** Whole, however long, and without trailing fillers. */
      readonly documentNumber: string;
      readonly dateOfBirth: string;
      readonly dateOfExpiry: string;
      /** The whole zone without line breaks, when it was scanned rather than typed as three fields. */
      readonly mrz?: string;
      /** The same zone as the scanner read it, where OCR confusions were repaired in `mrz`. */
      readonly unrepaired?: string;
    }
  | { readonly kind: 'can'; readonly can: string };

/** The files as they were read, outer tag and length included. */
export interface PassportFiles {
  readonly sod: Buffer;
  readonly com?: Buffer;
  readonly cardAccess?: Buffer;
  readonly cardSecurity?: Buffer;
  /** By data group number. */
  readonly dataGroups: ReadonlyMap<number, Buffer>;
  /** Of a dump: the files of no known kind, any of which may be a data group that is damaged past recognition. */
  readonly unrecognised?: readonly Buffer[];
}

export type ChipAccess =
  | { readonly protocol: 'none' | 'BAC' }
  | {
      readonly protocol: 'PACE';
      readonly oid: string;
      /** Such as `ECDH-GM-AES-128`. */
      readonly variant: string;
      /** The name of the curve or group. */
      readonly parameters: string;
    };

/**
 * One attempt to show that the chip holds a private key. It counts only once the file that has the public key has
 * passed passive authentication: DG15 for `AA`, DG14 for `CA`, EF.CardSecurity for `PACE-CAM`.
 */
export interface ChipProof {
  readonly protocol: 'AA' | 'CA' | 'PACE-CAM';
  /**
   * `disproved`: the chip answered, and the answer is wrong. `refused`: it would not run the protocol, or withheld
   * the key's file. `unsupported`: the key or algorithm is not one that idgate can use.
   */
  readonly outcome: 'proved' | 'disproved' | 'refused' | 'unsupported';
  /** The SubjectPublicKeyInfo that was used. */
  readonly publicKey?: Buffer;
  /** The variant that ran, or why it did not. Never personal. */
  readonly detail: string;
}

/** Why a data group that EF.SOD lists was not read. `protected`: it needs terminal authentication, and was not tried. */
export type UnreadCause = 'absent' | 'denied' | 'protected';

/** What was read of one LDS2 application. */
export interface Lds2Evidence {
  /** By file identifier, EF.Certificates included. */
  readonly records: ReadonlyMap<number, readonly Buffer[]>;
  /** EF.Biometrics, by number. */
  readonly files: ReadonlyMap<number, Buffer>;
}

/** The terminal that the chip accepted. */
export interface AcceptedTerminal {
  /** The holder reference of its certificate. */
  readonly certificate: string;
  /** The CVCA key at which the chain started. */
  readonly trustPoint: string;
  readonly location: 'application' | 'master-file';
}

/** What came of asking for data that is behind terminal authentication. */
export interface SensitiveEvidence {
  readonly requested: ReadonlyMap<SensitiveData, 'read' | NotRead>;
  readonly terminal?: AcceptedTerminal;
  readonly lds2: ReadonlyMap<Lds2Application, Lds2Evidence>;
}

export interface ChipEvidence {
  readonly access: ChipAccess;
  /** What the reader was given, whether or not the chip asked for it. */
  readonly accessKey?: AccessKey;
  readonly unread: ReadonlyMap<number, UnreadCause>;
  readonly proofs: readonly ChipProof[];
  readonly warnings: readonly Warning[];
  /** Those that only the reading shows. */
  readonly departures?: readonly Departure[];
  /** Only when such data was asked for. */
  readonly sensitive?: SensitiveEvidence;
}

/** A dump has files alone; a live reading also has what the chip did. */
export interface PassportEvidence {
  readonly files: PassportFiles;
  readonly chip?: ChipEvidence;
}
