// The transcripts of responses that come over the web: OpenID4VP and ISO/IEC 18013-7.
import { type CborInput, FormatError, encodeCbor, hash } from '#pki';

/**
 * The verifier's own record of the request that it made: a response does not say which form it used. `jwkThumbprint`
 * is that of the verifier's encryption key (RFC 7638), in base64url; it is absent if the response was not encrypted.
 */
export type OnlineHandover =
  | {
      readonly protocol: 'openid4vp';
      readonly clientId: string;
      readonly nonce: string;
      readonly responseUri: string;
      readonly jwkThumbprint?: string;
    }
  | {
      readonly protocol: 'openid4vp-dc-api';
      readonly origin: string;
      readonly nonce: string;
      readonly jwkThumbprint?: string;
    }
  /** The same before OpenID4VP 1.0. */
  | {
      readonly protocol: 'openid4vp-dc-api-draft';
      readonly origin: string;
      readonly clientId: string;
      readonly nonce: string;
    }
  /** ISO/IEC 18013-7 Annex B. `mdocGeneratedNonce` is the JWE's `apu`, decoded. */
  | {
      readonly protocol: 'iso-18013-7';
      readonly clientId: string;
      readonly nonce: string;
      readonly responseUri: string;
      readonly mdocGeneratedNonce: string;
    }
  /** ISO/IEC 18013-7 Annex C. `encryptionInfo` is the base64url text of the request. */
  | { readonly protocol: 'org-iso-mdoc'; readonly origin: string; readonly encryptionInfo: string };

const FIELDS: { readonly [Form in OnlineHandover as Form['protocol']]: readonly (keyof Form)[] } = {
  openid4vp: ['clientId', 'nonce', 'responseUri', 'jwkThumbprint'],
  'openid4vp-dc-api': ['origin', 'nonce', 'jwkThumbprint'],
  'openid4vp-dc-api-draft': ['origin', 'clientId', 'nonce'],
  'iso-18013-7': ['clientId', 'nonce', 'responseUri', 'mdocGeneratedNonce'],
  'org-iso-mdoc': ['origin', 'encryptionInfo'],
};

/** Refuses a missing or unknown field: either would make a genuine response look like a replay. */
export function parseOnlineHandover(json: unknown): OnlineHandover {
  const { protocol, ...given } = { ...(typeof json === 'object' ? json : {}) } as Record<string, unknown>;
  if (typeof protocol !== 'string' || !Object.hasOwn(FIELDS, protocol)) {
    throw new FormatError('malformed', `the handover's protocol must be one of ${Object.keys(FIELDS).join(', ')}`);
  }
  const fields: readonly string[] = FIELDS[protocol as keyof typeof FIELDS];
  const isGiven = (field: string): boolean => field !== 'jwkThumbprint' || (given[field] ?? null) !== null;
  const wrong = fields.filter(isGiven).find((field) => typeof given[field] !== 'string');
  if (wrong !== undefined || Object.keys(given).some((field) => !fields.includes(field))) {
    const problem = wrong === undefined ? 'has a field too many' : `needs ${wrong} as text`;
    throw new FormatError('malformed', `the handover ${problem}: ${protocol} takes ${fields.join(', ')}`);
  }
  return Object.fromEntries([
    ['protocol', protocol],
    ...fields.filter(isGiven).map((field) => [field, given[field]]),
  ]) as OnlineHandover;
}

function thumbprint(text: string | undefined): Buffer | null {
  if (text === undefined) {
    return null;
  }
  const encoding = /^[0-9a-f]{64}$/i.test(text) ? 'hex' : /^[\w+/-]{43}=?$/.test(text) ? 'base64' : undefined;
  if (encoding === undefined) {
    throw new FormatError('malformed', 'jwkThumbprint must be a SHA-256 hash in base64url or hex');
  }
  return Buffer.from(text, encoding);
}

const digest = (...values: CborInput[]): Buffer => hash('sha256', encodeCbor(values));
/** A browser's origin never ends in a slash, but one copied from the address bar does. */
const origin = (text: string): string => text.replace(/\/$/, '');

function handoverOf(form: OnlineHandover): CborInput {
  switch (form.protocol) {
    case 'openid4vp':
      return ['OpenID4VPHandover', digest(form.clientId, form.nonce, thumbprint(form.jwkThumbprint), form.responseUri)];
    case 'openid4vp-dc-api':
      return ['OpenID4VPDCAPIHandover', digest(origin(form.origin), form.nonce, thumbprint(form.jwkThumbprint))];
    case 'openid4vp-dc-api-draft':
      return ['OpenID4VPDCAPIHandover', digest(origin(form.origin), form.clientId, form.nonce)];
    case 'iso-18013-7':
      return [
        digest(form.clientId, form.mdocGeneratedNonce),
        digest(form.responseUri, form.mdocGeneratedNonce),
        form.nonce,
      ];
    case 'org-iso-mdoc':
      return ['dcapi', digest(form.encryptionInfo, origin(form.origin))];
  }
}

export function onlineTranscript(handover: OnlineHandover): Buffer {
  return encodeCbor([null, null, handoverOf(handover)]);
}
