import { Tag, type Tlv, parseTlv, readSequence, readSmallInteger, readTlv, readUnsigned } from '../asn1/index.js';
import { attempt } from '../attempt.js';
import { FormatError } from '../errors.js';
import { ExtensionOid, fullNameOf, readAltName, readAuthorityKeyId, readExtensions } from './extensions.js';
import { parseGeneralNames, parseName } from './name.js';
import { type Envelope, SignedObject, readEnvelope } from './signed.js';
import type { Crl, CrlEntry, CrlScope, Extension, GeneralNames, Name } from './types.js';
import { readBoolean, readSerialNumber, readTime } from './values.js';

/** Room for more than a million entries. */
const MAX_CRL_BYTES = 64 * 1024 * 1024;
const EXTENSIONS = 0xa0;
/** RFC 5280 §5.3.1. */
const REASONS = [
  'unspecified',
  'keyCompromise',
  'cACompromise',
  'affiliationChanged',
  'superseded',
  'cessationOfOperation',
  'certificateHold',
  undefined,
  'removeFromCRL',
  'privilegeWithdrawn',
  'aACompromise',
];
const KNOWN_EXTENSIONS = new Set<string>([
  ExtensionOid.authorityKeyId,
  ExtensionOid.issuerAltName,
  ExtensionOid.crlNumber,
  ExtensionOid.issuingDistributionPoint,
  ExtensionOid.reasonCode,
  ExtensionOid.invalidityDate,
]);
/** The fields of IssuingDistributionPoint, RFC 5280 §5.2.5. */
const Idp = { point: 0xa0, users: 0x81, authorities: 0x82, someReasons: 0x83, indirect: 0x84, attributes: 0x85 };

/** An extension that only informs is dropped when it cannot be read. */
function optional<T>(extensions: readonly Extension[], oid: string, decode: (value: Tlv) => T): T | undefined {
  const extension = extensions.find((candidate) => candidate.oid === oid);
  const value = extension && attempt(() => decode(parseTlv(extension.value)));
  return value instanceof FormatError ? undefined : value;
}

function unknownCritical(extensions: readonly Extension[]): string | undefined {
  const unknown = extensions.find(({ oid, critical }) => critical && !KNOWN_EXTENSIONS.has(oid));
  return unknown && `it has the unknown critical extension ${unknown.oid}`;
}

/** `undefined` for an indirect CRL, or one of attribute certificates. */
function readScope(value: Tlv): CrlScope | undefined {
  const fields = readSequence(value, 'the issuing distribution point');
  const flag = (tag: number): boolean => fields.some((field) => field.tag === tag && readBoolean(field));
  if (flag(Idp.indirect) || flag(Idp.attributes)) {
    return undefined;
  }
  return {
    distributionPoint: value.find(Idp.point) && parseGeneralNames(fullNameOf(value)),
    only: flag(Idp.users) ? 'end-entities' : flag(Idp.authorities) ? 'authorities' : undefined,
    onlySomeReasons: value.find(Idp.someReasons) !== undefined,
  };
}

function whyUnusable(extensions: readonly Extension[], indirect: boolean): string | undefined {
  if (extensions.some(({ oid }) => oid === ExtensionOid.deltaCrlIndicator)) {
    return 'it is a delta CRL';
  }
  if (indirect) {
    return 'it is indirect, or its scope cannot be read';
  }
  return unknownCritical(extensions);
}

function readEntry(entry: Tlv): CrlEntry {
  const [serialNumber, date, extensions] = readSequence(entry, 'a CRL entry');
  return {
    serialNumber: readSerialNumber(serialNumber),
    revokedAt: readTime(date, 'a revocation date'),
    reason: optional(readExtensions(extensions), ExtensionOid.reasonCode, ({ value }) => REASONS[value[0] ?? 0]),
  };
}

