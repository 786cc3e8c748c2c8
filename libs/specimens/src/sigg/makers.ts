// The ways in which makers fill in DIN NI-17.4. A maker's EF.SSD is spelt out apart from what its card does, so that a
// terminal which misreads the one is refused by the other.

/** A signing key, in its security environment. */
export interface Environment {
  /** SE number. The first environment is the default. */
  readonly number: number;
  /** Table F.2. */
  readonly algorithmId: number;
  readonly certificateFile: number;
  readonly authorityFile: number;
  /** If given, MSE: SET must name the key. */
  readonly keyReference?: number;
}

export interface SignatureMaker {
  /** EF.SSD in hex. Dashes, brackets and spaces are for the eye, as in Annex G. Absent: the card has none. */
  readonly descriptors?: string;
  readonly environments: readonly Environment[];
  /** The one form of PSO: HASH that the card takes, beside a finished digest. */
  readonly hashing?: 'last-round' | 'last-round-chained' | 'in-card';
  /** P2 `80`, in place of ASCII under `81`. */
  readonly format2?: boolean;
  readonly biometricReference?: number;
  readonly resets?: boolean;
  readonly signaturesPerPin?: number;
  /** Answers a wrong PIN with 6300, and does not say how many tries are left. */
  readonly hidesTries?: boolean;
  /** Gives the holder's certificate without the PIN, though Table C.3 asks for it. */
  readonly openCertificate?: boolean;
  /** Under T=0, answers wait for GET RESPONSE, and Le must be exact (§21, §22.2). */
  readonly t0?: boolean;
  /** The card's own CLA and INS, by the standard's INS. It does not know the standard's then. */
  readonly instructions?: Readonly<Record<number, readonly [cla: number, ins: number]>>;
  /** The card's own by the standard's, like the next. */
  readonly statusWords?: Readonly<Record<number, number>>;
  readonly fids?: Readonly<Record<number, number>>;
  /** The bytes of a checksum that it sends: 8 by default. */
  readonly checksumBytes?: number;
}

const only = (algorithmId: number): Environment[] => [
  { number: 0, algorithmId, certificateFile: 0xc000, authorityFile: 0xc008 },
];

const PIN = 'A0-06-[80-04-00200081] A0-06-[80-04-00240081] A0-06-[80-04-002C0081]';
const FILES = '85-02-C000 86-02-C008';

export const SIGNATURE_MAKERS = {
  /** Table G.1: ISO 9796-2 over a digest from outside, with a PIN or a fingerprint. */
  'table-g1': {
    descriptors: `A0-06-[80-04-00200081] A0-09-[80-04-00200082 81-01-01] A0-06-[80-04-00240081] A0-06-[80-04-002C0081]
      A4-11-[80-04-002A9E9A 81-01-01 ${FILES}]`,
    environments: only(0x01),
    biometricReference: 0x82,
    resets: true,
  },
  /** Table G.2: the last round of SHA-1 in the card. It verifies signatures too. */
  'table-g2': {
    descriptors: `${PIN} A4-17-[80-04-002A90A0 80-04-002A9E9A 81-01-11 ${FILES}]
      A5-15-[80-04-002A90A0 80-04-002281B6 80-04-002A00A8 81-01-11]`,
    environments: only(0x11),
    hashing: 'last-round',
    resets: true,
  },
  /** Tables G.3 and G.4, with their wrong lengths: three security environments. */
  'table-g3': {
    descriptors: `${PIN}
      A4-15-[80-04-00227301 80-04-002A9E9A 81-01-01 85-02-C010 86-02-C018]
      A4-15-[80-04-00227302 80-04-002A9E9A 81-01-02 85-02-C020 86-02-C018]
      A4-15-[80-04-00227303 80-04-002A9E9A 81-01-04 85-02-C030 86-02-C038]
      A1-10-[80-04-00880081 85-02-C100] A3-0E-[80-04-002A00AE 80-02-0084 80-02-0082]`,
    environments: [
      { number: 1, algorithmId: 0x01, certificateFile: 0xc010, authorityFile: 0xc018 },
      { number: 2, algorithmId: 0x02, certificateFile: 0xc020, authorityFile: 0xc018 },
      { number: 3, algorithmId: 0x04, certificateFile: 0xc030, authorityFile: 0xc038 },
    ],
    resets: true,
  },
  /** PKCS #1 with the last round of RIPEMD-160 in a chain, and checksums of four bytes. */
  'ripemd-chained': {
    descriptors: `A0-06-[80-04-00200081] A0-06-[80-04-00200091] A0-06-[80-04-002C0081]
      A4-17-[80-04-012A90A0 80-04-002A9E9A 81-01-22 ${FILES}]`,
    environments: only(0x22),
    hashing: 'last-round-chained',
    biometricReference: 0x91,
    resets: true,
    checksumBytes: 4,
  },
  /** DSA with all hashing in the card, under T=0. A format 2 PIN block pays for one signature. */
  'dsa-t0': {
    descriptors: `A0-0A-[80-04-00200080 5F2F-01-01] A0-06-[80-04-00240080] A0-06-[80-04-002C0080]
      A4-17-[80-04-002A9080 80-04-002A9E9A 81-01-13 ${FILES}]`,
    environments: only(0x13),
    hashing: 'in-card',
    format2: true,
    resets: true,
    signaturesPerPin: 1,
    t0: true,
  },
  /** Its own instruction, status words and file identifiers, and a key that must be named. */
  'own-commands': {
    descriptors: `A0-16-[80-04-00200081 52-04-80180081 42-08-630098046983 9840]
      A4-1B-[80-04-002241B6 80-04-002A9E9A 81-01-02 82-01-85 85-02-4331 8B-01-00]
      AB-16-[80-02-00A4 8E-10-C008 4332 A000 4C01 D000 4401 B000 4201]`,
    environments: [
      { number: 0, algorithmId: 0x02, certificateFile: 0x4331, authorityFile: 0xc008, keyReference: 0x85 },
    ],
    instructions: { 0x20: [0x80, 0x18] },
    statusWords: { 0x6300: 0x9804, 0x6983: 0x9840 },
    fids: { 0xc008: 0x4332, 0xa000: 0x4c01, 0xd000: 0x4401, 0xb000: 0x4201 },
    hidesTries: true,
  },
  /** No EF.SSD, so nothing says which of RSA's two formats it has. */
  'no-descriptors': { environments: only(0x01), resets: true },
  /** ECDSA over any digest from outside, so it needs no weak algorithm. */
  ecdsa: {
    descriptors: `${PIN} A4-11-[80-04-002A9E9A 81-01-04 ${FILES}]`,
    environments: only(0x04),
    resets: true,
    openCertificate: true,
  },
} as const satisfies Record<string, SignatureMaker>;

export type SignatureMakerName = keyof typeof SIGNATURE_MAKERS;
