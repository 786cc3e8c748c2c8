import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { type Certificate, FormatError, readTrustFile } from '#pki';
import { ConfigError, errorCode } from '#runtime';

export type Pin = Certificate | string;

/** A SHA-256 fingerprint as OpenSSL, Windows or a web page shows it, in plain upper-case hex. */
function parseFingerprint(text: string): string | undefined {
  const digits = text.replace(/^\s*sha-?256( fingerprint)?\s*[:=]/i, '').replace(/[\s:\u200e]/g, '');
  return /^[0-9a-f]{64}$/i.test(digits) ? digits.toUpperCase() : undefined;
}

/** The certificates of a file that holds nothing else. A list is not taken: it would pin every state in it. */
export function certificatesIn(bytes: Buffer): Certificate[] {
  const { objects, problems } = readTrustFile(bytes);
  const certificates = objects.flatMap((object) => (object.type === 'certificate' ? [object.certificate] : []));
  if (certificates.length === 0 || certificates.length < objects.length || problems.some(({ refused }) => refused)) {
    throw new FormatError('malformed', 'it must hold certificates, and nothing else');
  }
  return certificates;
}

/** A pin is written as a fingerprint, as PEM, or as the path of a certificate file. */
export async function readPins(text: string, folder: string): Promise<Pin[]> {
  const fingerprint = parseFingerprint(text);
  if (fingerprint !== undefined) {
    return [fingerprint];
  }
  if (/^sha-?(1|256):/i.test(text)) {
    throw new ConfigError(`the pin ${JSON.stringify(text)} is not a SHA-256 fingerprint of 64 hex digits`);
  }
  const inline = text.includes('-----BEGIN');
  try {
    return certificatesIn(inline ? Buffer.from(text) : await readFile(resolve(folder, text)));
  } catch (error) {
    const cause = error instanceof FormatError ? error.message : errorCode(error);
    throw new ConfigError(`the pin ${inline ? 'in PEM' : JSON.stringify(text)} cannot be read: ${cause ?? ''}`, {
      cause: error,
    });
  }
}

/** A form that `readPins` reads on any machine. */
export function writePin(pin: Pin): string {
  return typeof pin === 'string'
    ? `sha256:${pin}`
    : `-----BEGIN CERTIFICATE-----\n${pin.raw.toString('base64')}\n-----END CERTIFICATE-----`;
}
