import { describeCertificate } from '../x509/index.js';
import type { StatusList } from './list.js';
import { signatureFault } from './verify.js';

/** `signature` says whether the list is as its signer made it, and nothing of whether the signer is trusted. */
export function describeStatusList(list: StatusList): object {
  const { kind, uri, issuedAt, expiresAt, ttlSeconds, chain } = list;
  const fault = signatureFault(list);
  return {
    kind,
    uri,
    signature: chain.length === 0 ? 'unchecked' : fault === undefined ? 'valid' : 'invalid',
    signatureFault: fault,
    issuedAt: issuedAt.toISOString(),
    expiresAt: expiresAt?.toISOString(),
    ttlSeconds,
    certificates: chain.map((certificate) => describeCertificate(certificate)),
  };
}
