import type { SignedData } from '../cms/index.js';
import type { CoseSign1 } from '../cose/index.js';
import type { StatusList } from '../status/index.js';
import type { Anchor, AnchorPurpose, BlockList, DeclaredFault, TrustMaterial } from '../trust/index.js';
import type { Certificate, Crl } from '../x509/index.js';

/** `unreadable` has a message for each entry of the list that was left out. */
interface List {
  readonly unreadable: readonly string[];
}

export interface MasterList extends List {
  readonly type: 'master-list';
  readonly signedData: SignedData;
  readonly certificates: readonly Certificate[];
}

/** A fault as its list states it, before anything is known of who signed the list. */
export type ListedFault = Omit<DeclaredFault, 'list' | 'country' | 'source'>;

export interface FaultList extends List {
  readonly type: 'deviation-list' | 'defect-list';
  readonly signedData: SignedData;
  readonly faults: readonly ListedFault[];
}

export interface VicalEntry {
  readonly certificate: Certificate;
  readonly docTypes: readonly string[];
  readonly profiles: readonly string[];
}

export interface Vical extends List {
  readonly type: 'vical';
  readonly message: CoseSign1;
  /** x5chain, the signer first. */
  readonly chain: readonly Certificate[];
  readonly provider: string;
  readonly date: Date;
  readonly issueId: bigint | undefined;
  readonly nextUpdate: Date | undefined;
  readonly entries: readonly VicalEntry[];
}

export type SignedList = MasterList | FaultList | Vical;

/** Views of the file, made as they are asked for. */
export type RevocationIds = Iterable<Buffer> & { readonly length: number };

/** A complete block list, or one of the two deltas that make a list of its base. Ids are in upper-case hex. */
export interface BlockListFile {
  readonly type: 'block-list';
  readonly signedData: SignedData;
  readonly version: number;
  readonly part: 'complete' | 'added' | 'removed';
  readonly listId: string;
  readonly baseId: string | undefined;
  /** The entries of each sector once the list, or both deltas, are processed. Version 1 has none. */
  readonly count: number | undefined;
  readonly sectors: ReadonlyMap<string, RevocationIds>;
}

export type TrustObject =
  | { readonly type: 'certificate'; readonly certificate: Certificate }
  | { readonly type: 'crl'; readonly crl: Crl }
  | { readonly type: 'status-list'; readonly statusList: StatusList }
  | BlockListFile
  | SignedList;

export interface Place {
  /** The file's name within a folder; empty for a file on its own. */
  readonly file: string;
  /** Where in the file: a member of an archive, an LDIF entry. Empty for the whole file. */
  readonly where: string;
  /** Set for an entry of an ICAO PKD download. */
  readonly pkd?: { readonly conformant: boolean };
}

export type TrustProblemCode =
  | 'unreadable'
  | 'truncated'
  | 'unrecognised'
  | 'bad-signature'
  | 'untrusted-signer'
  | 'future-dated'
  | 'unknown-purpose'
  | 'not-an-anchor'
  | 'out-of-scope'
  | 'superseded'
  | 'stale'
  | 'older'
  | 'wrong-base'
  | 'wrong-count'
  | 'incomplete-delta'
  | 'empty'
  | 'shrunk';

export interface TrustProblem extends Place {
  readonly code: TrustProblemCode;
  /** It may quote a list, so it must be escaped for a terminal. */
  readonly message: string;
  /** Whether a file, list or CRL was turned down as a whole. Otherwise this is a remark, or concerns one entry. */
  readonly refused: boolean;
  /** The item that the refused object would have replaced, if that can be told. */
  readonly id?: string;
}

/** What a file holds. Nothing in it has been verified. */
export interface TrustReading {
  readonly container?: 'ldif' | 'zip';
  readonly objects: readonly (TrustObject & Place)[];
  readonly problems: readonly TrustProblem[];
}

export interface TrustPolicy {
  readonly at: Date;
  /**
   * What is trusted for being there, once its own signature is good: everything in a file that a user names; all but a
   * PKD download's lists in an operator's own folder; nothing in a download, or where a signer is pinned.
   */
  readonly vouched: 'everything' | 'outside-pkd' | 'nothing';
  /** Who may sign lists: certificates, or the SHA-256 fingerprints of certificates that come with the lists. */
  readonly pins?: readonly (Certificate | string)[];
  /** The only roots under which a status list may be signed. By default, the trusted IACAs and the pins. */
  readonly statusRoots?: readonly Certificate[];
  /** The `links` of this source's last admission. */
  readonly links?: readonly Certificate[];
  /** The block lists that this source has, to which its deltas apply. */
  readonly blockLists?: readonly BlockList[];
  /** For how long after its signing a block list clears a card. */
  readonly maxAgeMs?: number;
  /** What other sources give. */
  readonly trusted?: TrustMaterial & { readonly anchors: readonly ListedAnchor[] };
  /** The purpose of bare roots, as the user states it. */
  readonly purpose?: AnchorPurpose;
  /** The purpose of a bare root that shows none. */
  readonly assume?: AnchorPurpose;
  /** What bare IACA roots are trusted for, and the most that a VICAL's are. */
  readonly docTypes?: readonly string[];
  /** The states, other than its own, whose signers a defect list may speak of. */
  readonly speaksFor?: 'all' | readonly string[];
}

export interface ListedAnchor extends Anchor {
  /** Set if it is trusted only on the word of another anchor: the key fingerprints from that anchor on. */
  readonly via?: readonly string[];
}

/** Which of two issues of a list or CRL is the later. */
export interface Edition {
  readonly date: Date;
  readonly sequence?: bigint;
}

/** One admitted list, CRL or certificate: the unit that a later issue replaces. */
export interface TrustItem {
  readonly id: string;
  readonly kind: 'anchor' | 'signer' | 'crl' | 'status-list' | 'block-list' | SignedList['type'];
  readonly file: string;
  readonly pkd: boolean;
  readonly edition?: Edition;
  readonly nextUpdate?: Date;
  readonly via?: readonly string[];
  readonly anchors?: readonly Omit<Anchor, 'source'>[];
  readonly signer?: Certificate;
  readonly crl?: Crl;
  readonly statusList?: StatusList;
  readonly blockList?: BlockList;
  /** A fault list's signed content, and the states that it may speak of. */
  readonly faults?: { readonly content: Buffer; readonly country: string; readonly scope: 'all' | readonly string[] };
}

export interface Admission {
  readonly items: readonly TrustItem[];
  /** Certificates by which a pinned or trusted root has rolled over. They must outlive the root that signed them. */
  readonly links: readonly Certificate[];
  readonly problems: readonly TrustProblem[];
}
