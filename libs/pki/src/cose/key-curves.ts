// The curves of cipher suite 1: ISO 18013-5 Table 22, with their numbers in the IANA COSE registry.
import { CURVES, type CurveName } from '../keys/index.js';
import { CoseAlgorithm, type CoseSigner } from './sign1.js';

export type CoseCurveName =
  | Exclude<CurveName, 'P-192' | 'P-224' | 'brainpoolP192r1' | 'brainpoolP224r1'>
  | 'X25519'
  | 'X448'
  | 'Ed25519'
  | 'Ed448';

interface CoseCurve {
  readonly id: number;
  readonly oid: string;
  /** The length of a coordinate, and of a private key, in bytes. */
  readonly size: number;
  readonly agrees: boolean;
  /** The algorithm that §9.1.3.6 pairs with the curve. */
  readonly signs?: CoseSigner['algorithm'];
}

function weierstrass(name: CurveName, id: number, signs: CoseSigner['algorithm']): CoseCurve {
  return { id, oid: CURVES[name].oid, size: CURVES[name].size, agrees: true, signs };
}

export const COSE_CURVES: Readonly<Record<CoseCurveName, CoseCurve>> = {
  'P-256': weierstrass('P-256', 1, CoseAlgorithm.ES256),
  'P-384': weierstrass('P-384', 2, CoseAlgorithm.ES384),
  'P-521': weierstrass('P-521', 3, CoseAlgorithm.ES512),
  X25519: { id: 4, oid: '1.3.101.110', size: 32, agrees: true },
  X448: { id: 5, oid: '1.3.101.111', size: 56, agrees: true },
  Ed25519: { id: 6, oid: '1.3.101.112', size: 32, agrees: false, signs: CoseAlgorithm.EdDSA },
  Ed448: { id: 7, oid: '1.3.101.113', size: 57, agrees: false, signs: CoseAlgorithm.EdDSA },
  brainpoolP256r1: weierstrass('brainpoolP256r1', 256, CoseAlgorithm.ES256),
  brainpoolP320r1: weierstrass('brainpoolP320r1', 257, CoseAlgorithm.ES384),
  brainpoolP384r1: weierstrass('brainpoolP384r1', 258, CoseAlgorithm.ES384),
  brainpoolP512r1: weierstrass('brainpoolP512r1', 259, CoseAlgorithm.ES512),
};

const NAMES = Object.keys(COSE_CURVES) as CoseCurveName[];

export const KEY_AGREEMENT_CURVES: readonly CoseCurveName[] = NAMES.filter((name) => COSE_CURVES[name].agrees);
export const SIGNATURE_CURVES: readonly CoseCurveName[] = NAMES.filter((name) => COSE_CURVES[name].signs !== undefined);
