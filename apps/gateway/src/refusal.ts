/** Every way in which a request can fail, with its HTTP status and title. The codes are stable. */
export const REFUSALS = {
  'invalid-request': [400, 'The request is not valid'],
  unauthorized: [401, 'An API key or a token is needed'],
  forbidden: [403, 'The credential does not allow this'],
  'not-found': [404, 'There is nothing here'],
  'method-not-allowed': [405, 'The route does not take this method'],
  'reader-armed': [409, 'The reader is already armed'],
  'session-ended': [409, 'The session has already ended'],
  'not-asked': [409, 'The session is not waiting for this secret'],
  'already-enrolled': [409, 'The agent or a reader is already enrolled'],
  'body-too-large': [413, 'The request is too large'],
  'unsupported-media-type': [415, 'The body must be JSON'],
  'unknown-reader': [422, 'The reader is not enrolled'],
  'unknown-request': [422, 'There is no such request profile'],
  'unreadable-access-key': [422, 'The MRZ or CAN cannot be read'],
  'unreadable-document': [422, 'The files cannot be read'],
  'too-many-requests': [429, 'There are too many requests'],
  'internal-error': [500, 'The gateway failed'],
  overloaded: [503, 'The gateway is too busy'],
  unavailable: [503, 'The gateway cannot serve this now'],
} as const;

export type RefusalCode = keyof typeof REFUSALS;

/** One wrong part of a request: a JSON pointer into the body, or the name of a parameter. */
export type FieldError = { readonly detail: string } & ({ readonly pointer: string } | { readonly parameter: string });

/** A request that the gateway will not carry out. The message goes to the caller, and never quotes their input. */
export class Refusal extends Error {
  override readonly name = 'Refusal';
  /** For the answer, besides those that every problem has. */
  readonly headers?: Readonly<Record<string, string>>;

  constructor(
    readonly code: RefusalCode,
    message: string,
    readonly extensions: {
      readonly errors?: readonly FieldError[];
      readonly sessionId?: string;
      /** In seconds. */ readonly retryAfter?: number;
    } = {},
    options?: ErrorOptions & { readonly headers?: Refusal['headers'] },
  ) {
    super(message, options);
    this.headers = options?.headers;
  }
}
