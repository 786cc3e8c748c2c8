import { der, encodeTlv } from '#pki';
import { macOf } from '../../iso7816/cipher-suites.js';
import type { SessionKeys } from '../../iso7816/secure-messaging.js';
import type { Group } from './group.js';

const PUBLIC_KEY_TEMPLATE = 0x7f49;

/** Of PACE (ICAO 9303-11 §4.4.3.4) and of chip authentication version 2 (BSI TR-03110-3 A.2.4). */
export function authenticationToken(
  oid: string,
  group: Group,
  { suite, ksMac }: SessionKeys,
  publicKey: Buffer,
): Buffer {
  return macOf(suite, ksMac, encodeTlv(PUBLIC_KEY_TEMPLATE, der.oid(oid), encodeTlv(group.publicValueTag, publicKey)));
}
