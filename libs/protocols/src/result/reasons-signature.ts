/** Why a session with a signature card can end without a verdict. */
export const SIGNATURE_ABORT_MESSAGES = {
  'algorithm-not-allowed': 'The card has only algorithms that this profile does not allow. Tell the operator.',
  'service-not-offered': 'The card cannot do what was asked. Ask for another card, or tell the operator.',
  'card-refused': 'The card refused a command. Try once more; if it happens again, tell the operator.',
  'no-signer-certificate':
    "The holder's certificate is not on the card, or cannot be read. Start again with a copy of it, or ask for another card.",
  'no-customer-terminal': 'This service has no key with which to prove itself to this card. Tell the operator.',
  'card-not-for-customer-terminals':
    'This card cannot be used at a customer terminal. The holder must sign at a terminal of their own.',
  'terminal-refused': 'The card did not accept this terminal. Do not enter the PIN here, and tell the operator.',
  'secure-messaging-broken':
    'A message to or from the card was damaged or altered. Start again; if it happens again, tell the operator.',
  'wrong-resetting-code': 'The resetting code was wrong, and no other was given. Start again with the right one.',
  'resetting-code-blocked': 'The resetting code is blocked. Only the issuer can help: the holder needs a new card.',
} as const;
