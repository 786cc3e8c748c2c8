// The certificate extensions of ICAO 9303-12 §7.1.1.
import { OctetString } from 'asn1js';
import { AuthorityKeyIdentifier, BasicConstraints, ExtKeyUsage, PrivateKeyUsagePeriod } from 'pkijs';
import { Tag, der, encodeTlv } from '#pki';
import { encodeName } from './names.js';

export interface ExtensionSpec {
  readonly oid: string;
  readonly critical?: boolean;
  /** The DER inside the extension's OCTET STRING. */
  readonly value: Buffer;
}

const KEY_USAGE_BITS = {
  digitalSignature: 0x80,
  nonRepudiation: 0x40,
  keyEncipherment: 0x20,
  dataEncipherment: 0x10,
  keyAgreement: 0x08,
  keyCertSign: 0x04,
  cRLSign: 0x02,
} as const;

export type SpecimenKeyUsage = keyof typeof KEY_USAGE_BITS;

/** Each field is one extension. `null` leaves out one that the certificate's role has by default. */
export interface ExtensionOptions {
  readonly keyUsage?: readonly SpecimenKeyUsage[] | null;
  readonly extendedKeyUsage?: readonly string[] | null;
  readonly basicConstraints?: { readonly ca: boolean; readonly pathLength?: number } | null;
  readonly privateKeyUsagePeriod?: { readonly notBefore?: Date; readonly notAfter?: Date } | null;
  /** The document codes that a signer may sign, such as `P` and `ID`. */
  readonly documentTypes?: readonly string[] | null;
  /** The state's code in the MRZ, for the subject's alternative name. */
  readonly state?: string | null;
  readonly crlUrl?: string | null;
  readonly subjectKeyId?: Buffer | null;
  readonly authorityKeyId?: Buffer | null;
  readonly nameChange?: boolean;
  /** Further extensions. One of these replaces any other of the same identifier. */
  readonly extensions?: readonly ExtensionSpec[];
}

function encodePkijs(object: { toSchema(): { toBER(): ArrayBuffer } }): Buffer {
  return Buffer.from(object.toSchema().toBER());
}

function keyUsage(usages: readonly SpecimenKeyUsage[]): Buffer {
  const bits = usages.reduce((all, usage) => all | KEY_USAGE_BITS[usage], 0);
  // DER counts the trailing zero bits of a named bit list as unused.
  return encodeTlv(Tag.BitString, bits === 0 ? Buffer.of(0) : Buffer.of(Math.log2(bits & -bits), bits));
}

function basicConstraints({ ca, pathLength }: { ca: boolean; pathLength?: number }): Buffer {
  return encodePkijs(
    new BasicConstraints({ cA: ca, ...(pathLength !== undefined && { pathLenConstraint: pathLength }) }),
  );
}

function documentTypes(codes: readonly string[]): Buffer {
  return der.sequence(
    der.integer(0),
    der.set(...codes.map((code) => encodeTlv(Tag.PrintableString, Buffer.from(code)))),
  );
}

function distributionPoints(url: string): Buffer {
  return der.sequence(der.sequence(encodeTlv(0xa0, encodeTlv(0xa0, encodeTlv(0x86, Buffer.from(url))))));
}

export function authorityKeyIdentifier(keyId: Buffer): ExtensionSpec {
  const keyIdentifier = new OctetString({ valueHex: keyId });
  return { oid: '2.5.29.35', value: encodePkijs(new AuthorityKeyIdentifier({ keyIdentifier })) };
}

function when<T>(
  option: T | null | undefined,
  oid: string,
  encode: (option: T) => Buffer,
  { critical = false } = {},
): ExtensionSpec[] {
  return option === undefined || option === null || option === false ? [] : [{ oid, critical, value: encode(option) }];
}

export function buildExtensions(options: ExtensionOptions): ExtensionSpec[] {
  const critical = { critical: true };
  const standard = [
    ...(options.authorityKeyId ? [authorityKeyIdentifier(options.authorityKeyId)] : []),
    ...when(options.subjectKeyId, '2.5.29.14', der.octets),
    ...when(options.keyUsage, '2.5.29.15', keyUsage, critical),
    ...when(options.privateKeyUsagePeriod, '2.5.29.16', (period) => encodePkijs(new PrivateKeyUsagePeriod(period))),
    ...when(options.state, '2.5.29.17', (state) => der.sequence(encodeTlv(0xa4, encodeName({ L: state })))),
    ...when(options.basicConstraints, '2.5.29.19', basicConstraints, critical),
    ...when(options.crlUrl, '2.5.29.31', distributionPoints),
    ...when(
      options.extendedKeyUsage,
      '2.5.29.37',
      (oids) => encodePkijs(new ExtKeyUsage({ keyPurposes: [...oids] })),
      critical,
    ),
    ...when(options.nameChange, '2.23.136.1.1.6.1', der.null),
    ...when(options.documentTypes, '2.23.136.1.1.6.2', documentTypes),
  ];
  const further = options.extensions ?? [];
  return [...standard.filter(({ oid }) => !further.some((other) => other.oid === oid)), ...further];
}

export function encodeExtensions(extensions: readonly ExtensionSpec[]): Buffer {
  const critical = encodeTlv(Tag.Boolean, Buffer.of(0xff));
  return der.sequence(
    ...extensions.map((one) =>
      der.sequence(der.oid(one.oid), ...(one.critical ? [critical] : []), der.octets(one.value)),
    ),
  );
}
