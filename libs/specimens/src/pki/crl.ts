// Certificate revocation lists: RFC 5280 §5, ICAO 9303-12 §7.1.4. Written as plain DER, so that a long list is quick.
import { Tag, der, encodeTlv } from '#pki';
import { addDays } from '../time.js';
import type { SpecimenSigner } from './certificate.js';
import { type ExtensionSpec, authorityKeyIdentifier, encodeExtensions } from './extensions.js';
import { signatureScheme, signedObject } from './keys.js';
import { type NameSpec, encodeName, encodeTime } from './names.js';

/** A `SpecimenSigner` is one of these. */
export interface RevokedEntry {
  readonly serialNumber: Buffer;
  readonly revokedAt?: Date;
  /** RFC 5280 §5.3.1: 1 is keyCompromise. */
  readonly reasonCode?: number;
}

export interface CrlOptions {
  readonly revoked?: readonly RevokedEntry[];
  /** That many more entries, of serial numbers that no specimen certificate has. */
  readonly filler?: number;
  /** A day before the PKI's time by default. */
  readonly thisUpdate?: Date;
  /** 90 days after `thisUpdate` by default; `null` leaves it out. */
  readonly nextUpdate?: Date | null;
  readonly number?: number;
  /** Written in place of the signer's name. */
  readonly issuerName?: NameSpec;
  readonly extensions?: readonly ExtensionSpec[];
}

const CRL_V2 = 1;

function encodeEntry({ serialNumber, revokedAt, reasonCode }: RevokedEntry, thisUpdate: Date): Buffer {
  const extensions =
    reasonCode === undefined
      ? []
      : [encodeExtensions([{ oid: '2.5.29.21', value: encodeTlv(Tag.Enumerated, Buffer.of(reasonCode)) }])];
  return der.sequence(encodeTlv(Tag.Integer, serialNumber), encodeTime(revokedAt ?? thisUpdate), ...extensions);
}

/** Entries with the serial numbers 7F 00000000, 7F 00000001 and so on. */
function fillerEntries(count: number, thisUpdate: Date): Buffer {
  const template = encodeEntry({ serialNumber: Buffer.of(0x7f, 0, 0, 0, 0) }, thisUpdate);
  const counterOffset = template.indexOf(0x7f) + 1;
  const entries = Buffer.alloc(count * template.length, template);
  for (let index = 0; index < count; index++) {
    entries.writeUInt32BE(index, index * template.length + counterOffset);
  }
  return entries;
}

export function issueCrl(issuer: SpecimenSigner, at: Date, options: CrlOptions = {}): Buffer {
  const { thisUpdate = addDays(at, -1), nextUpdate = addDays(thisUpdate, 90), revoked = [] } = options;
  const scheme = signatureScheme(issuer.key, issuer.signing);
  const entries = Buffer.concat([
    fillerEntries(options.filler ?? 0, thisUpdate),
    ...revoked.map((entry) => encodeEntry(entry, thisUpdate)),
  ]);
  const extensions = encodeExtensions([
    authorityKeyIdentifier(issuer.keyId),
    { oid: '2.5.29.20', value: der.integer(options.number ?? 1) },
    ...(options.extensions ?? []),
  ]);
  const toBeSigned = der.sequence(
    der.integer(CRL_V2),
    scheme.algorithm,
    encodeName(options.issuerName ?? issuer.subject),
    encodeTime(thisUpdate),
    ...(nextUpdate === null ? [] : [encodeTime(nextUpdate)]),
    ...(entries.length === 0 ? [] : [der.sequence(entries)]),
    encodeTlv(0xa0, extensions),
  );
  return signedObject(toBeSigned, scheme);
}
