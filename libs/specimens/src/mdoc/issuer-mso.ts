// Signed items and the mobile security object: ISO 18013-5 §9.1.2.4.
import { randomBytes, randomInt } from 'node:crypto';
import {
  type CborInput,
  type CoseKey,
  type CoseKeyPair,
  type CoseSigner,
  createCoseSign1,
  embeddedCbor,
  encodeCbor,
  encodeCoseKey,
  hash,
} from '#pki';

/** An `undefined` element is left out. */
export type SpecimenNameSpaces = Readonly<Record<string, Readonly<Record<string, CborInput | undefined>>>>;

export interface SpecimenItem {
  readonly nameSpace: string;
  readonly identifier: string;
  readonly value: CborInput;
  readonly digestId: number;
  readonly random: Buffer;
  /** Whether the wallet returns it unasked. */
  readonly volunteered?: boolean;
}

/** A credential as a wallet holds it. */
export interface SpecimenMdoc {
  readonly docType: string;
  readonly items: readonly SpecimenItem[];
  /** Encoded. */
  readonly issuerAuth: Buffer;
  readonly deviceKey: CoseKeyPair;
  /** What the device adds, and signs itself, whether it was asked for or not. */
  readonly deviceElements?: SpecimenNameSpaces;
  /** The transcript that the device authenticates, in place of the session's. */
  readonly recordedTranscript?: Buffer;
}

const HASHES = { 'SHA-256': 'sha256', 'SHA-384': 'sha384', 'SHA-512': 'sha512' } as const;
const RANDOM_LENGTH = 16;

export interface MsoContent {
  readonly docType: string;
  readonly items: readonly SpecimenItem[];
  readonly digestAlgorithm: keyof typeof HASHES;
  readonly deviceKey: CoseKey;
  readonly keyAuthorizations: CborInput | undefined;
  readonly validityInfo: CborInput;
  readonly status: CborInput | undefined;
}

export function itemBytes({ digestId, random, identifier, value }: SpecimenItem): Buffer {
  return encodeCbor(embeddedCbor({ digestID: digestId, random, elementIdentifier: identifier, elementValue: value }));
}

/** The digestIDs start anywhere, so that they do not tell which element a digest is of. */
export function createItems(nameSpaces: SpecimenNameSpaces): SpecimenItem[] {
  let digestId = randomInt(2 ** 30);
  return Object.entries(nameSpaces).flatMap(([nameSpace, elements]) =>
    Object.entries(elements).flatMap(([identifier, value]) =>
      value === undefined
        ? []
        : [{ nameSpace, identifier, value, digestId: digestId++, random: randomBytes(RANDOM_LENGTH) }],
    ),
  );
}

/** IssuerAuth, encoded. `fields` replace those of the MSO. */
export function signMso(
  content: MsoContent,
  signer: CoseSigner,
  fields: Readonly<Record<string, CborInput | undefined>> = {},
): Buffer {
  const { docType, items, digestAlgorithm, deviceKey, keyAuthorizations, validityInfo, status } = content;
  const valueDigests = new Map<string, Map<number, Buffer>>();
  for (const item of items) {
    const digests = valueDigests.get(item.nameSpace) ?? new Map<number, Buffer>();
    valueDigests.set(item.nameSpace, digests.set(item.digestId, hash(HASHES[digestAlgorithm], itemBytes(item))));
  }
  const deviceKeyInfo = { deviceKey: encodeCoseKey(deviceKey), keyAuthorizations };
  const mso = {
    version: '1.0',
    digestAlgorithm,
    valueDigests,
    deviceKeyInfo,
    docType,
    validityInfo,
    status,
    ...fields,
  };
  return encodeCbor(createCoseSign1(encodeCbor(embeddedCbor(mso)), signer));
}
