import { createHash } from 'node:crypto';
import {
  type Admission,
  type AnchorPurpose,
  type BlockList,
  type Certificate,
  type CertificateHandles,
  DeferredCertificate,
  type Edition,
  IdSet,
  type TrustItem,
  handlesOf,
  parseCertificate,
  parseCrl,
  parseStatusList,
} from '#pki';
import { StartupError } from '#runtime';
import { decode, encode } from '../format.js';
import { type Steps, atOnce, inSlices } from './slices.js';

/** An offset and a length in the bytes that follow the index. */
type Span = readonly [number, number];

export interface StoredEdition {
  readonly date: number;
  readonly sequence?: string;
}

/** Its dates are the item's. */
interface StoredBlockList extends Pick<BlockList, 'sectorId' | 'listId' | 'formerIds'> {
  readonly ids: Span;
}

interface StoredItem extends Pick<TrustItem, 'id' | 'kind' | 'file' | 'pkd' | 'via'> {
  readonly edition?: StoredEdition;
  readonly nextUpdate?: number;
  readonly anchors?: readonly { certificate: Span; purpose: AnchorPurpose; docTypes?: readonly string[] }[];
  readonly signer?: CertificateHandles & { readonly der: Span; readonly fingerprint: string };
  readonly crl?: Span;
  readonly statusList?: Span;
  readonly blockList?: StoredBlockList;
  readonly faults?: { readonly content: Span; readonly country: string; readonly scope: 'all' | readonly string[] };
}

type Held = Pick<Admission, 'items' | 'links'>;

interface Index {
  readonly items: readonly StoredItem[];
  readonly links: readonly Span[];
}

const LENGTH_BYTES = 4;
/** About a millisecond's worth of each. */
const HASHED_AT_ONCE = 1 << 20;
const PARSED_AT_ONCE = 1 << 16;

// Where an index can be cut. None of these is in a string, whose quotes are escaped, and only an item starts with its id.
const ITEMS_START = encode({ items: [] }).slice(0, -2);
const NEXT_ITEM = ',{"id":';
const ITEMS_END = '],"links":';

export const storeEdition = ({ date, sequence }: Edition): StoredEdition => ({
  date: date.getTime(),
  sequence: sequence?.toString(),
});

export const loadEdition = ({ date, sequence }: StoredEdition): Edition => ({
  date: new Date(date),
  sequence: sequence === undefined ? undefined : BigInt(sequence),
});

function storeBlockList(
  { sectorId, listId, formerIds, ids }: BlockList,
  span: (bytes: Buffer) => Span,
): StoredBlockList {
  return { sectorId, listId, formerIds, ids: span(ids.bytes) };
}

function loadBlockList(list: StoredBlockList, { edition, nextUpdate }: StoredItem, ids: Buffer): BlockList {
  const staleAt = nextUpdate === undefined ? undefined : new Date(nextUpdate);
  return { ...list, ids: new IdSet(ids), issuedAt: edition && new Date(edition.date), staleAt };
}

function storeItem(item: TrustItem, span: (bytes: Buffer) => Span): StoredItem {
  const { id, kind, file, pkd, via, edition, nextUpdate, anchors, signer, crl, statusList, blockList, faults } = item;
  return {
    id,
    kind,
    file,
    pkd,
    via,
    edition: edition && storeEdition(edition),
    nextUpdate: nextUpdate?.getTime(),
    anchors: anchors?.map(({ certificate, purpose, docTypes }) => ({
      certificate: span(certificate.raw),
      purpose,
      docTypes,
    })),
    signer: signer && { der: span(signer.raw), fingerprint: signer.fingerprint, ...handlesOf(signer) },
    crl: crl && span(crl.raw),
    statusList: statusList && span(statusList.raw),
    blockList: blockList && storeBlockList(blockList, span),
    faults: faults && { content: span(faults.content), country: faults.country, scope: faults.scope },
  };
}

function* loadAnchors(
  stored: NonNullable<StoredItem['anchors']>,
  bytes: (span: Span) => Buffer,
): Steps<TrustItem['anchors']> {
  const anchors = [];
  for (const anchor of stored) {
    anchors.push({ ...anchor, certificate: parseCertificate(bytes(anchor.certificate)) });
    yield;
  }
  return anchors;
}

