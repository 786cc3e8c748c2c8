// Certificate extensions, TR-03110-3 §C.3. None is critical, so unknown ones are kept and ignored.
import { type Tlv, der, encodeTlv, expectTag, readOid } from '../asn1/index.js';
import { FormatError } from '../errors.js';
import { CvTag } from './tags.js';

export const CvExtensionOid = { description: '0.4.0.127.0.7.3.1.3.1', sector: '0.4.0.127.0.7.3.1.3.2' } as const;

export interface CvExtension {
  readonly oid: string;
  readonly objects: readonly Tlv[];
}

/** The hashes of the first and the second sector public key. */
export type SectorHashes = readonly [Buffer | undefined, Buffer | undefined];

export function parseCvExtensions(object: Tlv | undefined): CvExtension[] {
  const templates = object ? expectTag(object, CvTag.Extensions, 'the extensions').children() : [];
  const extensions = templates.map((template) => {
    const [id, ...objects] = expectTag(template, CvTag.Template, 'an extension').children();
    return { oid: readOid(id, "an extension's identifier"), objects };
  });
  if (new Set(extensions.map(({ oid }) => oid)).size < extensions.length) {
    throw new FormatError('malformed', 'an extension is there twice');
  }
  return extensions;
}

export function encodeCvExtension(oid: string, ...objects: readonly Buffer[]): Buffer {
  return encodeTlv(CvTag.Template, der.oid(oid), ...objects);
}

/** §C.3.1 and §C.3.2. */
export function extensionHashes(extensions: readonly CvExtension[]): {
  descriptionHash: Buffer | undefined;
  sectorHashes: SectorHashes;
} {
  const valueOf = (id: string, wanted: number): Buffer | undefined =>
    extensions.find(({ oid }) => oid === id)?.objects.find(({ tag }) => tag === wanted)?.value;
  return {
    descriptionHash: valueOf(CvExtensionOid.description, 0x80),
    sectorHashes: [valueOf(CvExtensionOid.sector, 0x80), valueOf(CvExtensionOid.sector, 0x81)],
  };
}

export function descriptionExtension(digest: Buffer): Buffer {
  return encodeCvExtension(CvExtensionOid.description, encodeTlv(0x80, digest));
}

export function sectorExtension(digests: readonly Buffer[]): Buffer {
  if (digests.length > 2) {
    throw new RangeError('a terminal has at most two sectors');
  }
  return encodeCvExtension(CvExtensionOid.sector, ...digests.map((digest, index) => encodeTlv(0x80 + index, digest)));
}