/** Checks every entry, and keeps only where each serial number is. */
function indexEntries(list: Buffer): { offsets: Map<string, number>; unusable: string | undefined } {
  const offsets = new Map<string, number>();
  // Entries repeat a handful of extension lists, so each is decoded once.
  const seen = new Set<string>();
  let unusable: string | undefined;
  for (let at = 0; at < list.length;) {
    const entry = readTlv(list, at);
    const [serialNumber, date, extensions] = readSequence(entry, 'a CRL entry');
    readTime(date, 'a revocation date');
    const encoded = extensions?.raw.toString('latin1') ?? '';
    if (!seen.has(encoded)) {
      seen.add(encoded);
      unusable = unknownCritical(readExtensions(extensions)) ?? unusable;
    }
    offsets.set(readSerialNumber(serialNumber).toString('latin1'), at);
    at = entry.end;
  }
  return { offsets, unusable };
}

/** RFC 5280 §5.1. */
class ParsedCrl extends SignedObject implements Crl {
  readonly issuer: Name;
  readonly thisUpdate: Date;
  readonly nextUpdate: Date | undefined;
  readonly number: bigint | undefined;
  readonly authorityKeyId: Buffer | undefined;
  readonly issuerAltName: GeneralNames | undefined;
  readonly scope: CrlScope | undefined;
  readonly unusable: string | undefined;
  readonly indirect: boolean;
  readonly #list: Buffer;
  readonly #offsets: ReadonlyMap<string, number>;

  constructor(envelope: Envelope, [algorithm, issuer, thisUpdate, ...rest]: readonly Tlv[]) {
    super(envelope, algorithm);
    const take = (...tags: number[]): Tlv | undefined => (tags.includes(rest[0]?.tag ?? -1) ? rest.shift() : undefined);
    this.issuer = parseName(issuer, "the CRL's issuer");
    this.thisUpdate = readTime(thisUpdate, "the CRL's date");
    const nextUpdate = take(Tag.UtcTime, Tag.GeneralizedTime);
    this.nextUpdate = nextUpdate && readTime(nextUpdate, "the CRL's next update");
    this.#list = take(Tag.Sequence)?.value ?? Buffer.alloc(0);
    const extensions = readExtensions(take(EXTENSIONS)?.children()[0]);
    if (rest.length > 0) {
      throw new FormatError('malformed', 'the CRL has a field that is unknown or out of order');
    }
    this.number = optional(extensions, ExtensionOid.crlNumber, (value) => readUnsigned(value, 'the CRL number'));
    this.authorityKeyId = optional(extensions, ExtensionOid.authorityKeyId, readAuthorityKeyId);
    this.issuerAltName = optional(extensions, ExtensionOid.issuerAltName, readAltName);
    this.scope = optional(extensions, ExtensionOid.issuingDistributionPoint, readScope);
    const { offsets, unusable } = indexEntries(this.#list);
    this.#offsets = offsets;
    this.indirect = !this.scope && extensions.some(({ oid }) => oid === ExtensionOid.issuingDistributionPoint);
    this.unusable = whyUnusable(extensions, this.indirect) ?? unusable;
  }

  get size(): number {
    return this.#offsets.size;
  }

  find(serialNumber: Buffer): CrlEntry | undefined {
    const offset = this.#offsets.get(serialNumber.toString('latin1'));
    return offset === undefined ? undefined : readEntry(readTlv(this.#list, offset));
  }

  *entries(): Iterable<CrlEntry> {
    for (const offset of this.#offsets.values()) {
      yield readEntry(readTlv(this.#list, offset));
    }
  }
}

/** Throws `FormatError`. The result refers to the bytes, which must not change. */
export function parseCrl(der: Buffer): Crl {
  if (der.length > MAX_CRL_BYTES) {
    throw new FormatError('too-large', `a CRL is larger than ${MAX_CRL_BYTES / 1024 / 1024} MiB`);
  }
  const envelope = readEnvelope(der, 'the CRL');
  const fields = envelope.tbs.children();
  if (fields[0]?.tag === Tag.Integer && readSmallInteger(fields.shift(), "the CRL's version") > 1) {
    throw new FormatError('unsupported', 'CRLs of a version after 2 are not supported');
  }
  return new ParsedCrl(envelope, fields);
}
