import type { SignatureCardData } from '#protocols';

/** What a clerk looks for first. The JSON has the rest. */
export function summariseSignature({ card, signer, signature, pin, log }: Partial<SignatureCardData>): object {
  return {
    signer: signer?.subject,
    'certified by': signer?.issuer,
    signature: signature && `${signature.scheme} with ${signature.hash}`,
    card: card?.serialNumber,
    can: signature ? undefined : card?.actions.join(', '),
    PIN: pin,
    log: log?.map(({ time, terminalId, documentId }) => `${time}  ${terminalId}  ${documentId}`),
  };
}
