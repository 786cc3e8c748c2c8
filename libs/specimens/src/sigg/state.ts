// What a signature card remembers: for good, and on each logical channel until its application is left.
import type { ChipCommand } from '../chip/apdu.js';
import type { SpecimenKey } from '../pki/keys.js';
import type { CertifiedKey } from './authentication-certificates.js';
import type { RsaNumbers } from './keys.js';
import type { Environment, SignatureMaker } from './makers.js';
import type { SecureChannel } from './secure-messaging.js';

export const INITIAL_TRIES = 3;

export interface ReferenceData {
  value: Buffer;
  tries: number;
}

/** The access conditions of Table C.3. `display`: the holder, or a terminal under secure messaging. */
export interface CardFile {
  readonly directory: 'master' | 'application';
  readonly read: 'always' | 'holder' | 'display';
  readonly isWritable?: boolean;
  /** A cyclic file has records, the newest first. */
  content: Buffer | Buffer[];
}

export interface Memory {
  readonly maker: SignatureMaker;
  readonly serialNumber: Buffer;
  readonly files: ReadonlyMap<number, CardFile>;
  readonly references: Readonly<Record<'pin' | 'biometric' | 'resetting-code', ReferenceData>>;
  /** By SE number. */
  readonly signingKeys: ReadonlyMap<number, SpecimenKey>;
  /** SK.ICC.AUT. */
  readonly authenticationKey?: SpecimenKey;
  /** The keys of authorities and terminals that the card was issued with. */
  readonly certifiedKeys: readonly CertifiedKey[];
  /** Other signers' keys, by their references in hex (§16). */
  readonly verificationKeys: ReadonlyMap<string, RsaNumbers>;
  signatures: number;
}

export interface Channel {
  readonly directory: CardFile['directory'];
  file?: CardFile;
  /** How many signatures the holder's authentication still pays for. Absent: the holder is not authenticated. */
  credit?: number;
  environment?: Environment;
  signingKey?: number;
  digest?: Buffer;
  /** Set by MSE for verification. */
  publicKey?: Buffer;
  imported: CertifiedKey[];
  /** PK.IFD.AUT, once MSE has set it beside SK.ICC.AUT. */
  terminal?: CertifiedKey;
  /** After INTERNAL AUTHENTICATE: RND.IFD, and K1 or the exponent of KT.A1. */
  pending?: { readonly rndIfd: Buffer; readonly secret: bigint };
  challenge?: Buffer;
  session?: SecureChannel;
}

export const freshChannel = (directory: Channel['directory']): Channel => ({ directory, imported: [] });

export interface Request extends ChipCommand {
  /** The data of each command of the chain. `data` is all of it. */
  readonly pieces: readonly Buffer[];
}

export interface Answer {
  readonly data?: Buffer;
  readonly status?: number;
  /** Goes as a cryptogram under secure messaging. */
  readonly isSecret?: boolean;
  /** Selecting a directory starts the channel afresh. */
  readonly enter?: Channel['directory'];
}

export type Handler = (memory: Memory, channel: Channel, request: Request) => Answer;
