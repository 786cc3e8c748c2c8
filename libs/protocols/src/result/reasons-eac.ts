/** Why a session with an eID card can end without a verdict. */
export const EAC_ABORT_MESSAGES = {
  'no-terminal-certificate': 'This service has no certificate for reading eID cards. Tell the operator.',
  'terminal-certificate-expired': "This service's certificate for reading eID cards has expired. Tell the operator.",
  'terminal-right-missing': "This service's certificate does not allow what was asked of the card. Tell the operator.",
  'unknown-cvca': 'The card trusts no authority that has certified this service. Check the document by hand.',
  'terminal-refused':
    "The card did not accept this service's certificate. Lift the card and present it again; if it happens again, tell the operator.",
  'terminal-key-unavailable':
    "This service's key for reading eID cards cannot be used. Try again; if it happens again, tell the operator.",
  'no-sector-key': 'This service has no sector key, and so cannot ask the card for a pseudonym. Tell the operator.',
  'revocation-id-refused':
    'The card could not be checked against the block list. Try once more; if it happens again, check the document by hand.',
  'card-needs-reset': 'The card allows one reading each time that it is presented. Lift it, and put it back.',
  'pin-deactivated': "The card's eID function is switched off. The holder can have the issuer switch it on.",
  'pin-operation-refused': 'The card refused the change to its PIN. The holder must go to the issuer.',
} as const;
