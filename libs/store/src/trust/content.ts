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
  hash,
  parseCertificate,
  parseCrl,
  parseStatusList,
} from '#pki';
import { StartupError } from '#runtime';
import { decode, encode } from '../format.js';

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

const LENGTH_BYTES = 4;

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

function loadItem(item: StoredItem, bytes: (span: Span) => Buffer): TrustItem {
  const { id, kind, file, pkd, via, edition, nextUpdate, anchors, signer, crl, statusList, blockList, faults } = item;
  // Spelt out, because a spread is several times slower, and a PKD download has 30,000 items.
  return {
    id,
    kind,
    file,
    pkd,
    via,
    edition: edition && loadEdition(edition),
    nextUpdate: nextUpdate === undefined ? undefined : new Date(nextUpdate),
    anchors: anchors?.map((anchor) => ({ ...anchor, certificate: parseCertificate(bytes(anchor.certificate)) })),
    signer:
      signer &&
      new DeferredCertificate(bytes(signer.der), signer.fingerprint, { serial: signer.serial, keyId: signer.keyId }),
    crl: crl && parseCrl(bytes(crl)),
    statusList: statusList && parseStatusList(bytes(statusList)),
    blockList: blockList && loadBlockList(blockList, item, bytes(blockList.ids)),
    faults: faults && { ...faults, content: bytes(faults.content) },
  };
}

const digestOf = (bytes: Buffer): string => hash('sha256', bytes).toString('hex');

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
    return new SourceContent(digestOf(bytes), bytes);
  }

  static load(digest: string, bytes: Buffer | undefined): SourceContent {
    if (bytes === undefined || digestOf(bytes) !== digest) {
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

  #decoded(): Held {
    if (this.#held === undefined) {
      const end = LENGTH_BYTES + this.bytes.readUInt32BE();
      const text = this.bytes.toString('utf8', LENGTH_BYTES, end);
      const index = decode(text, `The trust data ${this.digest}`) as { items: StoredItem[]; links: Span[] };
      const bytes = ([offset, length]: Span): Buffer => this.bytes.subarray(end + offset, end + offset + length);
      this.#held = {
        items: index.items.map((item) => loadItem(item, bytes)),
        links: index.links.map((link) => parseCertificate(bytes(link))),
      };
    }
    return this.#held;
  }
}
