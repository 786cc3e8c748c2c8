import { errorMessage } from '../errors.js';

/** What to do about a failed TLS handshake; `undefined` for any other error. */
export function explainTlsFailure(error: unknown, caSetting: string): string | undefined {
  const message = errorMessage(error);
  if (
    /self.signed certificate|unable to (verify the first|get (local )?issuer) certificate|certificate signature failure/i.test(
      message,
    )
  ) {
    return `its TLS certificate is not from a trusted authority. Give that authority's certificate in ${caSetting}`;
  }
  if (/does not match certificate's altnames/i.test(message)) {
    return 'its TLS certificate is for another host name';
  }
  if (/certificate (has expired|is not yet valid)/i.test(message)) {
    return 'its TLS certificate has expired, or is not yet valid';
  }
  return /wrong version number|packet length too long|before secure TLS connection/i.test(message)
    ? 'it does not speak TLS on that port'
    : undefined;
}
