export type FormatErrorCode =
  /** The bytes end before the structure does. */
  | 'truncated'
  /** The bytes are not the structure that was expected. */
  | 'malformed'
  /** Well formed, but of an algorithm, curve or version that is not accepted. */
  | 'unsupported'
  /** Past a stated limit of size, depth or count. */
  | 'too-large';

/** Input that cannot be read. The message names the cause and never quotes the input, which may be personal. */
export class FormatError extends Error {
  override readonly name = 'FormatError';

  constructor(
    readonly code: FormatErrorCode,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}
