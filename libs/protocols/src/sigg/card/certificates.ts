// The holder's certificate and those above it, §15.
import { type Certificate, FormatError, attempt, parseCertificate } from '#pki';
import type { FileOutcome } from '../../iso7816/file-reader.js';
import type { Descriptor, Descriptors } from '../files/descriptors.js';
import { signatureCertificateFid } from '../files/identifiers.js';
import { environmentOf } from './commands.js';
import { contentOf, mappedFid } from './files.js';

export interface CardCertificates {
  readonly holder?: Certificate;
  /** The holder's is there, but only after the PIN, as Table C.3 has it. */
  readonly isLocked: boolean;
  /** Adjoint files may hold attribute certificates, which are left out. */
  readonly others: readonly Certificate[];
}

/** The files of a signing service: the holder's certificate first. */
export function certificateFids(descriptor: Descriptor, descriptors: Descriptors): [number, ...number[]] {
  const standard = (type: 'holder' | 'authority' | 'root'): number =>
    mappedFid(descriptors, signatureCertificateFid(environmentOf(descriptor) ?? 0, type));
  const { certificateFile = standard('holder'), adjointFiles = [] } = descriptor;
  return [certificateFile, ...(adjointFiles.length > 0 ? adjointFiles : [standard('authority'), standard('root')])];
}

export function certificatesIn(
  files: ReadonlyMap<number, FileOutcome>,
  fids: readonly [number, ...number[]],
): CardCertificates {
  const [holder, ...others] = fids.map((fid) => {
    const bytes = contentOf(files.get(fid));
    const certificate = bytes && attempt(() => parseCertificate(bytes));
    return certificate instanceof FormatError ? undefined : certificate;
  });
  return {
    holder,
    isLocked: files.get(fids[0])?.state === 'denied',
    others: others.filter((one) => one !== undefined),
  };
}
