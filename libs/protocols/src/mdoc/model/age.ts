// Age attestations: ISO 18013-5 §7.2.5.

/** A reader asks for at most two in one data retrieval phase. */
export const MAX_AGE_ATTESTATIONS = 2;

export interface AgeAttestation {
  readonly age: number;
  readonly over: boolean;
}

/** The NN of `age_over_NN`. */
export function attestedAge(identifier: string): number | undefined {
  return /^age_over_\d\d$/.test(identifier) ? Number(identifier.slice(-2)) : undefined;
}

/** Being over 21 means being over 18, and not being over 18 means not being over 21. */
export function answersAge({ age, over }: AgeAttestation, asked: number): boolean {
  return over ? age >= asked : age <= asked;
}

/** The nearest true attestation at or above the age; failing that, the nearest false one at or below it. */
export function nearestAttestation<T extends AgeAttestation>(attestations: readonly T[], asked: number): T | undefined {
  return attestations
    .filter((attestation) => answersAge(attestation, asked))
    .sort((a, b) => Number(b.over) - Number(a.over) || Math.abs(a.age - asked) - Math.abs(b.age - asked))[0];
}
