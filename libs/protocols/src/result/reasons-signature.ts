/** Why a session with a signature card can end without a verdict. */
export const SIGNATURE_ABORT_MESSAGES = {
  'algorithm-not-allowed': 'The card has only algorithms that this profile does not allow. Tell the operator.',
} as const;
