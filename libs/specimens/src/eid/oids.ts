// The object identifiers of BSI TR-03110-3, appendix A.
import type { HashName } from '#pki';
import type { IdentificationKey } from './contents.js';

const BSI = '0.4.0.127.0.7';
const SMARTCARD = `${BSI}.2.2`;

export const Oid = {
  standardizedParameters: `${BSI}.1.2`,
  terminalAuthentication: `${SMARTCARD}.2`,
  chipAuthentication: `${SMARTCARD}.3`,
  restrictedIdentification: `${SMARTCARD}.5`,
  cardInfoLocator: `${SMARTCARD}.6`,
  eidSecurity: `${SMARTCARD}.7`,
  privilegedTerminal: `${SMARTCARD}.8`,
  /** From version 2.2 of the guideline. */
  pseudonymousSignature: `${SMARTCARD}.11.1.2.3`,
  dateOfBirth: `${BSI}.3.1.4.1`,
  dateOfExpiry: `${BSI}.3.1.4.2`,
  communityId: `${BSI}.3.1.4.3`,
  securityObject: `${BSI}.3.2.1`,
} as const;

/** The arc by which each protocol tells DH from ECDH. */
export const AGREEMENT_ARC = { dh: 1, ec: 2 } as const;

/** By their arcs, from 1 (A.1.1.4). */
export const IDENTIFICATION_HASHES: readonly HashName[] = ['sha1', 'sha224', 'sha256', 'sha384', 'sha512'];

export function identificationOid({ agreement, hash }: Pick<IdentificationKey, 'agreement' | 'hash'>): string {
  return `${Oid.restrictedIdentification}.${AGREEMENT_ARC[agreement]}.${IDENTIFICATION_HASHES.indexOf(hash) + 1}`;
}
