// The wallet's side of reader authentication: ISO 18013-5 §9.1.4.
import {
  FormatError,
  READER_AUTHENTICATION,
  type TrustStore,
  coseCertificateChain,
  parseCertificate,
  validateCertificate,
  verifyCoseSign1,
} from '#pki';
import { type DocRequest, readerAuthenticationBytes } from '#protocols';

export interface ReaderTrust {
  readonly trust: TrustStore;
  readonly at: Date;
}

export function isReaderAuthentic(
  { readerAuth, itemsRequestBytes }: DocRequest,
  sessionTranscript: Buffer,
  { trust, at }: ReaderTrust,
): boolean {
  try {
    const [reader, ...intermediates] = readerAuth
      ? coseCertificateChain(readerAuth).map((der) => parseCertificate(der))
      : [];
    if (readerAuth === undefined || reader === undefined) {
      return false;
    }
    const { chain, revocation } = validateCertificate(reader, {
      trust,
      at,
      intermediates,
      profile: READER_AUTHENTICATION,
    });
    const { valid } = verifyCoseSign1(
      readerAuth,
      reader.publicKey,
      readerAuthenticationBytes(sessionTranscript, itemsRequestBytes),
    );
    return valid && chain.status === 'passed' && revocation.status !== 'failed';
  } catch (error) {
    if (error instanceof FormatError) {
      return false;
    }
    throw error;
  }
}
