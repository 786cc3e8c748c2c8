// An issuer's list of revoked mdocs, as a CWT: the IETF Token Status List, or the identifier list that the second
// edition of ISO 18013-5 adds.
import { inflateSync } from 'node:zlib';
import { attempt } from '../attempt.js';
import { type CborItem, type CborMap, cborBytes, cborInteger, cborMap, cborText, decodeCbor } from '../cbor/index.js';
import { CoseHeader, type CoseSign1, coseCertificateChain, parseCoseSign1 } from '../cose/index.js';
import { FormatError } from '../errors.js';
import { type Certificate, parseCertificate } from '../x509/index.js';

/** Room for 134 million documents at one bit each. */
const MAX_INFLATED_BYTES = 16 * 2 ** 20;
/** With a chain of several certificates. */
const MAX_HEADER_BYTES = 16 * 1024;
const Claim = {
  Subject: 2,
  Expiry: 4,
  IssuedAt: 6,
  Identifiers: 65_530,
  Statuses: 65_533,
  TimeToLive: 65_534,
} as const;
/** The drafts' own examples leave `application/` out. */
const MEDIA_TYPE = /^(?:application\/)?(status|identifier)list\+cwt$/i;

interface ListClaims {
  readonly raw: Buffer;
  readonly message: CoseSign1;
  /** The signer's certificate first. None is trusted for being here. */
  readonly chain: readonly Certificate[];
  /** The address that MSOs name it by. */
  readonly uri: string;
  readonly issuedAt: Date;
  /** Its expiry, or else the end of its time to live. Without either, it never counts as current. */
  readonly expiresAt: Date | undefined;
  /** How long it may be kept before it is fetched again. */
  readonly ttlSeconds: number | undefined;
}

type Entries =
  | {
      readonly kind: 'status';
      /** 0 is valid, 1 revoked, 2 suspended; `undefined` past the end. Throws `FormatError` if it does not inflate. */
      statusAt(index: number): number | undefined;
    }
  | { readonly kind: 'identifier'; lists(id: Buffer): boolean };

export type StatusList = ListClaims & Entries;

function inflate(compressed: Buffer): Buffer {
  try {
    return inflateSync(compressed, { maxOutputLength: MAX_INFLATED_BYTES });
  } catch (cause) {
    throw (cause as { code?: string }).code === 'ERR_BUFFER_TOO_LARGE'
      ? new FormatError('too-large', `the status list inflates to more than ${MAX_INFLATED_BYTES} bytes`)
      : new FormatError('malformed', 'the status list is not zlib data', { cause });
  }
}

/** It is inflated on first use, which comes after its signature has been verified. */
function statusEntries(claim: CborMap): Entries {
  const bits = cborInteger(claim.get('bits'), "the status list's bits");
  if (![1, 2, 4, 8].includes(bits)) {
    throw new FormatError('malformed', `a status has 1, 2, 4 or 8 bits, not ${bits}`);
  }
  const compressed = cborBytes(claim.get('lst'), "the status list's lst");
  let bytes: Buffer | FormatError | undefined;
  return {
    kind: 'status',
    statusAt(index) {
      bytes ??= attempt(() => inflate(compressed));
      if (bytes instanceof FormatError) {
        throw bytes;
      }
      const byte = bytes[Math.floor((index * bits) / 8)];
      return byte === undefined ? undefined : (byte >> ((index * bits) % 8)) & (2 ** bits - 1);
    },
  };
}

function identifierEntries(claim: CborMap): Entries {
  const identifiers = cborMap(claim.get('identifiers'), "the list's identifiers");
  // An identifier of another type would never be found, and its document would pass.
  if ([...identifiers].some(([id]) => !Buffer.isBuffer(id))) {
    throw new FormatError('malformed', 'an identifier of the list is not a byte string');
  }
  return { kind: 'identifier', lists: (id) => identifiers.get(id) !== undefined };
}

/** RFC 8392's NumericDate. */
function readTime(item: CborItem | undefined, what: string): Date {
  const time = new Date(1000 * (item?.type === 'float' ? item.value : cborInteger(item, what)));
  if (Number.isNaN(time.getTime())) {
    throw new FormatError('malformed', `${what} is out of range`);
  }
  return time;
}

function kindOf({ protectedHeader }: CoseSign1): Entries['kind'] | undefined {
  const type = protectedHeader.get(CoseHeader.Type);
  return (type?.type === 'text' ? MEDIA_TYPE.exec(type.value)?.[1]?.toLowerCase() : undefined) as
    Entries['kind'] | undefined;
}

/** Whether a COSE_Sign1 says that it is one. The protected header comes first, so this tells even of a damaged list. */
export function isStatusList(bytes: Buffer): boolean {
  return /(status|identifier)list\+cwt/i.test(bytes.toString('latin1', 0, MAX_HEADER_BYTES));
}

/** Reads the list. It counts only once `verifyStatusList` has passed it. */
export function parseStatusList(raw: Buffer): StatusList {
  const message = parseCoseSign1(decodeCbor(raw));
  const kind = kindOf(message);
  if (kind === undefined || message.payload === undefined) {
    throw new FormatError('malformed', 'this is not a status list or an identifier list in CWT form');
  }
  const claims = cborMap(decodeCbor(message.payload), "the list's claims");
  const issuedAt = readTime(claims.get(Claim.IssuedAt), "the list's time of issue");
  const [expiry, ttl] = [claims.get(Claim.Expiry), claims.get(Claim.TimeToLive)];
  const ttlSeconds = ttl && cborInteger(ttl, "the list's time to live");
  const endOfLife =
    ttlSeconds === undefined ? undefined : new Date(issuedAt.getTime() + 1000 * Math.min(ttlSeconds, 2 ** 32));
  return {
    raw,
    message,
    chain: coseCertificateChain(message).map((certificate) => parseCertificate(certificate)),
    uri: cborText(claims.get(Claim.Subject), "the list's subject"),
    issuedAt,
    expiresAt: expiry ? readTime(expiry, "the list's expiry") : endOfLife,
    ttlSeconds,
    ...(kind === 'status'
      ? statusEntries(cborMap(claims.get(Claim.Statuses), 'the status list'))
      : identifierEntries(cborMap(claims.get(Claim.Identifiers), 'the identifier list'))),
  };
}
