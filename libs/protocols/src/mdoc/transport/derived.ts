// Names and passwords that both sides derive from EDeviceKeyBytes, tag 24 included. They find the right peer, and
// authenticate nobody.
import { hkdfSync } from 'node:crypto';

function derive(eDeviceKeyBytes: Buffer, info: string, length: number): Buffer {
  return Buffer.from(hkdfSync('sha256', eDeviceKeyBytes, '', info, length));
}

/** ISO 18013-5 §8.3.3.1.1.3. */
export function bleIdent(eDeviceKeyBytes: Buffer): Buffer {
  return derive(eDeviceKeyBytes, 'BLEIdent', 16);
}

/** §8.3.3.1.3.2. */
export function wifiAwareServiceName(eDeviceKeyBytes: Buffer): string {
  return derive(eDeviceKeyBytes, 'NANService', 16).toString('hex').toUpperCase();
}

/** §8.3.3.1.3.2. */
export function wifiAwarePassphrase(eDeviceKeyBytes: Buffer): string {
  return derive(eDeviceKeyBytes, 'NANPassphrase', 32).toString('base64url');
}
