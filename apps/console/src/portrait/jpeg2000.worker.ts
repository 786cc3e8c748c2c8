// Decodes one JPEG 2000 image with OpenJPEG. The image is a stranger's, so this runs apart from the page.
import wasm from '@cornerstonejs/codec-openjpeg/decodewasm?url';
import load from '@cornerstonejs/codec-openjpeg/decodewasmjs';

/** OPJ_CLRSPC_SYCC, which the library leaves as it is. */
const YCC = 3;

async function decode(bytes: Uint8Array): Promise<ImageData> {
  const quiet = (): void => undefined;
  const decoder = new (await load({ locateFile: () => wasm, print: quiet, printErr: quiet })).J2KDecoder();
  decoder.getEncodedBuffer(bytes.length).set(bytes);
  decoder.decode();
  const { width, height, bitsPerSample: bits, componentCount: components } = decoder.getFrameInfo();
  const decoded = Uint8Array.from(decoder.getDecodedBuffer());
  const samples = bits > 8 ? new Uint16Array(decoded.buffer) : decoded;
  if (samples.length !== width * height * components || ![1, 3].includes(components)) {
    throw new Error('Not a grey or colour image');
  }
  const [image, scale, isYcc] = [new ImageData(width, height), 255 / (2 ** bits - 1), decoder.getColorSpace() === YCC];
  const sample = (pixel: number, i: number): number => scale * (samples[pixel * components + (i % components)] ?? 0);
  for (let pixel = 0; pixel < width * height; pixel++) {
    const [a, b, c] = [sample(pixel, 0), sample(pixel, 1), sample(pixel, 2)];
    const [cb, cr] = [b - 128, c - 128];
    const colour = isYcc ? [a + 1.402 * cr, a - 0.344 * cb - 0.714 * cr, a + 1.772 * cb] : [a, b, c];
    image.data.set([...colour, 255], 4 * pixel);
  }
  return image;
}

addEventListener('message', ({ data }: MessageEvent<Uint8Array>) => {
  void decode(data)
    .catch(() => null)
    .then((image) => {
      postMessage(image);
    });
});
