// What joins openid-client to the guarded client.
import {
  AuthorizationResponseError,
  ClientError,
  type CustomFetch,
  ResponseBodyError,
  WWWAuthenticateChallengeError,
} from 'openid-client';
import { Aborted } from '#protocols';
import type { OutboundReply } from '#runtime';
import type { IssuerCall } from './call.js';

/** Errors by which the provider says that it will not act on the token. */
const TOKEN_ERRORS = ['access_denied', 'login_required', 'consent_required', 'interaction_required', 'invalid_grant'];
const BUSY_ERRORS = ['temporarily_unavailable', 'slow_down'];
/** The other codes of RFC 6749, RFC 7591 and OpenID Connect Core that a message may quote. */
const REQUEST_ERRORS = [
  'invalid_request',
  'invalid_client',
  'invalid_scope',
  'invalid_token',
  'invalid_redirect_uri',
  'invalid_client_metadata',
  'unauthorized_client',
  'unsupported_response_type',
  'unsupported_grant_type',
];

/** The library's own signal is left unused: the call has the deadline. */
export function fetchThrough(call: IssuerCall, onReply?: (reply: OutboundReply) => void): CustomFetch {
  return async (url, { headers, body }) => {
    const text = body instanceof URLSearchParams ? body.toString() : typeof body === 'string' ? body : undefined;
    const reply = await call.send({ url: new URL(url), headers, body: text });
    const { status } = reply;
    if (![200, 201, 400, 401].includes(status)) {
      throw call.refusedWith(status);
    }
    onReply?.(reply);
    const kept = ['content-type', 'www-authenticate'].flatMap((name) => {
      const value = reply.headers[name];
      return typeof value === 'string' ? [[name, value] as [string, string]] : [];
    });
    return new Response(new Uint8Array(reply.body), { status, headers: kept });
  };
}

/** OAuth's `error`, if that is what the library threw. */
export function oauthErrorOf(error: unknown): string | undefined {
  if (error instanceof WWWAuthenticateChallengeError) {
    return 'invalid_client';
  }
  return error instanceof ResponseBodyError || error instanceof AuthorizationResponseError ? error.error : undefined;
}

/** The library's errors carry tokens and claims, so none of them gets past here, not even as a cause. */
export function asAborted(call: IssuerCall, error: unknown, step: string): unknown {
  const { signal } = call.options;
  const cause = error instanceof ClientError && error.cause instanceof Aborted ? error.cause : error;
  if (signal?.aborted || cause instanceof Aborted) {
    return signal?.aborted ? signal.reason : cause;
  }
  const code = oauthErrorOf(error);
  if (code === undefined) {
    const { code: kind = 'malformed' } = error as { code?: string };
    return call.aborted('issuer-bad-response', `its answer to the ${step} request is not valid: ${kind}`);
  }
  const quoted = [...TOKEN_ERRORS, ...BUSY_ERRORS, ...REQUEST_ERRORS].includes(code) ? code : 'an error';
  const detail = `it answered the ${step} request with ${quoted}`;
  if (TOKEN_ERRORS.includes(code) || BUSY_ERRORS.includes(code)) {
    return call.aborted(TOKEN_ERRORS.includes(code) ? 'token-refused' : 'issuer-busy', detail);
  }
  return call.aborted(REQUEST_ERRORS.includes(code) ? 'issuer-refused-request' : 'issuer-error', detail);
}
