// Steps a) to c) of ISO 18013-5 §9.3.2: the JWS signer's certificate, the algorithm and the signature.
import { type KeyObject, createPublicKey } from 'node:crypto';
import { type Certificate, FormatError, JWS_SIGNER, type ValidationOptions, validateCertificate } from '#pki';
import { attempt } from '../../attempt.js';
import { type Issuer, readSignerChain } from '../verify/issuer.js';
import { failed, passed, undecided } from '../verify/outcome.js';
import type { ServerOutcome } from './codes.js';
import type { DocumentJwt } from './jwt.js';

type Found = ServerOutcome<'issuer-signature'>;

export interface JwsIssuer extends Omit<Issuer, 'signature'> {
  readonly signature: Found;
}

/** §9.2.2, with OpenSSL's names for the curves. */
const CURVES = new Map<unknown, string>([
  ['ES256', 'prime256v1'],
  ['ES384', 'secp384r1'],
  ['ES512', 'secp521r1'],
]);
const MAX_CERTIFICATES = 8;

const keys = new WeakMap<Certificate, KeyObject>();

function keyOf(signer: Certificate): KeyObject | undefined {
  try {
    const key = keys.get(signer) ?? createPublicKey({ key: signer.spki, format: 'der', type: 'spki' });
    keys.set(signer, key);
    return key;
  } catch {
    return undefined;
  }
}

function checkHeader({ header }: DocumentJwt): Found | undefined {
  if (typeof header.alg !== 'string' || header.alg.toLowerCase() === 'none') {
    return failed('token-unsigned', 'The JWT is not signed');
  }
  if (!CURVES.has(header.alg)) {
    return failed('algorithm-not-allowed', "The JWT's algorithm is not ES256, ES384 or ES512");
  }
  return header.crit === undefined ? undefined : failed('critical-header', 'The JWT has critical header parameters');
}

async function checkSignature({ compact, header }: DocumentJwt, signer: Certificate | undefined): Promise<Found> {
  if (signer === undefined) {
    return undecided('signer-not-found', "The JWT cannot be verified without its signer's certificate");
  }
  const key = keyOf(signer);
  if (key === undefined) {
    return failed('malformed-key', "The JWS signer's key cannot be used");
  }
  if (key.asymmetricKeyDetails?.namedCurve !== CURVES.get(header.alg)) {
    return failed('algorithm-key-mismatch', "The JWT's algorithm is not the one for its signer's key");
  }
  const { compactVerify } = await import('jose/jws/compact/verify');
  return compactVerify(compact, key, { algorithms: [...CURVES.keys()] as string[] }).then(
    () => passed("The JWS signer's signature over the JWT verifies"),
    () => failed('bad-signature', "The JWT's signature does not verify"),
  );
}

function readChain(x5c: unknown): Certificate[] {
  const list: unknown[] = x5c === undefined ? [] : [x5c].flat();
  if (list.length > MAX_CERTIFICATES || !list.every((one) => typeof one === 'string')) {
    throw new FormatError('malformed', `it is not a list of at most ${MAX_CERTIFICATES} certificates`);
  }
  return readSignerChain(list.map((base64) => Buffer.from(base64, 'base64')));
}

/** @param x5c The header's, or for an ID token without one, that of its key in the provider's key set. */
export async function examineJwsIssuer(
  jwt: DocumentJwt,
  x5c: unknown,
  options: Pick<ValidationOptions, 'trust' | 'at'>,
): Promise<JwsIssuer> {
  const { value: [signer, ...intermediates] = [], error } = attempt(() => readChain(x5c));
  const signature = checkHeader(jwt) ?? (await checkSignature(jwt, signer));
  if (signer === undefined) {
    return {
      signature,
      chain: error
        ? failed('malformed-certificate', `x5c cannot be read: ${error.message}`)
        : undecided('signer-not-found', "The JWT comes without its signer's certificate"),
      revocation: undecided('no-chain', "Revocation cannot be judged without the signer's certificate"),
      warnings: [],
    };
  }
  const { trust, at } = options;
  const path = { trust, at, profile: JWS_SIGNER, intermediates, docType: jwt.docType };
  const { chain, revocation, anchor, warnings } = validateCertificate(signer, path);
  return { signature, chain, revocation, signer, anchor, warnings };
}
