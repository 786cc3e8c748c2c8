/** Something about terminal certificates, their keys or their folder that the operator can put right. */
export class TerminalError extends Error {
  override readonly name = 'TerminalError';

  constructor(
    /** `refused`: it was read and found wrong. `unusable`: a file, the folder or the token could not be used. */
    readonly code: 'refused' | 'unusable',
    message: string,
  ) {
    super(message);
  }
}
