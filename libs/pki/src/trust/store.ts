import { flatMap } from '../arrays.js';
import { attempt } from '../attempt.js';
import { toHex } from '../bytes.js';
import { FormatError } from '../errors.js';
import { type HashName, hash } from '../keys/index.js';
import type { SignerIdentifier } from '../cms/index.js';
import { encodingsOf } from '../x509/encodings.js';
import { type Certificate, handlesOf, parseCertificate } from '../x509/index.js';
import { type BlockList, type BlockListSector, type BlockListStatus, statusOnBlockLists } from './block-lists.js';
import { Multimap } from './multimap.js';
import { TrustIndex } from './trust-index.js';
import type { DeclaredFault, SignerReference, TrustMaterial } from './types.js';

function referenceKey(reference: SignerReference): string {
  switch (reference.type) {
    case 'issuer-serial':
      return `serial ${reference.serialNumber.toString('hex')} ${reference.issuer.looseKey}`;
    case 'key-id':
      return `key ${reference.keyId.toString('hex')}`;
    case 'digest':
      return `${reference.hash} ${reference.digest.toString('hex')}`;
  }
}

function keysOf(certificate: Certificate, digests: ReadonlySet<HashName>): string[] {
  const { issuer, serialNumber, extensions } = certificate;
  const encodings = digests.size > 0 ? encodingsOf(certificate) : [];
  const { subjectKeyId: keyId } = extensions;
  return [
    referenceKey({ type: 'issuer-serial', issuer, serialNumber }),
    ...(keyId ? [referenceKey({ type: 'key-id', keyId })] : []),
    ...new Set(
      [...digests].flatMap((name) =>
        encodings.map((bytes) => referenceKey({ type: 'digest', hash: name, digest: hash(name, bytes) })),
      ),
    ),
  ];
}

const countryKey = (country: string | undefined): string => `country ${country?.toUpperCase() ?? ''}`;

/** Only `inSteps` has it, so that no caller can get a store that is half filled. */
const STEPWISE = Symbol('stepwise');

/** Gives the rest of this folder a store's index, which is no part of the public interface. */
export let indexOf: (store: TrustStore) => TrustIndex;

/** Trust material, indexed. It never changes: new material makes a new store. */
export class TrustStore {
  readonly #index: TrustIndex;
  readonly #signersBySerial = new Multimap<Certificate>();
  readonly #signersByKeyId = new Multimap<Certificate>();
  readonly #faults = new Multimap<DeclaredFault>();
  readonly #faultDigests = new Set<HashName>();
  readonly #blockLists = new Multimap<BlockList>();

  static {
    indexOf = (store) => store.#index;
  }

  /** `snapshot` is the number that results name; material from files has none. */
  constructor(
    readonly material: TrustMaterial,
    readonly snapshot?: number,
    stepwise?: typeof STEPWISE,
  ) {
    this.#index = new TrustIndex({ ...material, anchors: [] });
    if (stepwise !== STEPWISE) {
      Array.from(this.#fill());
    }
    for (const list of material.blockLists ?? []) {
      this.#blockLists.add(list.sectorId, list);
    }
    for (const fault of material.declaredFaults ?? []) {
      this.#faults.add(fault.signer ? referenceKey(fault.signer) : countryKey(fault.country), fault);
      if (fault.signer?.type === 'digest') {
        this.#faultDigests.add(fault.signer.hash);
      }
    }
  }

  /** As the constructor, but it yields after each certificate, so that a server can do other work in between. */
  static *inSteps(material: TrustMaterial, snapshot?: number): Generator<void, TrustStore> {
    const store = new TrustStore(material, snapshot, STEPWISE);
    yield* store.#fill();
    return store;
  }

  *#fill(): Generator<void, void> {
    for (const anchor of this.material.anchors) {
      this.#index.add(anchor);
      yield;
    }
    for (const signer of this.material.signers ?? []) {
      const { serial, keyId } = handlesOf(signer);
      this.#signersBySerial.add(serial, signer);
      this.#signersByKeyId.add(keyId, signer);
      yield;
    }
  }

  /** The material's `signers` that have this identifier. */
  findSigners(id: SignerIdentifier): readonly Certificate[] {
    return id.type === 'key-id'
      ? this.#signersByKeyId.get(id.keyId.toString('hex'))
      : this.#signersBySerial
          .get(id.serialNumber.toString('hex'))
          .filter(({ issuer }) => issuer.looseKey === id.issuer.looseKey);
  }

  /** The certificates that defect lists give in place of this signer's faulty one. Nothing vouches for them yet. */
  findReplacements(id: SignerIdentifier): Certificate[] {
    return flatMap(this.#faults.get(referenceKey(id)), (fault) => {
      const { kind, parameter } = fault;
      const certificate = kind === 'signer-replaced' && parameter && attempt(() => parseCertificate(parameter));
      const isRead = certificate && !(certificate instanceof FormatError);
      return isRead && this.declaredFaultsFor(certificate).includes(fault) ? [certificate] : [];
    });
  }

  /** Whether an eID card is revoked. Only the sector's own lists count, as a card has another id in every other. */
  blockListStatus({ id, keyHashes = [] }: BlockListSector, revocationId: Buffer, at: Date): BlockListStatus {
    const lists = [...(id ? [id] : []), ...keyHashes].flatMap((name) => this.#blockLists.get(toHex(name)));
    return statusOnBlockLists(lists, revocationId, at);
  }

  /**
   * The faults that may concern this signer's documents. The caller narrows them by document type, date of issue and
   * number, and relies on them only once the signer's chain has passed.
   */
  declaredFaultsFor(signer: Certificate): DeclaredFault[] {
    if (!this.material.declaredFaults?.length) {
      return [];
    }
    const home = countryKey(signer.issuer.country);
    return [...keysOf(signer, this.#faultDigests), home]
      .flatMap((key) => this.#faults.get(key))
      .filter(({ list, country }) => list === 'defect' || countryKey(country) === home)
      .filter(({ countries }) => countries?.some((country) => countryKey(country) === home) ?? true);
  }
}
