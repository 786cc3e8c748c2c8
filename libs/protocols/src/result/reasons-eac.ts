/** Why a session with an eID card can end without a verdict. */
export const EAC_ABORT_MESSAGES = {
  'no-terminal-certificate': 'This service has no certificate for reading eID cards. Tell the operator.',
  'terminal-certificate-expired': "This service's certificate for reading eID cards has expired. Tell the operator.",
  'terminal-right-missing': "This service's certificate does not allow what was asked of the card. Tell the operator.",
  'unknown-cvca': 'The card trusts no authority that has certified this service. Check the document by hand.',
} as const;
