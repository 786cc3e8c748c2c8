// For the profiles that take a weak algorithm only by name. The others warn of one, and take it.
import { attempt } from '../attempt.js';
import { FormatError } from '../errors.js';
import { type PublicKey, isWeakKey } from '../keys/index.js';
import type { Certificate } from '../x509/index.js';
import { undecided } from './findings.js';
import type { Fault } from './path-rules.js';
import type { Path } from './paths.js';
import type { CertificateProfile, WeakAlgorithm } from './types.js';

/** Only type and size count, so the key may be on a curve that has no name. */
export function weakAlgorithmsOfKey(key: Pick<PublicKey, 'type' | 'bits'>): WeakAlgorithm[] {
  if (key.type === 'dsa') {
    return ['dsa'];
  }
  return isWeakKey(key as PublicKey) ? [key.type === 'rsa' ? 'short-rsa' : 'short-ec'] : [];
}

function inKey(certificate: Certificate): WeakAlgorithm[] {
  const key = attempt(() => certificate.publicKey);
  return key instanceof FormatError ? [] : weakAlgorithmsOfKey(key);
}

function inSignature(certificate: Certificate): WeakAlgorithm[] {
  const algorithm = attempt(() => certificate.signatureAlgorithm);
  const hash = 'hash' in algorithm ? algorithm.hash : undefined;
  return hash === 'sha1' || hash === 'ripemd160' ? [hash] : [];
}

/** Nothing rests on the anchor's own signature, so only its key counts. */
export function checkAlgorithms({ anchor, issued }: Path, { name, weakAlgorithms }: CertificateProfile): Fault {
  if (weakAlgorithms === undefined) {
    return undefined;
  }
  const used = [...issued.flatMap(inSignature), ...[...issued, anchor.certificate].flatMap(inKey)];
  const refused = [...new Set(used)].filter((algorithm) => !weakAlgorithms.includes(algorithm));
  return refused.length > 0
    ? undecided(
        'algorithm-not-allowed',
        `The path of the ${name} needs ${refused.join(' and ')}, which the profile does not allow`,
      )
    : undefined;
}
