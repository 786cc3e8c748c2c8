// Device engagement by QR code, ISO 18013-5 §8.2.2.3.
import { FormatError } from '#pki/encoding';

/** The largest QR code holds 4,296 letters. The rest is room for a scanner's additions and for line breaks. */
export const MAX_QR_CHARACTERS = 8192;

/** What scanners and editors add: start and end marks, line breaks, spaces, a byte-order mark. */
const NOISE = /[\s\p{Cc}\p{Cf}]/gu;

/** Whether scanned text is meant as a device engagement, readable or not. */
export function isMdocQr(text: string): boolean {
  return /^["']?mdoc:/i.test(text.slice(0, MAX_QR_CHARACTERS).replace(NOISE, ''));
}

/** The encoded DeviceEngagement. Slashes after the scheme and padding are forbidden, but leave no doubt. */
export function engagementFromQr(text: string): Buffer {
  if (text.length > MAX_QR_CHARACTERS) {
    throw new FormatError('too-large', `the QR code has more than ${MAX_QR_CHARACTERS} characters`);
  }
  if (!isMdocQr(text)) {
    throw new FormatError('unsupported', 'the QR code does not start with "mdoc:"');
  }
  const path = /^(["']?)mdoc:(?:\/\/)?([\w+/-]+)={0,2}\1$/i.exec(text.replace(NOISE, ''))?.[2];
  if (path === undefined) {
    throw new FormatError('malformed', 'what follows "mdoc:" in the QR code is not base64url');
  }
  return Buffer.from(path, 'base64url');
}
