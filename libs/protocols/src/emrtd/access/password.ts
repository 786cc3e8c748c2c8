import { hash } from '#pki';
import type { AccessKey } from '../evidence.js';
import { mrzInformation } from '../mrz/index.js';

/** A PACE password: its reference in MSE:Set AT (§4.4.4.1) and its encoding f(π) (§9.7.3). */
export interface Password {
  readonly reference: number;
  readonly secret: Buffer;
}

/** The PIN and the PUK are those of BSI TR-03110-3 B.11.1. */
export const PasswordReference = { mrz: 0x01, can: 0x02, pin: 0x03, puk: 0x04 } as const;

export function typedPassword(kind: 'can' | 'pin' | 'puk', digits: string): Password {
  return { reference: PasswordReference[kind], secret: Buffer.from(digits, 'latin1') };
}

export function passwordOf(key: AccessKey): Password {
  return key.kind === 'can'
    ? typedPassword('can', key.can)
    : { reference: PasswordReference.mrz, secret: hash('sha1', Buffer.from(mrzInformation(key), 'latin1')) };
}
