import { encodeTlv, fromBigInt, oidContent } from '#pki';
import type { Command } from '../../iso7816/apdu.js';
import { MseTemplate, manageSecurityEnvironment } from '../../iso7816/commands.js';
import type { PaceOption } from './pace-options.js';

/** MSE:Set AT for PACE, ICAO 9303-11 §4.4.4.1. */
export function setAuthenticationTemplate(
  { protocol, parameterId, namesParameters }: PaceOption,
  reference: number,
  authorization: readonly Buffer[] = [],
): Command {
  return manageSecurityEnvironment(MseTemplate.MutualAuthentication, [
    encodeTlv(0x80, oidContent(protocol.oid)),
    encodeTlv(0x83, Buffer.of(reference)),
    ...(namesParameters && parameterId !== undefined ? [encodeTlv(0x84, fromBigInt(BigInt(parameterId)))] : []),
    ...authorization,
  ]);
}
