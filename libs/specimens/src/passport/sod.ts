// The document security object: ICAO 9303-10 §4.6.2.
import { type HashName, Tag, der, encodeTlv, hash } from '#pki';
import type { SpecimenSigner } from '../pki/certificate.js';
import { type CmsOptions, signCms } from '../pki/cms.js';
import { hashAlgorithm } from '../pki/keys.js';

export interface SodOptions extends CmsOptions {
  /** 1, the default, names the LDS version 1.8; 0 goes with 1.7. */
  readonly version?: 0 | 1;
  /** The hash of the data groups, which is independent of the signature's. SHA-256 by default. */
  readonly hash?: HashName;
  /** In place of 2.23.136.1.1.1. Issued passports have 1.2.840.113549.1.7.1 and 1.3.27.1.1.1. */
  readonly contentType?: string;
  /** Data groups that are on the chip, but that EF.SOD does not list. */
  readonly unlisted?: readonly number[];
}

const LDS_SECURITY_OBJECT = '2.23.136.1.1.1';

const printable = (text: string): Buffer => encodeTlv(Tag.PrintableString, Buffer.from(text));

export const ldsVersion = ({ version }: SodOptions = {}): string => (version === 0 ? '0107' : '0108');

/** Signs any data groups, and returns EF.SOD. */
export function signSod(
  signer: SpecimenSigner,
  dataGroups: ReadonlyMap<number, Buffer>,
  options: SodOptions = {},
): Buffer {
  const { version = 1, hash: name = 'sha256', contentType = LDS_SECURITY_OBJECT, unlisted = [] } = options;
  const hashes = [...dataGroups]
    .filter(([group]) => !unlisted.includes(group))
    .map(([group, file]) => der.sequence(der.integer(group), der.octets(hash(name, file))));
  const content = der.sequence(
    der.integer(version),
    hashAlgorithm(name, { nullParameters: options.nullDigestParameters }),
    der.sequence(...hashes),
    ...(version === 1 ? [der.sequence(printable(ldsVersion(options)), printable('040000'))] : []),
  );
  return encodeTlv(0x77, signCms(signer, contentType, content, options));
}
