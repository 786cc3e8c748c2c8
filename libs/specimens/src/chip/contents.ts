// What is written into a chip when it is personalised.
import type { KeyObject } from 'node:crypto';
import type { CvCertificate, DomainParameters, HashName } from '#pki';
import type { PaceProtocol, PassportFiles } from '#protocols';
import type { CipherName } from '#protocols/ciphers';

export interface PaceOffer {
  readonly protocol: PaceProtocol;
  readonly domain: DomainParameters;
  readonly parameterId?: number;
}

/** A static key, for chip authentication or for PACE's chip authentication mapping. */
export interface ChipKey {
  readonly domain: DomainParameters;
  readonly privateKey: bigint;
  readonly keyId?: number;
  /** The ciphers with which chip authentication may use it: none for a key of the mapping alone. */
  readonly ciphers: readonly CipherName[];
}

export interface ActiveKey {
  readonly privateKey: KeyObject;
  readonly hash: HashName;
}

export interface TerminalTrust {
  /** 1 for a passport, 2 for an eID card. */
  readonly version: 1 | 2;
  /** CVCA certificates with their domain parameters, the most recent first: up to two for each type of terminal. */
  readonly trustPoints: readonly CvCertificate[];
  /** The chip's first idea of the date. */
  readonly personalisedAt: Date;
  /** Where EF.CVCA is, if not at 011C. */
  readonly cvcaFile?: { readonly fid: number; readonly sfi?: number };
}

/** The records of each LDS2 application that the chip has. */
export interface Lds2Files {
  readonly 'travel-records'?: Readonly<Record<'certificates' | 'entries' | 'exits', readonly Buffer[]>>;
  readonly 'visa-records'?: Readonly<Record<'certificates' | 'visas', readonly Buffer[]>>;
  /** The files are by their numbers, 1 to 64. */
  readonly 'additional-biometrics'?: {
    readonly certificates: readonly Buffer[];
    readonly files: ReadonlyMap<number, Buffer>;
  };
}

export interface ChipContents {
  /** Any file may be missing, EF.SOD too. */
  readonly files: Partial<PassportFiles>;
  /** Document number, date of birth and date of expiry, each with its check digit. */
  readonly mrzInformation?: string;
  readonly can?: string;
  /** A chip with neither BAC nor PACE has no access control. */
  readonly bac?: boolean;
  readonly pace?: readonly PaceOffer[];
  readonly chipKeys?: readonly ChipKey[];
  readonly activeKey?: ActiveKey;
  /** The data groups that need terminal authentication: DG3 and DG4 by default. */
  readonly protectedGroups?: readonly number[];
  /** Without it, the protected groups are never given. */
  readonly terminalAuthentication?: TerminalTrust;
  readonly lds2?: Lds2Files;
  /** EF.DIR: by default, the list of the chip's applications. */
  readonly dir?: Buffer;
}
