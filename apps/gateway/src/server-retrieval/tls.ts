// TLS to an issuing authority, ISO 18013-5 §9.2.1.
import type { SecureContextOptions } from 'node:tls';
import {
  FormatError,
  type TlsServerValidation,
  type TrustStore,
  checkOcspResponse,
  parseCertificate,
  validateTlsServer,
} from '#pki';
import { type AbortReason, iacaNameOf, isAmongIacas } from '#protocols';
import type { TlsPeer } from '#runtime';
import type { IssuerSettings } from './issuers.js';

const CURVES = 'X25519:P-256:P-384:P-521:X448';

/** Tables 23 and 24, and the curves of RFC 8422 §5.1.1. */
export const TLS_PROFILE: SecureContextOptions = {
  minVersion: 'TLSv1.2',
  ciphers: [
    'TLS_AES_128_GCM_SHA256',
    'TLS_AES_256_GCM_SHA384',
    'TLS_CHACHA20_POLY1305_SHA256',
    'ECDHE-ECDSA-AES128-GCM-SHA256',
    'ECDHE-ECDSA-AES256-GCM-SHA384',
    'ECDHE-ECDSA-CHACHA20-POLY1305',
  ].join(':'),
  ecdhCurve: CURVES,
};

/** TLS 1.2 needs the curve of the server's key listed, and Table B.5 allows brainpool. */
export const IACA_CURVES = `${CURVES}:brainpoolP256r1:brainpoolP384r1:brainpoolP512r1`;

export interface TlsCircumstances {
  readonly host: string;
  readonly trust: TrustStore;
  readonly at: Date;
  /** The server's IACA must be trusted for one of them. */
  readonly docTypes: readonly string[];
}

export interface TlsFault {
  readonly reason: AbortReason;
  readonly detail: string;
}

/** Judging a staple costs three signatures. Within this time only the clock can change the answer, and not by much. */
const ACCEPTED_FOR_MS = 10_000;

const accepted = new WeakMap<TlsPeer, TlsCircumstances>();

function stillHolds(then: TlsCircumstances | undefined, now: TlsCircumstances): boolean {
  return (
    then?.trust === now.trust &&
    then.host === now.host &&
    then.docTypes.join(' ') === now.docTypes.join(' ') &&
    Math.abs(now.at.getTime() - then.at.getTime()) < ACCEPTED_FOR_MS
  );
}

const untrusted = (detail: string): TlsFault => ({ reason: 'issuer-tls-untrusted', detail });

/** A missing CRL stops nothing, as for every other certificate. An OCSP response that does not clear it does. */
function statusFault({ status, reason, message }: TlsServerValidation['revocation']): TlsFault | undefined {
  if (status === 'failed') {
    return { reason: 'issuer-tls-revoked', detail: message };
  }
  return reason?.startsWith('ocsp-') ? { reason: 'issuer-tls-status-unknown', detail: message } : undefined;
}

function judge(
  peer: TlsPeer,
  { tlsTrust, iacas }: IssuerSettings,
  { docTypes, ...rest }: TlsCircumstances,
): TlsFault | undefined {
  const [certificate, ...intermediates] = peer.chain.map((der) => parseCertificate(der));
  const { staple, ordinaryFault } = peer;
  if (certificate === undefined) {
    return untrusted('The server showed no certificate');
  }
  if (tlsTrust === 'ordinary') {
    const [issuer = certificate] = intermediates;
    // OpenSSL judged it at the handshake, and a busy connection can stay open for ever.
    const fault = ordinaryFault ?? (rest.at > certificate.notAfter ? 'CERT_HAS_EXPIRED' : undefined);
    return fault === undefined
      ? staple && statusFault(checkOcspResponse(staple, certificate, { issuer, at: rest.at }))
      : untrusted(`The TLS server certificate is not accepted: ${fault}`);
  }
  const found = docTypes.map((docType) => validateTlsServer(certificate, { ...rest, intermediates, staple, docType }));
  const chained = found.find((one) => one.chain.status === 'passed');
  if (!chained?.anchor) {
    return untrusted(found[0]?.chain.message ?? '');
  }
  const iaca = iacaNameOf(chained.anchor);
  return isAmongIacas(iaca, iacas)
    ? statusFault(chained.revocation)
    : untrusted(`The TLS server certificate is from ${iaca.subject}, which is not one of its iacas`);
}

/** Why no token may be sent to this server, if there is a reason. */
export function tlsFaultOf(
  peer: TlsPeer,
  settings: IssuerSettings,
  circumstances: TlsCircumstances,
): TlsFault | undefined {
  if (stillHolds(accepted.get(peer), circumstances)) {
    return undefined;
  }
  try {
    const fault = judge(peer, settings, circumstances);
    if (!fault) {
      accepted.set(peer, circumstances);
    }
    return fault;
  } catch (error) {
    if (error instanceof FormatError) {
      return untrusted(`The TLS server certificate cannot be read: ${error.message}`);
    }
    throw error;
  }
}
