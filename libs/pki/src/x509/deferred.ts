import type { PublicKey, SignatureAlgorithm } from '../keys/index.js';
import { parseCertificate } from './certificate.js';
import type { Certificate, CertificateExtensions, Name } from './types.js';

/** What a certificate is looked up by, in lower-case hex. */
export interface CertificateHandles {
  readonly serial: string;
  readonly keyId?: string;
}

export function handlesOf(certificate: Certificate): CertificateHandles {
  return certificate instanceof DeferredCertificate
    ? certificate.handles
    : { serial: certificate.serialNumber.toString('hex'), keyId: certificate.extensions.subjectKeyId?.toString('hex') };
}

/**
 * A certificate that is known to parse, and is parsed again only when it is used. The ICAO PKD has some 30,000
 * document signers, and hardly any document needs one: parsed, they cost a second and several times their size.
 */
export class DeferredCertificate implements Certificate {
  #certificate: Certificate | undefined;

  constructor(
    readonly raw: Buffer,
    readonly fingerprint: string,
    readonly handles: CertificateHandles,
  ) {}

  static of(certificate: Certificate): DeferredCertificate {
    return new DeferredCertificate(certificate.raw, certificate.fingerprint, handlesOf(certificate));
  }

  get issuer(): Name {
    return this.#parsed().issuer;
  }

  get tbs(): Buffer {
    return this.#parsed().tbs;
  }

  get signatureAlgorithm(): SignatureAlgorithm {
    return this.#parsed().signatureAlgorithm;
  }

  get signature(): Buffer {
    return this.#parsed().signature;
  }

  get version(): number {
    return this.#parsed().version;
  }

  get serialNumber(): Buffer {
    return this.#parsed().serialNumber;
  }

  get subject(): Name {
    return this.#parsed().subject;
  }

  get notBefore(): Date {
    return this.#parsed().notBefore;
  }

  get notAfter(): Date {
    return this.#parsed().notAfter;
  }

  get spki(): Buffer {
    return this.#parsed().spki;
  }

  get publicKey(): PublicKey {
    return this.#parsed().publicKey;
  }

  get keyFingerprint(): string {
    return this.#parsed().keyFingerprint;
  }

  get extensions(): CertificateExtensions {
    return this.#parsed().extensions;
  }

  #parsed(): Certificate {
    return (this.#certificate ??= parseCertificate(this.raw));
  }
}
