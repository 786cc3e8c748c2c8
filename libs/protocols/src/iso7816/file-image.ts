import { FormatError, readTlvHeader } from '#pki';

/** A tag of up to three bytes and a length of up to five. */
const MAX_HEADER_BYTES = 8;

export interface Gap {
  readonly start: number;
  readonly end: number;
}

/** A transparent file that holds one TLV object, assembled from reads in any order. */
export class FileImage {
  #head = Buffer.alloc(0);
  #bytes: Buffer | undefined;
  #gaps: Gap[] = [];

  /** @param reserve Is told the file's length before memory is taken for it, and throws if that is too much. */
  constructor(private readonly reserve: (length: number) => void) {}

  /** Where to read on while the file's length is still unknown; `undefined` once it is known. */
  get headerOffset(): number | undefined {
    return this.#bytes === undefined ? this.#head.length : undefined;
  }

  get gaps(): readonly Gap[] {
    return this.#gaps;
  }

  /** The file, once it is whole. */
  get whole(): Buffer | undefined {
    return this.#gaps.length === 0 ? this.#bytes : undefined;
  }

  /** Bytes past the object's end are the file's unused space, and are dropped. */
  write(offset: number, data: Buffer): void {
    if (this.#bytes === undefined) {
      this.#head = Buffer.concat([this.#head, data]);
      this.#allocate();
      return;
    }
    const end = offset + data.copy(this.#bytes, offset);
    this.#gaps = this.#gaps.flatMap((gap) =>
      [
        { start: gap.start, end: Math.min(gap.end, offset) },
        { start: Math.max(gap.start, end), end: gap.end },
      ].filter((part) => part.start < part.end),
    );
  }

  #allocate(): void {
    const length = declaredLength(this.#head);
    if (length !== undefined) {
      this.reserve(length);
      this.#bytes = Buffer.alloc(length);
      this.#gaps = [{ start: 0, end: length }];
      this.write(0, this.#head);
    }
  }
}

function declaredLength(head: Buffer): number | undefined {
  try {
    const { headerLength, length } = readTlvHeader(head);
    if (length === undefined) {
      throw new FormatError('malformed', 'it does not state its length');
    }
    return headerLength + length;
  } catch (error) {
    if (error instanceof FormatError && error.code === 'truncated' && head.length < MAX_HEADER_BYTES) {
      return undefined;
    }
    throw error;
  }
}
