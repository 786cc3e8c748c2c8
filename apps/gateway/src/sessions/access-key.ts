import type { Scan } from '#messaging';
import { FormatError } from '#pki';
import { Aborted, type AccessKey, accessKeyFromCan, accessKeyFromFields, accessKeyFromMrz } from '#protocols';
import { Refusal } from '../refusal.js';

/** Throws a `FormatError`. */
function accessKeyFrom(scan: Scan): AccessKey {
  switch (scan.kind) {
    case 'mrz':
      return { ...accessKeyFromMrz(scan.text), unrepaired: scan.unrepaired };
    case 'can':
      return accessKeyFromCan(scan.text);
    case 'fields':
      return accessKeyFromFields(scan);
  }
}

/** From the API's caller. Throws a `Refusal`. */
export function givenKey(scan: Scan | undefined): AccessKey | undefined {
  try {
    return scan && accessKeyFrom(scan);
  } catch (error) {
    throw error instanceof FormatError ? new Refusal('unreadable-access-key', error.message) : error;
  }
}

/** From a reader. Throws `Aborted`. */
export function scannedKey(scan: Scan | undefined): AccessKey | undefined {
  try {
    return scan && accessKeyFrom(scan);
  } catch (error) {
    throw error instanceof FormatError ? new Aborted('unreadable-scan', error.message) : error;
  }
}
