// What is written into an eID card when it is personalised.
import type { CvCertificate, DomainParameters, HashName } from '#pki';
import type { PassportFiles } from '#protocols';
import type { CipherName } from '#protocols/ciphers';
import type { PaceOffer } from '../chip/contents.js';

export interface EidFiles {
  readonly cardAccess?: Buffer;
  readonly cardSecurity?: Buffer;
  readonly chipSecurity?: Buffer;
  /** EF.DIR. By default it lists the card's applications. */
  readonly dir?: Buffer;
  /** Of the eID application, by number. */
  readonly dataGroups: ReadonlyMap<number, Buffer>;
  /** The ePassport application, which only an inspection system can read, after the whole procedure. */
  readonly ePassport?: Partial<Pick<PassportFiles, 'com' | 'sod' | 'dataGroups'>>;
}

/** A static key for chip authentication, version 2. */
export interface AuthenticationKey {
  readonly domain: DomainParameters;
  readonly privateKey: bigint;
  readonly keyId?: number;
  readonly ciphers: readonly CipherName[];
  /** The chip's own key, for privileged terminals alone (BSI TR-03110-2 §2.1.4). */
  readonly privileged: boolean;
}

/** A key for restricted identification. The domain parameters come with each sector's key (part 3 A.2.1.4). */
export interface IdentificationKey {
  readonly privateKey: bigint;
  readonly keyId: number;
  readonly agreement: DomainParameters['type'];
  readonly hash: HashName;
  readonly authorizedOnly: boolean;
}

export interface EidContents {
  readonly files: EidFiles;
  /** Document number, date of birth and date of expiry, each with its check digit. */
  readonly mrzInformation?: string;
  readonly can: string;
  /** Five digits are a transport PIN. */
  readonly pin: string;
  readonly puk: string;
  readonly pace: readonly PaceOffer[];
  readonly authenticationKeys: readonly AuthenticationKey[];
  readonly identificationKeys: readonly IdentificationKey[];
  /** CVCA certificates: for each type of terminal at most two, the most recent first. */
  readonly trustPoints: readonly CvCertificate[];
  /** The chip's first idea of the date: by default the day on which its newest CVCA began. */
  readonly personalisedAt?: Date;
}
