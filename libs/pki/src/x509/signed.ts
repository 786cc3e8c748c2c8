import { isDeepStrictEqual } from 'node:util';
import { Tag, type Tlv, expectTag, parseTlv, readBits, readSequence } from '../asn1/index.js';
import { attempt } from '../attempt.js';
import { toHex } from '../bytes.js';
import { FormatError } from '../errors.js';
import { type SignatureAlgorithm, hash, parseSignatureAlgorithm, verifySignature } from '../keys/index.js';
import type { Certificate, Signed } from './types.js';

/** The outer SEQUENCE of a certificate or a CRL. */
export interface Envelope {
  readonly raw: Buffer;
  readonly tbs: Tlv;
  readonly algorithm: Tlv;
  readonly signature: Buffer;
}

export function readEnvelope(raw: Buffer, what: string): Envelope {
  const [tbs, algorithm, signature, extra] = readSequence(parseTlv(raw), what);
  if (extra) {
    throw new FormatError('malformed', `${what} has a field after its signature`);
  }
  const bits = expectTag(signature, Tag.BitString, `the signature of ${what}`);
  return {
    raw,
    tbs: expectTag(tbs, Tag.Sequence, `the body of ${what}`),
    algorithm: expectTag(algorithm, Tag.Sequence, `the signature algorithm of ${what}`),
    // Bits that do not fill their bytes are no signature of any algorithm.
    signature: bits.value[0] ? Buffer.alloc(0) : readBits(bits, `the signature of ${what}`),
  };
}

export abstract class SignedObject implements Omit<Signed, 'issuer'> {
  readonly raw: Buffer;
  readonly tbs: Buffer;
  readonly signature: Buffer;
  readonly #outerAlgorithm: Tlv;
  readonly #innerAlgorithm: Tlv;
  #fingerprint?: string;
  #signatureAlgorithm?: SignatureAlgorithm;

  protected constructor({ raw, tbs, algorithm, signature }: Envelope, innerAlgorithm: Tlv | undefined) {
    this.raw = raw;
    this.tbs = tbs.raw;
    this.signature = signature;
    this.#outerAlgorithm = algorithm;
    this.#innerAlgorithm = expectTag(innerAlgorithm, Tag.Sequence, 'the signature algorithm');
  }

  get fingerprint(): string {
    return (this.#fingerprint ??= toHex(hash('sha256', this.raw)));
  }

  /** RFC 5280 §4.1.1.2 wants the two copies equal. Their meaning is compared, as issuers add or omit a NULL. */
  get signatureAlgorithm(): SignatureAlgorithm {
    if (!this.#signatureAlgorithm) {
      const inner = parseSignatureAlgorithm(this.#innerAlgorithm);
      if (!isDeepStrictEqual(inner, parseSignatureAlgorithm(this.#outerAlgorithm))) {
        throw new FormatError('malformed', 'the signed and the unsigned signature algorithm differ');
      }
      this.#signatureAlgorithm = inner;
    }
    return this.#signatureAlgorithm;
  }
}

/** Whether the issuer's key made the signature, and nothing more. Never throws. */
export function verifySignedBy(signed: Signed, issuer: Certificate): boolean {
  return (
    attempt(() => verifySignature(signed.signatureAlgorithm, issuer.publicKey, signed.tbs, signed.signature)) === true
  );
}
