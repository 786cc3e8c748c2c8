import type { Check, CheckId, Verdict } from './result.js';

/** `short-rsa` is under 2048 bits and `short-ec` under 224; `dsa` is DSA of any length. */
export const LEGACY_ALGORITHMS = ['sha1', 'ripemd160', 'short-rsa', 'dsa', 'short-ec', '3des'] as const;
export type LegacyAlgorithm = (typeof LEGACY_ALGORITHMS)[number];

/** What an operator asks of a document. */
export interface Profile {
  readonly name: string;
  /** Checks that may stay undecided in a `valid` result. Every other check is required. */
  readonly optionalChecks: readonly CheckId[];
  /** Whether a fault that the issuer has declared in a signed deviation or defect list may be excused. */
  readonly excusesDeclaredFaults: boolean;
  /**
   * Whether a passport is held to all of BSI TR-03105 part 5.1: no departure from its encoding is tolerated, and it is
   * not `valid` without the fingerprints or irises that were asked for.
   */
  readonly isStrict?: boolean;
  /** The old algorithms that a signature card may use: none by default. No other kind of document looks at this. */
  readonly legacySignatureAlgorithms?: readonly LegacyAlgorithm[];
}

export const PROFILES = {
  /** Few states publish a CRL openly, so revocation may stay undecided. */
  default: { name: 'default', optionalChecks: ['revocation'], excusesDeclaredFaults: true },
  /** BSI TR-03135-1 §5.6.4.3: without revocation data the result is undetermined. */
  'tr-03135': { name: 'tr-03135', optionalChecks: [], excusesDeclaredFaults: false, isStrict: true },
  /** As `default`, and signature cards may use the algorithms of DIN NI-17.4. */
  'sigg-1998': {
    name: 'sigg-1998',
    optionalChecks: ['revocation'],
    excusesDeclaredFaults: true,
    legacySignatureAlgorithms: ['sha1', 'ripemd160', 'short-rsa', 'dsa', 'short-ec', '3des'],
  },
} as const satisfies Record<string, Profile>;

export type ProfileName = keyof typeof PROFILES;

export function decideVerdict(checks: readonly Check[], profile: Profile): Exclude<Verdict, 'aborted'> {
  if (checks.some(({ status }) => status === 'failed')) {
    return 'invalid';
  }
  const undecided = checks.some(({ id, status }) => status === 'indeterminate' && !profile.optionalChecks.includes(id));
  return undecided || !checks.some(({ status }) => status === 'passed') ? 'indeterminate' : 'valid';
}
