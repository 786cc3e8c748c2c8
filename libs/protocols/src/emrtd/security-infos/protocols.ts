// The object identifiers of ICAO 9303-11 §9.2.3 and §9.2.7, and what each one stands for.
import type { HashName } from '#pki';
import type { CipherName } from '../../iso7816/cipher-suites.js';

const SMARTCARD = '0.4.0.127.0.7.2.2';

export type KeyAgreement = 'DH' | 'ECDH';
export type PaceMapping = 'GM' | 'IM' | 'CAM';

export interface PaceProtocol {
  readonly oid: string;
  /** The identifier that a PACEDomainParameterInfo for this protocol has. */
  readonly family: string;
  readonly name: string;
  readonly agreement: KeyAgreement;
  readonly mapping: PaceMapping;
  readonly cipher: CipherName;
}

export interface ChipAuthenticationProtocol {
  readonly oid: string;
  readonly name: string;
  readonly agreement: KeyAgreement;
  readonly cipher: CipherName;
}

/** In the order of their last arc, from 1. */
const CIPHERS: readonly CipherName[] = ['3DES', 'AES-128', 'AES-192', 'AES-256'];
const AGREEMENTS: readonly KeyAgreement[] = ['DH', 'ECDH'];

const PACE_FAMILIES: readonly (readonly [arc: number, KeyAgreement, PaceMapping])[] = [
  [1, 'DH', 'GM'],
  [2, 'ECDH', 'GM'],
  [3, 'DH', 'IM'],
  [4, 'ECDH', 'IM'],
  [6, 'ECDH', 'CAM'],
];

export const PACE_PROTOCOLS: readonly PaceProtocol[] = PACE_FAMILIES.flatMap(([arc, agreement, mapping]) =>
  CIPHERS.map((cipher, index) => {
    const family = `${SMARTCARD}.4.${arc}`;
    return {
      oid: `${family}.${index + 1}`,
      family,
      name: `${agreement}-${mapping}-${cipher}`,
      agreement,
      mapping,
      cipher,
    };
  }),
).filter(({ mapping, cipher }) => mapping !== 'CAM' || cipher !== '3DES');

export const CHIP_AUTHENTICATION_PROTOCOLS: readonly ChipAuthenticationProtocol[] = AGREEMENTS.flatMap(
  (agreement, arc) =>
    CIPHERS.map((cipher, index) => ({
      oid: `${SMARTCARD}.3.${arc + 1}.${index + 1}`,
      name: `${agreement}-${cipher}`,
      agreement,
      cipher,
    })),
);

export interface RestrictedIdentificationProtocol {
  readonly oid: string;
  readonly name: string;
  readonly agreement: KeyAgreement;
  readonly hash: HashName;
}

/** BSI TR-03110-3 A.1.1.4, in the order of their last arc. */
const RI_HASHES: readonly HashName[] = ['sha1', 'sha224', 'sha256', 'sha384', 'sha512'];

export const RESTRICTED_IDENTIFICATION_PROTOCOLS: readonly RestrictedIdentificationProtocol[] = AGREEMENTS.flatMap(
  (agreement, arc) =>
    RI_HASHES.map((hash, index) => ({
      oid: `${SMARTCARD}.5.${arc + 1}.${index + 1}`,
      name: `${agreement}-${hash.replace('sha', 'SHA-')}`,
      agreement,
      hash,
    })),
);

export const ID_PK = `${SMARTCARD}.1`;
export const ID_TA = `${SMARTCARD}.2`;
export const ID_CA = `${SMARTCARD}.3`;
export const ID_PACE = `${SMARTCARD}.4`;
export const ID_RI = `${SMARTCARD}.5`;
export const ID_CARD_INFO = `${SMARTCARD}.6`;
export const ID_EID_SECURITY = `${SMARTCARD}.7`;
export const ID_PRIVILEGED_TERMINAL = `${SMARTCARD}.8`;
export const ID_EF_DIR = '2.23.136.1.1.13';
export const ID_ACTIVE_AUTHENTICATION = '2.23.136.1.1.5';
