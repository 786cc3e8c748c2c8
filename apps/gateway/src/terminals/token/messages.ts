// What passes between a process and the child that has loaded the PKCS #11 module for it.
import type { CvAlgorithm } from '#pki';

export interface TokenLogin {
  readonly module: string;
  readonly label: string | undefined;
  readonly pin: string | undefined;
}

/** For EC, the curve's object identifier in DER. */
export type TokenKeySpec =
  { readonly type: 'ec'; readonly curve: Buffer } | { readonly type: 'rsa'; readonly bits: number };

/** The attributes of a public key object. */
export type TokenPublicKey = { readonly id: Buffer } & (
  | { readonly type: 'ec'; readonly parameters: Buffer; readonly point: Buffer }
  | { readonly type: 'rsa'; readonly modulus: Buffer; readonly exponent: Buffer }
);

export interface TokenOperations {
  open(login: TokenLogin): null;
  generate(key: { readonly spec: TokenKeySpec; readonly id: Buffer; readonly label: string }): TokenPublicKey;
  list(nothing: null): TokenPublicKey[];
  /** For ECDSA, `data` is the digest. */
  sign(job: { readonly id: Buffer; readonly algorithm: CvAlgorithm; readonly data: Buffer }): Buffer;
}

export interface TokenCall {
  readonly operation: keyof TokenOperations;
  readonly argument: unknown;
}

export type TokenAnswer = { readonly result: unknown } | { readonly error: string };
