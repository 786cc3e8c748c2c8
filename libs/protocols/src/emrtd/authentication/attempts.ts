import type { ChipProof } from '../evidence.js';

/**
 * Queues the commands of one try at a proof. `report` is called once their answers decide it, if they do. Chip
 * authentication also gives, at once, Comp() of the terminal's ephemeral key, which terminal authentication signs.
 */
export type ProofAttempt = (report: (proof: ChipProof) => void, onEphemeralKey?: (compressed: Buffer) => void) => void;

/** Each try has a fresh challenge, so one success proves the key whatever the other tries gave. */
const WEIGHT: readonly ChipProof['outcome'][] = ['proved', 'disproved', 'unsupported', 'refused'];

export function strongestProof(proofs: readonly ChipProof[]): ChipProof | undefined {
  return proofs.toSorted((a, b) => WEIGHT.indexOf(a.outcome) - WEIGHT.indexOf(b.outcome))[0];
}
