// Status lists and identifier lists, as CWTs.
import { deflateSync } from 'node:zlib';
import { type CborInput, CborTag, CoseHeader, type CoseSigner, TaggedCbor, encodeCbor } from '#pki';
import { addDays } from '../time.js';

export type StatusListOptions = {
  readonly uri: string;
  /** An hour before the issuer's time by default. */
  readonly issuedAt?: Date;
  /** A day after `issuedAt` by default; `null` leaves it out. */
  readonly expiresAt?: Date | null;
  readonly ttlSeconds?: number;
  /** The issuer's document signer by default. */
  readonly signer?: CoseSigner;
} & (
  | {
      /** By index: 1 is revoked, 2 suspended. Every other document is valid. */
      readonly statuses: Readonly<Record<number, number>>;
      readonly bits?: 1 | 2 | 4 | 8;
      /** The number of entries: 1024 by default. */
      readonly size?: number;
    }
  | { readonly identifiers: readonly Buffer[] }
);

const Claim = {
  Subject: 2,
  Expiry: 4,
  IssuedAt: 6,
  Identifiers: 65_530,
  Statuses: 65_533,
  TimeToLive: 65_534,
} as const;

function entriesClaim(options: StatusListOptions): [number, CborInput] {
  if ('identifiers' in options) {
    return [Claim.Identifiers, { identifiers: new Map(options.identifiers.map((id) => [id, {}])) }];
  }
  const { statuses, bits = 1, size = 1024 } = options;
  const bytes = Buffer.alloc(Math.ceil((size * bits) / 8));
  for (const [index, status] of Object.entries(statuses)) {
    const bit = Number(index) * bits;
    bytes.writeUInt8(bytes.readUInt8(bit >> 3) | (status << (bit % 8)), bit >> 3);
  }
  return [Claim.Statuses, { bits, lst: deflateSync(bytes) }];
}

/** Unlike the standard's other signatures, this one is tagged, and has x5chain in its protected header. */
export function issueStatusList(documentSigner: CoseSigner, at: Date, options: StatusListOptions): Buffer {
  const {
    uri,
    issuedAt = addDays(at, -1 / 24),
    expiresAt = addDays(issuedAt, 1),
    ttlSeconds,
    signer = documentSigner,
  } = options;
  const seconds = (time: Date): number => Math.floor(time.getTime() / 1000);
  const claims = new Map<number, CborInput>([
    [Claim.Subject, uri],
    [Claim.IssuedAt, seconds(issuedAt)],
    entriesClaim(options),
  ]);
  if (expiresAt !== null) {
    claims.set(Claim.Expiry, seconds(expiresAt));
  }
  if (ttlSeconds !== undefined) {
    claims.set(Claim.TimeToLive, ttlSeconds);
  }
  const header = new Map<number, CborInput>([
    [CoseHeader.Algorithm, signer.algorithm],
    [CoseHeader.Type, `application/${'identifiers' in options ? 'identifier' : 'status'}list+cwt`],
    [CoseHeader.X5Chain, signer.chain ?? []],
  ]);
  const [protectedBytes, payload] = [encodeCbor(header), encodeCbor(claims)];
  const signature = signer.sign(encodeCbor(['Signature1', protectedBytes, Buffer.alloc(0), payload]));
  return encodeCbor(new TaggedCbor(CborTag.CoseSign1, [protectedBytes, new Map(), payload, signature]));
}