function loadItem(item: StoredItem, anchors: TrustItem['anchors'], bytes: (span: Span) => Buffer): TrustItem {
  const { id, kind, file, pkd, via, edition, nextUpdate, signer, crl, statusList, blockList, faults } = item;
  // Spelt out, because a spread is several times slower, and a PKD download has 30,000 items.
  return {
    id,
    kind,
    file,
    pkd,
    via,
    edition: edition && loadEdition(edition),
    nextUpdate: nextUpdate === undefined ? undefined : new Date(nextUpdate),
    anchors,
    signer:
      signer &&
      new DeferredCertificate(bytes(signer.der), signer.fingerprint, { serial: signer.serial, keyId: signer.keyId }),
    crl: crl && parseCrl(bytes(crl)),
    statusList: statusList && parseStatusList(bytes(statusList)),
    blockList: blockList && loadBlockList(blockList, item, bytes(blockList.ids)),
    faults: faults && { ...faults, content: bytes(faults.content) },
  };
}

function* digestOf(bytes: Buffer): Steps<string> {
  const state = createHash('sha256');
  for (let at = 0; at < bytes.length; at += HASHED_AT_ONCE) {
    state.update(bytes.subarray(at, at + HASHED_AT_ONCE));
    yield;
  }
  return state.digest('hex');
}

/** The PKD's index is 10 MB of JSON, so its items are parsed a few hundred at a time. */
function* parseIndex(json: Buffer, what: string): Steps<Index> {
  const end = json.lastIndexOf(ITEMS_END);
  if (end < 0 || json.toString('utf8', 0, ITEMS_START.length) !== ITEMS_START) {
    return decode(json.toString(), what) as Index;
  }
  const items: StoredItem[] = [];
  for (let at = ITEMS_START.length; at < end;) {
    const next = json.indexOf(NEXT_ITEM, at + PARSED_AT_ONCE);
    const cut = next < 0 ? end : next;
    items.push(...(decode(`${ITEMS_START}${json.toString('utf8', at, cut)}]}`, what) as Index).items);
    at = cut + 1;
    yield;
  }
  return { items, links: (decode(ITEMS_START + json.toString('utf8', end), what) as Index).links };
}

/**
 * What one source gives, stored under its own digest: the length of a JSON index, the index, and the DER that it points
 * into. Snapshots share the contents that did not change, so a new CRL does not make a gateway load the PKD again.
 */
export class SourceContent {
  #held: Held | undefined;

  private constructor(
    readonly digest: string,
    readonly bytes: Buffer,
  ) {}

  static of({ items, links }: Held): SourceContent {
    const pieces: Buffer[] = [];
    let offset = 0;
    const span = (piece: Buffer): Span => {
      pieces.push(piece);
      offset += piece.length;
      return [offset - piece.length, piece.length];
    };
    const sorted = links.toSorted((a, b) => a.raw.compare(b.raw));
    const index = Buffer.from(
      encode({ items: items.map((item) => storeItem(item, span)), links: sorted.map(({ raw }) => span(raw)) }),
    );
    const length = Buffer.alloc(LENGTH_BYTES);
    length.writeUInt32BE(index.length);
    const bytes = Buffer.concat([length, index, ...pieces]);
    return new SourceContent(atOnce(digestOf(bytes)), bytes);
  }

  static async load(digest: string, bytes: Buffer | undefined): Promise<SourceContent> {
    if (bytes === undefined || (await inSlices(digestOf(bytes))) !== digest) {
      throw new StartupError(`The trust data ${digest} is ${bytes ? 'damaged' : 'missing'}; restore it from a backup`);
    }
    return new SourceContent(digest, bytes);
  }

  get items(): readonly TrustItem[] {
    return this.#decoded().items;
  }

  get links(): readonly Certificate[] {
    return this.#decoded().links;
  }

  /** Does now, and without stalling the process, what the first use of `items` would do at once. */
  async prepare(): Promise<void> {
    if (this.#held === undefined) {
      const held = await inSlices(this.#decode());
      this.#held ??= held;
    }
  }

  #decoded(): Held {
    return (this.#held ??= atOnce(this.#decode()));
  }

  *#decode(): Steps<Held> {
    const end = LENGTH_BYTES + this.bytes.readUInt32BE();
    const index = yield* parseIndex(this.bytes.subarray(LENGTH_BYTES, end), `The trust data ${this.digest}`);
    const bytes = ([offset, length]: Span): Buffer => this.bytes.subarray(end + offset, end + offset + length);
    const items: TrustItem[] = [];
    for (const item of index.items) {
      items.push(loadItem(item, item.anchors && (yield* loadAnchors(item.anchors, bytes)), bytes));
      yield;
    }
    return { items, links: index.links.map((link) => parseCertificate(bytes(link))) };
  }
}
