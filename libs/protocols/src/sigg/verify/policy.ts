// Which of the old algorithms a profile allows a signature card, and which of them a session has used.
import { type Certificate, FormatError, type HashName, attempt, weakAlgorithmsOfKey } from '#pki';
import { Aborted, LEGACY_ALGORITHMS, type LegacyAlgorithm, PROFILES, type Profile } from '../../result/index.js';
import type { SignatureWarning } from '../codes.js';

const NAMES: Readonly<Record<LegacyAlgorithm, string>> = {
  sha1: 'SHA-1',
  ripemd160: 'RIPEMD-160',
  'short-rsa': 'RSA under 2048 bits',
  dsa: 'DSA',
  'short-ec': 'a curve under 224 bits',
  '3des': '3DES',
};

export function legacyOfHash(name: HashName | undefined): LegacyAlgorithm[] {
  return name === 'sha1' || name === 'ripemd160' ? [name] : [];
}

export function legacyOfKey(certificate: Certificate): LegacyAlgorithm[] {
  const key = attempt(() => certificate.publicKey);
  return key instanceof FormatError ? [] : weakAlgorithmsOfKey(key);
}

/** Of its key, and of the signature on it. */
export function legacyOfCertificate(certificate: Certificate): LegacyAlgorithm[] {
  const algorithm = attempt(() => certificate.signatureAlgorithm);
  return [...legacyOfKey(certificate), ...legacyOfHash('hash' in algorithm ? algorithm.hash : undefined)];
}

export class AlgorithmPolicy {
  readonly allowed: readonly LegacyAlgorithm[];
  readonly #used = new Set<LegacyAlgorithm>();

  constructor(private readonly profile: Profile = PROFILES.default) {
    this.allowed = profile.legacySignatureAlgorithms ?? [];
  }

  /** Why these cannot be used, if they cannot. */
  objection(algorithms: readonly LegacyAlgorithm[]): string | undefined {
    const refused = LEGACY_ALGORITHMS.filter((one) => algorithms.includes(one) && !this.allowed.includes(one));
    return refused.length > 0 ? `the profile ${this.profile.name} does not allow ${refused.join(', ')}` : undefined;
  }

  note(algorithms: readonly LegacyAlgorithm[]): void {
    algorithms.forEach((one) => this.#used.add(one));
  }

  /** Ends the session unless all of them are allowed. */
  demand(algorithms: readonly LegacyAlgorithm[]): void {
    const objection = this.objection(algorithms);
    if (objection !== undefined) {
      throw new Aborted('algorithm-not-allowed', objection);
    }
    this.note(algorithms);
  }

  get warnings(): SignatureWarning[] {
    const used = LEGACY_ALGORITHMS.filter((one) => this.#used.has(one)).map((one) => NAMES[one]);
    const message = `Algorithms that are no longer secure were used: ${used.join(', ')}. They make no qualified signature`;
    return used.length > 0 ? [{ code: 'weak-algorithm', message }] : [];
  }
}
