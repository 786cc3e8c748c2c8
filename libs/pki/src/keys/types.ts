import type { KeyObject } from 'node:crypto';

/** Digests, by their names in `node:crypto`. */
export type HashName = 'sha1' | 'sha224' | 'sha256' | 'sha384' | 'sha512' | 'ripemd160';

export interface Point {
  readonly x: bigint;
  readonly y: bigint;
}

export type CurveName =
  | 'P-192'
  | 'P-224'
  | 'P-256'
  | 'P-384'
  | 'P-521'
  | 'brainpoolP192r1'
  | 'brainpoolP224r1'
  | 'brainpoolP256r1'
  | 'brainpoolP320r1'
  | 'brainpoolP384r1'
  | 'brainpoolP512r1';

/** y² = x³ + ax + b over GF(p), with generator `g` of prime order `n` and cofactor 1. */
export interface Curve {
  readonly name: CurveName;
  readonly opensslName: string;
  readonly oid: string;
  readonly p: bigint;
  readonly a: bigint;
  readonly b: bigint;
  readonly g: Point;
  readonly n: bigint;
  /** The length of a coordinate, in bytes. */
  readonly size: number;
}

/** A Diffie-Hellman group modulo `p`. `q`, the order of `g`, is absent from PKCS #3 parameters. */
export interface DhGroup {
  readonly p: bigint;
  readonly g: bigint;
  readonly q?: bigint;
}

export type DomainParameters =
  { readonly type: 'ec'; readonly curve: Curve } | { readonly type: 'dh'; readonly group: DhGroup };

export type PublicKey =
  | {
      readonly type: 'rsa';
      readonly bits: number;
      readonly modulus: bigint;
      readonly keyObject: KeyObject;
      /** The key was published as id-RSASSA-PSS, and serves no other scheme (RFC 4055 §1.2). */
      readonly pssOnly?: boolean;
    }
  | { readonly type: 'dsa'; readonly bits: number; readonly keyObject: KeyObject }
  | { readonly type: 'ed25519' | 'ed448'; readonly bits: number; readonly keyObject: KeyObject }
  | {
      readonly type: 'ec';
      readonly bits: number;
      readonly curve: Curve;
      readonly point: Point;
      readonly keyObject: KeyObject;
    }
  | { readonly type: 'dh'; readonly bits: number; readonly group: DhGroup; readonly y: bigint };

/** A key's kind and size, without its value. */
export type KeyOutline = { readonly bits: number } & (
  DomainParameters | { readonly type: 'rsa' | 'dsa' | 'ed25519' | 'ed448' }
);

export type SignatureAlgorithm =
  | { readonly scheme: 'rsa-pkcs1' | 'dsa'; readonly hash: HashName }
  | { readonly scheme: 'rsa-pss'; readonly hash: HashName; readonly mgfHash: HashName; readonly saltLength: number }
  /** `plain` is r ‖ s (BSI TR-03111, COSE); `der` is X9.62's SEQUENCE. */
  | { readonly scheme: 'ecdsa'; readonly hash: HashName; readonly format: 'der' | 'plain' }
  | { readonly scheme: 'eddsa' };
