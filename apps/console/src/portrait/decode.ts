import type { Image } from '../api/types.js';

/** A portrait takes a fraction of a second, and has well under a million pixels. */
const TIME_LIMIT_MS = 15_000;
const MAX_PIXELS = 16_000_000;

/** Each image gets a worker of its own, whose memory goes with it. */
function decodeJpeg2000(bytes: Uint8Array, cancelled: AbortSignal): Promise<ImageData> {
  const worker = new Worker(new URL('./jpeg2000.worker.ts', import.meta.url), { type: 'module' });
  return new Promise<ImageData>((resolve, reject) => {
    const fail = (): void => {
      reject(new Error('The image cannot be decoded'));
    };
    AbortSignal.any([cancelled, AbortSignal.timeout(TIME_LIMIT_MS)]).addEventListener('abort', fail);
    worker.onerror = fail;
    worker.onmessage = ({ data }: MessageEvent<ImageData | null>) => {
      if (data) {
        resolve(data);
      }
      fail();
    };
    worker.postMessage(bytes);
  }).finally(() => {
    worker.terminate();
  });
}

/** To pixels, and never to an address, which a browser could keep. */
export async function decodeImage(image: Image, cancelled: AbortSignal): Promise<ImageBitmap> {
  const { base64, mediaType, width = 0, height = 0 } = image;
  if (width * height > MAX_PIXELS) {
    throw new Error('The image is too large');
  }
  const bytes = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
  return createImageBitmap(/jp2|j2[ck]/.test(mediaType) ? await decodeJpeg2000(bytes, cancelled) : new Blob([bytes]));
}
