// The certificate of an issuing authority's server: ISO/IEC 18013-5 §9.2.1, B.1.6.
import { X509Certificate } from 'node:crypto';
import { oidContent } from '../asn1/index.js';
import type { Certificate } from '../x509/index.js';
import { failed, undecided } from './findings.js';
import { OCSP_SIGNING, type OcspReason, checkOcspResponse } from './ocsp.js';
import { JWS_SIGNER } from './profiles.js';
import type { Anchor, CertificateProfile, ChainReason, Finding, RevocationReason, ValidationOptions } from './types.js';
import { validateCertificate } from './validate.js';

const AUTHORITY_INFO_ACCESS = '1.3.6.1.5.5.7.1.1';
const OCSP_ACCESS = oidContent('1.3.6.1.5.5.7.48.1');
const OCSP_NO_CHECK = '1.3.6.1.5.5.7.48.1.5';

const TLS_SERVER: CertificateProfile = {
  ...JWS_SIGNER,
  name: 'TLS server certificate',
  spec: 'ISO/IEC 18013-5 §9.3.3, B.1.6',
  extendedKeyUsage: { rule: 'one-of', oids: ['1.3.6.1.5.5.7.3.1'] },
};

const OCSP_SIGNER: CertificateProfile = {
  ...JWS_SIGNER,
  name: 'OCSP signer',
  spec: 'ISO/IEC 18013-5 §9.3.3, B.1.9',
  extendedKeyUsage: { rule: 'one-of', oids: [OCSP_SIGNING] },
};

export interface TlsServerOptions extends Pick<ValidationOptions, 'trust' | 'at' | 'intermediates' | 'docType'> {
  /** The name that was connected to. */
  readonly host: string;
  /** The OCSP response that came with the handshake. */
  readonly staple?: Buffer;
}

export interface TlsServerValidation {
  readonly chain: Finding<ChainReason | 'host-mismatch'>;
  /** `ocsp-missing`: the certificate promises a staple, none came, and no current CRL speaks for it either. */
  readonly revocation: Finding<RevocationReason | OcspReason | 'ocsp-missing'>;
  /** Present when `chain` has passed. */
  readonly anchor?: Anchor;
}

/** Table B.5 has the names in dNSName, so the common name does not count. */
function namesHost(certificate: Certificate, host: string): boolean {
  try {
    const x509 = new X509Certificate(certificate.raw);
    return x509.checkHost(host, { subject: 'never', partialWildcards: false }) !== undefined;
  } catch {
    return false;
  }
}

const announcesOcsp = ({ extensions }: Certificate): boolean =>
  extensions.all.some(({ oid, value }) => oid === AUTHORITY_INFO_ACCESS && value.includes(OCSP_ACCESS));

function refusesResponder(responder: Certificate, options: TlsServerOptions): boolean {
  const { chain, revocation } = validateCertificate(responder, { ...options, profile: OCSP_SIGNER });
  const isChecked = !responder.extensions.all.some(({ oid }) => oid === OCSP_NO_CHECK);
  return chain.status !== 'passed' || (isChecked && revocation.status === 'failed');
}

/** The server's certificate against the IACAs, its host name, and its status by staple and CRL. */
export function validateTlsServer(certificate: Certificate, options: TlsServerOptions): TlsServerValidation {
  const { host, staple, at } = options;
  const { chain, revocation, path, anchor } = validateCertificate(certificate, { ...options, profile: TLS_SERVER });
  const [, issuer] = path;
  if (chain.status !== 'passed' || issuer === undefined) {
    return { chain, revocation };
  }
  if (!namesHost(certificate, host)) {
    return { chain: failed('host-mismatch', `The TLS server certificate is not for ${host}`), revocation };
  }
  if (revocation.status === 'failed') {
    return { chain, anchor, revocation };
  }
  if (staple) {
    const responders = { refusesResponder: (responder: Certificate) => refusesResponder(responder, options) };
    return { chain, anchor, revocation: checkOcspResponse(staple, certificate, { issuer, at, ...responders }) };
  }
  // Whoever has stolen the key would leave out a staple that says so.
  return revocation.status !== 'passed' && announcesOcsp(certificate)
    ? {
        chain,
        anchor,
        revocation: undecided('ocsp-missing', 'The server did not staple the OCSP response that it promises'),
      }
    : { chain, anchor, revocation };
}
