// Says what an image is from its first bytes. Nothing here decodes pixels.
import { fromHex } from '#pki';

export interface ImageSize {
  readonly width: number;
  readonly height: number;
}

export interface DocumentImage extends Partial<ImageSize> {
  /** `application/octet-stream` when the bytes are of no known format. */
  readonly mediaType: string;
  readonly base64: string;
}

const JPEG_START_OF_SCAN = 0xda;
const WSQ_START_OF_FRAME = 0xa2;
/** C0 to CF start a frame, except for the Huffman, extension and arithmetic tables. */
const isStartOfFrame = (marker: number): boolean => marker >> 4 === 0xc && ![0xc4, 0xc8, 0xcc].includes(marker);

/** ITU-T T.81 §B.2.2. Walking the segments passes over a thumbnail in the Exif data. */
function jpegSize(image: Buffer): ImageSize | undefined {
  for (let at = 2; at + 9 <= image.length && image[at] === 0xff && image[at + 1] !== JPEG_START_OF_SCAN;) {
    const marker = image.readUInt8(at + 1);
    if (isStartOfFrame(marker)) {
      return { width: image.readUInt16BE(at + 7), height: image.readUInt16BE(at + 5) };
    }
    at += marker === 0xff ? 1 : 2 + image.readUInt16BE(at + 2);
  }
  return undefined;
}

/** ITU-T T.800 §I.5.3.1: the image header is the first box inside the header box. */
function jp2Size(image: Buffer): ImageSize | undefined {
  for (let at = 0; at + 24 <= image.length; at += Math.max(image.readUInt32BE(at), 8)) {
    if (image.toString('latin1', at + 4, at + 8) === 'jp2h' && image.toString('latin1', at + 12, at + 16) === 'ihdr') {
      return { width: image.readUInt32BE(at + 20), height: image.readUInt32BE(at + 16) };
    }
  }
  return undefined;
}

/** ITU-T T.800 §A.5.1: the reference grid, less the image's offset in it. */
function codestreamSize(image: Buffer): ImageSize | undefined {
  const extent = (at: number): number => Math.max(image.readUInt32BE(at) - image.readUInt32BE(at + 8), 0);
  return image.length < 24 ? undefined : { width: extent(8), height: extent(12) };
}

function pngSize(image: Buffer): ImageSize | undefined {
  return image.length < 24 ? undefined : { width: image.readUInt32BE(16), height: image.readUInt32BE(20) };
}

/** The FBI's WSQ, for fingerprints: segments as in JPEG, with the size in the frame header. */
function wsqSize(image: Buffer): ImageSize | undefined {
  for (let at = 2; at + 10 <= image.length && image[at] === 0xff; at += 2 + image.readUInt16BE(at + 2)) {
    if (image[at + 1] === WSQ_START_OF_FRAME) {
      return { width: image.readUInt16BE(at + 8), height: image.readUInt16BE(at + 6) };
    }
  }
  return undefined;
}

const FORMATS = [
  { mediaType: 'image/jpeg', signature: fromHex('FFD8FF'), sizeOf: jpegSize },
  { mediaType: 'image/jp2', signature: fromHex('0000000C 6A502020'), sizeOf: jp2Size },
  { mediaType: 'image/j2c', signature: fromHex('FF4FFF51'), sizeOf: codestreamSize },
  { mediaType: 'image/png', signature: fromHex('89504E47 0D0A1A0A'), sizeOf: pngSize },
  { mediaType: 'image/x-wsq', signature: fromHex('FFA0FF'), sizeOf: wsqSize },
];

const formatOf = (image: Buffer): (typeof FORMATS)[number] | undefined =>
  FORMATS.find(({ signature }) => signature.every((byte, at) => image[at] === byte));

export const isImage = (bytes: Buffer): boolean => formatOf(bytes) !== undefined;

export function describeImage(image: Buffer): DocumentImage {
  const format = formatOf(image);
  return {
    mediaType: format?.mediaType ?? 'application/octet-stream',
    ...format?.sizeOf(image),
    base64: image.toString('base64'),
  };
}
