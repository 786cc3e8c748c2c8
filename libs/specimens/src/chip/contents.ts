// What is written into a chip when it is personalised.
import type { KeyObject } from 'node:crypto';
import type { DomainParameters, HashName } from '#pki';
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
}
