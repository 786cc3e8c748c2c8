import { ImageOff } from 'lucide-react';
import { type ReactNode, useEffect, useRef, useState } from 'react';
import type { Image } from '../api/types.js';
import { decodeImage } from './decode.js';

export function isImage(value: unknown): value is Image {
  const { mediaType, base64 } = (value ?? {}) as Partial<Record<keyof Image, unknown>>;
  return typeof base64 === 'string' && typeof mediaType === 'string' && mediaType.startsWith('image/');
}

export function Picture({ image, name }: { image: Image; name: string }): ReactNode {
  const canvas = useRef<HTMLCanvasElement>(null);
  const [outcome, setOutcome] = useState<{ of: Image; drawn: boolean }>();
  useEffect(() => {
    const cancel = new AbortController();
    const draw = (bitmap: ImageBitmap): boolean => {
      if (canvas.current && !cancel.signal.aborted) {
        Object.assign(canvas.current, { width: bitmap.width, height: bitmap.height });
        canvas.current.getContext('2d')?.drawImage(bitmap, 0, 0);
      }
      bitmap.close();
      return true;
    };
    void decodeImage(image, cancel.signal)
      .then(draw, () => false)
      .then((drawn) => {
        if (!cancel.signal.aborted) {
          setOutcome({ of: image, drawn });
        }
      });
    return () => {
      cancel.abort();
    };
  }, [image]);
  // Until this image is drawn, the canvas may still hold the last traveller's.
  const drawn = outcome?.of === image ? outcome.drawn : undefined;
  return (
    <div className="picture" aria-busy={drawn === undefined}>
      <canvas ref={canvas} role="img" aria-label={name} hidden={drawn !== true} />
      {drawn === false && (
        <p>
          <ImageOff /> This image cannot be shown
        </p>
      )}
    </div>
  );
}
