// A portrait that nobody could take for a person: a flat figure behind diagonal stripes.
import { createHash } from 'node:crypto';
import jpeg from 'jpeg-js';

export const PORTRAIT_WIDTH = 120;
export const PORTRAIT_HEIGHT = 160;

const JPEG_QUALITY = 80;
/** An application segment that decoders skip. Its marker and length take four bytes. */
const APP15 = 0xffef;
const SEGMENT_HEADER = 4;
const MAX_SEGMENT = 60_000;
/** The start marker and the JFIF segment, which must come first. */
const JFIF_HEADER = 20;

type Colour = readonly [number, number, number];

function colourAt(x: number, y: number): Colour {
  const inEllipse = (cx: number, cy: number, rx: number, ry: number): boolean =>
    ((x - cx) / rx) ** 2 + ((y - cy) / ry) ** 2 <= 1;
  if (inEllipse(48, 60, 4, 4) || inEllipse(72, 60, 4, 4) || inEllipse(60, 82, 11, 2)) {
    return [245, 247, 250];
  }
  if (inEllipse(60, 65, 30, 37) || inEllipse(60, 165, 54, 56)) {
    return [52, 101, 164];
  }
  return (x + y) % 32 < 8 ? [250, 214, 165] : [236, 240, 244];
}

function drawFigure(): Buffer {
  const data = Buffer.alloc(PORTRAIT_WIDTH * PORTRAIT_HEIGHT * 4, 0xff);
  for (let pixel = 0; pixel < PORTRAIT_WIDTH * PORTRAIT_HEIGHT; pixel++) {
    data.set(colourAt(pixel % PORTRAIT_WIDTH, Math.floor(pixel / PORTRAIT_WIDTH)), pixel * 4);
  }
  return Buffer.from(jpeg.encode({ data, width: PORTRAIT_WIDTH, height: PORTRAIT_HEIGHT }, JPEG_QUALITY).data);
}

/** Bytes that never repeat, so that a block read from the wrong offset changes the file's hash. */
export function filler(length: number, label: string): Buffer {
  return createHash('shake256', { outputLength: length }).update(label).digest();
}

let figure: Buffer | undefined;

/** A JPEG of at least that many bytes, and at most three more; the figure alone takes about 4 KB. */
export function specimenPortrait(bytes = 0): Buffer {
  figure ??= drawFigure();
  const segments: Buffer[] = [];
  for (let missing = bytes - figure.length; missing > 0; missing -= MAX_SEGMENT) {
    const segment = filler(Math.max(SEGMENT_HEADER, Math.min(missing, MAX_SEGMENT)), `portrait ${missing}`);
    segment.writeUInt16BE(APP15, 0);
    segment.writeUInt16BE(segment.length - 2, 2);
    segments.push(segment);
  }
  return Buffer.concat([figure.subarray(0, JFIF_HEADER), ...segments, figure.subarray(JFIF_HEADER)]);
}
