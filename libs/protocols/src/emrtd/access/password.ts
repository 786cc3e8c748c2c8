import { hash } from '#pki';
import type { AccessKey } from '../evidence.js';
import { mrzInformation } from '../mrz/index.js';

/** A PACE password: its reference in MSE:Set AT (§4.4.4.1) and its encoding f(π) (§9.7.3). */
export interface Password {
  readonly reference: number;
  readonly secret: Buffer;
}

export function passwordOf(key: AccessKey): Password {
  return key.kind === 'can'
    ? { reference: 0x02, secret: Buffer.from(key.can, 'latin1') }
    : { reference: 0x01, secret: hash('sha1', Buffer.from(mrzInformation(key), 'latin1')) };
}
