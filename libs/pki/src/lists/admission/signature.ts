import { attempt } from '../../attempt.js';
import { findSignerCertificate, verifySigner } from '../../cms/index.js';
import { verifyCoseSign1 } from '../../cose/index.js';
import { FormatError } from '../../errors.js';
import type { Certificate } from '../../x509/index.js';
import type { BlockListFile, Edition, SignedList } from '../types.js';

export interface ListSignature {
  readonly signer: Certificate | undefined;
  /** Why the signature is not good under the signer's key. Whether that key is trusted is another question. */
  readonly failure: string | undefined;
  readonly edition: Edition | undefined;
}

const NO_SIGNER = "it does not carry its signer's certificate";

export function checkListSignature(list: SignedList | BlockListFile): ListSignature {
  if (list.type === 'vical') {
    const [signer] = list.chain;
    const outcome = signer && attempt(() => verifyCoseSign1(list.message, signer.publicKey));
    const failure = outcome instanceof FormatError || !outcome?.valid ? (outcome?.message ?? NO_SIGNER) : undefined;
    return { signer, failure, edition: { date: list.date, sequence: list.issueId } };
  }
  const [info] = list.signedData.signers;
  const edition = info.signingTime && { date: info.signingTime };
  const signer = findSignerCertificate(list.signedData, info);
  if (signer === undefined) {
    return { signer, failure: NO_SIGNER, edition };
  }
  // Without them nothing signed says what kind of list this is.
  if (info.signedAttributes === undefined) {
    return { signer, failure: 'it has no signed attributes', edition };
  }
  const finding = verifySigner(list.signedData, info, signer);
  return { signer, failure: finding.status === 'passed' ? undefined : finding.message, edition };
}
