import { DOCUMENT_SIGNER, TrustStore, validateCertificate } from '../trust/index.js';

export const AT = new Date('2026-01-01T00:00:00Z');

/** Validates a party of the builder, by default as a document signer. */
export function validate({ certificate }, material, { via = [], ...options } = {}) {
  const trust = material instanceof TrustStore ? material : new TrustStore(material);
  const intermediates = via.map((party) => party.certificate);
  return validateCertificate(certificate, { trust, at: AT, profile: DOCUMENT_SIGNER, intermediates, ...options });
}

const summary = ({ status, reason }) => (reason ? `${status} ${reason}` : status);
export const chainOf = (...args) => summary(validate(...args).chain);
export const revocationOf = (...args) => summary(validate(...args).revocation);
