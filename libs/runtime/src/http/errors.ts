export type OutboundErrorCode =
  /** Not an HTTP(S) URL, or a redirect from HTTPS to HTTP. */
  | 'url-refused'
  /** The host is, or resolves to, an address that is not public. */
  | 'address-refused'
  | 'too-many-redirects'
  | 'too-large'
  | 'timeout'
  /** The name did not resolve, or the connection or TLS failed or broke off. */
  | 'unreachable'
  | 'http-status';

/** A download that failed. The message names the host, never the URL's credentials or query. */
export class OutboundError extends Error {
  override readonly name = 'OutboundError';

  constructor(
    readonly code: OutboundErrorCode,
    message: string,
    /** Present if another attempt may succeed: the least time to wait before it. */
    readonly retryAfterMs?: number,
  ) {
    super(message);
  }
}
