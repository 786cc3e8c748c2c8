// How a chip behaves, as plain data. With nothing set it follows the standard and takes short APDUs only.
import type { RandomBytes } from '#pki';

export type ChipFileName =
  'ATR/INFO' | 'DIR' | 'CardAccess' | 'CardSecurity' | 'ChipSecurity' | 'CVCA' | 'LDS2' | 'COM' | 'SOD' | `DG${number}`;

/** What the standards leave to the chip. */
export interface ChipCapabilities {
  /** Takes extended-length APDUs, and says so in its ATR and in EF.ATR/INFO. */
  readonly extendedLength?: boolean;
  /** What the ATR and EF.ATR/INFO say, where it differs from what the chip does. */
  readonly announcesExtendedLength?: boolean;
  /** Whether EF.ATR/INFO exists: by default, when extended length is announced. */
  readonly atrInfo?: boolean;
  /** `false` refuses a command that is sent in parts, with 6884. */
  readonly commandChaining?: boolean;
  /** Answers 61xx and gives a longer answer in pieces. With `statusFirst` no data comes before GET RESPONSE. */
  readonly responseChaining?: { readonly pieceBytes: number; readonly statusFirst?: boolean };
  /** Answers 6Cxx until a short command's Le is exactly the length of its answer. */
  readonly exactLe?: boolean;
  /** Under secure messaging the status word outside is always 9000, whatever the protected one is. */
  readonly outerStatusOk?: boolean;
  /** Refuses PACE while the application is selected, with 6985. */
  readonly paceOnlyInMasterFile?: boolean;
  /** Refuses to select the application before PACE, with 6982. */
  readonly applicationNeedsPace?: boolean;
  /** A reference to a CVCA, which PACE's last answer then carries in tag 87. */
  readonly cvcaReference?: string;
}

/** What issued documents do. */
export interface ChipQuirks {
  /** Refuses SELECT MF: both forms, or `only` the one with or without 3F00. */
  readonly refuseSelectMf?: { readonly status: number; readonly only?: 'with-id' | 'without-id' };
  /** The status with which selecting a file fails: `{ CardAccess: 0x6283 }` is an invalidated file. */
  readonly fileStatus?: Readonly<Partial<Record<ChipFileName, number>>>;
  /** EF.DIR answers 6982 before access control. */
  readonly dirNeedsAccess?: boolean;
  /** Refuses READ BINARY by short identifier: everywhere, or `only` in the master file. */
  readonly refuseSfi?: { readonly status: number; readonly only?: 'master-file' };
  /** PACE's MSE:Set AT answers 6A87 without tag 84. */
  readonly requireParameterId?: boolean;
  /** Chip authentication answers 6A88 without the keyId, even if there is only one key. */
  readonly requireKeyId?: boolean;
  /** Terminal authentication after PACE expects the document number or the CAN as ID_IC, as early passports do. */
  readonly printedChipId?: boolean;
  /** What a chip without BAC answers to EXTERNAL AUTHENTICATE: 6A88 by default. */
  readonly bacRefusal?: number;
  /** EXTERNAL AUTHENTICATE answers 6700 unless Le is 00. */
  readonly refuseBacLe28?: boolean;
  /** When Le passes the end of the file: the data with 6282, or no data with 6Cxx or 6700. By default data and 9000. */
  readonly pastEnd?: '6282' | '6Cxx' | '6700';
  /** Refuses to read more than that at once, with 6700 by default. A `bare` status ends secure messaging. */
  readonly refuseReads?: { readonly above: number; readonly status?: number; readonly bare?: boolean };
  /** Gives at most that many bytes for a READ BINARY, with 9000. */
  readonly shortReads?: number;
  /** A refused extended APDU leaves the session and its counter as they were. By default it ends the session. */
  readonly extendedApduKeepsSession?: boolean;
  /** When secure messaging ends although the terminal made no mistake. The answer is a bare status. */
  readonly endSession?: {
    readonly atAbsentFile?: boolean;
    readonly atDeniedFile?: boolean;
    /** Once: at the chip's nth protected command, from 1. */
    readonly atCommand?: number;
    /** In every session, after that many commands. */
    readonly afterCommands?: number;
  };
  /** The end of a session selects the master file, as ICAO 9303-11 §9.8.3 allows. */
  readonly sessionEndSelectsMf?: boolean;
  /** The plain command that ends a session is not run, and gets this status. */
  readonly plainCommandStatus?: number;
  /** That many zero bytes precede the header 6A in the block that RSA signs. */
  readonly aaLeadingZeros?: number;
  /** `der`: ECDSA in X9.62's form. `complement`: n − σ for RSA, as ISO 9796-2 B.4 gives half the time. */
  readonly aaSignature?: 'der' | 'complement';
}

/** Answers a command without running it. */
export interface ScriptedAnswer {
  readonly ins: number;
  /** Matches every P1 when absent. */
  readonly p1?: number;
  /** Only the nth matching command, from 1. */
  readonly occurrence?: number;
  readonly status: number;
  readonly data?: Buffer;
  /** Sent without secure messaging, which ends the session. */
  readonly bare?: boolean;
}

export type SecureMessagingFault =
  'unprotected' | 'wrong-mac' | 'no-mac' | 'no-cryptogram' | 'no-status' | 'stale-counter' | 'bad-padding';

/** What a broken or hostile chip does. Each `after` counts the commands that are still answered properly. */
export interface ChipFaults {
  readonly answers?: readonly ScriptedAnswer[];
  /** Random bytes of a random length, or always the given `answer`. */
  readonly nonsense?: { readonly after: number; readonly answer?: Buffer };
  /** Answers 61xx for ever. */
  readonly endlessResponse?: { readonly after: number };
  /** `transmit` returns a promise that never settles. */
  readonly silent?: { readonly after: number };
  /** `transmit` throws `Aborted` with the reason `card-removed`. */
  readonly removed?: { readonly after: number };
  /** A file's header declares this length. An `endless` file has data at every offset. */
  readonly declaredLength?: { readonly file: ChipFileName; readonly length: number; readonly endless?: boolean };
  /** Spoils protected answers that carry data; here `after` counts only those. */
  readonly secureMessagingFault?: { readonly kind: SecureMessagingFault; readonly after?: number };
  /** `wrong-challenge` returns another RND.IFD under a good MAC. */
  readonly bacFault?: 'wrong-mac' | 'wrong-challenge';
  /**
   * `echo-key` returns the terminal's ephemeral key and then its token, which needs no password. An invalid key is
   * off the curve, or outside the subgroup.
   */
  readonly paceFault?:
    'echo-mapping-key' | 'echo-key' | 'invalid-mapping-key' | 'invalid-key' | 'wrong-token' | 'no-authentication-data';
}

export interface ChipBehaviour extends ChipCapabilities, ChipQuirks, ChipFaults {
  /** Asked for each challenge, nonce and private key, in the order of the standard. */
  readonly random?: RandomBytes;
}
