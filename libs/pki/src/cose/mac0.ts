// COSE_Mac0 (RFC 9052 §6.2) with HMAC 256/256 and a detached payload, as ISO 18013-5 §9.1.3.5 uses it.
import { createHmac } from 'node:crypto';
import { secretsEqual } from '../bytes.js';
import {
  type CborInput,
  type CborItem,
  type CborMap,
  CborTag,
  cborArray,
  cborBytes,
  cborMap,
  cborTagged,
  decodeCbor,
  encodeCbor,
} from '../cbor/index.js';
import { FormatError } from '../errors.js';
import { CoseHeader, type CoseVerification } from './sign1.js';

const HMAC_256_256 = 5;

export interface CoseMac0 {
  /** Whether it came inside tag 17. ISO 18013-5 says untagged. */
  readonly tagged: boolean;
  readonly protectedBytes: Buffer;
  readonly protectedHeader: CborMap;
  readonly tag: Buffer;
}

/** An attached payload is not read: only the one that the verifier builds counts. */
export function parseCoseMac0(item: CborItem | undefined): CoseMac0 {
  const tagged = item?.type === 'tag';
  const parts = cborArray(tagged ? cborTagged(item, CborTag.CoseMac0, 'COSE_Mac0') : item, 'COSE_Mac0');
  if (parts.length !== 4) {
    throw new FormatError('malformed', `COSE_Mac0 has ${parts.length} elements, not 4`);
  }
  const protectedBytes = cborBytes(parts[0], 'the protected header');
  const protectedHeader = cborMap(decodeCbor(protectedBytes), 'the protected header');
  return { tagged, protectedBytes, protectedHeader, tag: cborBytes(parts[3], 'the MAC') };
}

/** Over MAC_structure (RFC 9052 §6.3), with an empty external_aad. */
function computeTag(protectedBytes: Buffer, payload: Buffer, key: Buffer): Buffer {
  return createHmac('sha256', key)
    .update(encodeCbor(['MAC0', protectedBytes, Buffer.alloc(0), payload]))
    .digest();
}

export function verifyCoseMac0(message: CoseMac0, key: Buffer, payload: Buffer): CoseVerification {
  const algorithm = message.protectedHeader.get(CoseHeader.Algorithm);
  if (algorithm?.type !== 'integer' || algorithm.value !== HMAC_256_256) {
    return {
      valid: false,
      reason: 'algorithm-unsupported',
      message: 'the protected header does not name HMAC 256/256',
    };
  }
  if (message.protectedHeader.get(CoseHeader.Critical) !== undefined) {
    return { valid: false, reason: 'critical-header-unknown', message: 'the protected header has critical parameters' };
  }
  return secretsEqual(message.tag, computeTag(message.protectedBytes, payload, key))
    ? { valid: true }
    : { valid: false, reason: 'signature-invalid', message: 'the MAC does not match' };
}

/** An untagged COSE_Mac0 with its payload detached, for `encodeCbor`. */
export function createCoseMac0(payload: Buffer, key: Buffer): CborInput {
  const protectedBytes = encodeCbor(new Map([[CoseHeader.Algorithm, HMAC_256_256]]));
  return [protectedBytes, new Map(), null, computeTag(protectedBytes, payload, key)];
}
