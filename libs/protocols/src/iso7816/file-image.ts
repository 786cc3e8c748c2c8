import { FormatError, readTlvHeader } from '#pki';

const END_OF_CONTENTS_BYTES = 2;

export interface Gap {
  readonly start: number;
  readonly end: number;
}

/** A transparent file that holds one TLV object, assembled from reads in any order. */
export class FileImage {
  /** As much as is known to exist. */
  #bytes = Buffer.alloc(0);
  #gaps: Gap[] = [];
  #isMeasured = false;

  /** @param reserve Is told the file's length before memory is taken for it, and throws if that is too much. */
  constructor(private readonly reserve: (length: number) => void) {}

  /** Where to read on while it is not known how much more there is; else `undefined`. */
  get headerOffset(): number | undefined {
    return this.#isMeasured || this.#gaps.length > 0 ? undefined : this.#bytes.length;
  }

  get gaps(): readonly Gap[] {
    return this.#gaps;
  }

  get isEmpty(): boolean {
    return this.#bytes.length === 0;
  }

  /** The file, once it is whole. */
  get whole(): Buffer | undefined {
    return this.#isMeasured && this.#gaps.length === 0 ? this.#bytes : undefined;
  }

  /** Bytes past the object's end are the file's unused space, and are dropped. */
  write(offset: number, data: Buffer): void {
    if (!this.#isMeasured) {
      this.#growTo(offset + data.length);
    }
    const end = offset + data.copy(this.#bytes, offset);
    const gaps: Gap[] = [];
    for (const gap of this.#gaps) {
      gaps.push(
        { start: gap.start, end: Math.min(gap.end, offset) },
        { start: Math.max(gap.start, end), end: gap.end },
      );
    }
    this.#gaps = gaps.filter((gap) => gap.start < gap.end);
    if (!this.#isMeasured && this.#gaps.length === 0) {
      const { length, isExact } = measure(this.#bytes);
      this.#growTo(length);
      this.#bytes = isExact ? this.#bytes.subarray(0, length) : this.#bytes;
      this.#isMeasured = isExact;
    }
  }

  #growTo(length: number): void {
    if (length > this.#bytes.length) {
      this.reserve(length);
      this.#gaps.push({ start: this.#bytes.length, end: length });
      this.#bytes = Buffer.concat([this.#bytes], length);
    }
  }
}

/** The length of the object that starts so. Where BER's indefinite form leaves it open, the least that it can be. */
function measure(head: Buffer): { length: number; isExact: boolean } {
  let at = 0;
  let open = 0;
  try {
    do {
      const { tag, headerLength, length } = readTlvHeader(head, at);
      open += length === undefined ? 1 : open > 0 && tag === 0 && length === 0 ? -1 : 0;
      at += headerLength + (length ?? 0);
    } while (open > 0);
    return { length: at, isExact: true };
  } catch (error) {
    if (error instanceof FormatError && error.code === 'truncated') {
      return { length: at + open * END_OF_CONTENTS_BYTES, isExact: false };
    }
    throw error;
  }
}
