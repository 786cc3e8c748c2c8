import type { Scan } from '#messaging';
import { type AccessKey, accessKeyFromCan, accessKeyFromFields, accessKeyFromMrz } from '#protocols';

/** Throws a `FormatError`. */
export function accessKeyFrom(scan: Scan): AccessKey {
  switch (scan.kind) {
    case 'mrz':
      return accessKeyFromMrz(scan.text);
    case 'can':
      return accessKeyFromCan(scan.text);
    case 'fields':
      return accessKeyFromFields(scan);
  }
}
