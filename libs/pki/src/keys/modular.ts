import { createPrivateKey, createPublicKey } from 'node:crypto';
import { mod, pow } from '@noble/curves/abstract/modular.js';
import { der, parseTlv, readBits, readSequence, readUnsigned } from '../asn1/index.js';
import { bitLength } from '../bytes.js';
import { MAX_DH_BITS } from './domain.js';
import { KeyOid } from './oids.js';
import type { DhGroup } from './types.js';

/** For public exponents: its time depends on the exponent. */
export function modPow(base: bigint, exponent: bigint, modulus: bigint): bigint {
  return pow(mod(base, modulus), exponent, modulus);
}

/**
 * base^exponent mod p, by OpenSSL's constant-time code. It imports a private key whose generator is the base, because
 * `createDiffieHellman` tests an unknown modulus for primality, which takes from 100 ms to seconds.
 */
export function dhPower({ p }: DhGroup, base: bigint, exponent: bigint): bigint {
  if (exponent < 0n || bitLength(exponent) > MAX_DH_BITS || bitLength(p) > MAX_DH_BITS) {
    throw new RangeError(`the exponent is negative, or it or the modulus has more than ${MAX_DH_BITS} bits`);
  }
  const g = mod(base, p);
  if (exponent === 0n || g < 2n) {
    return exponent === 0n ? 1n : g;
  }
  const algorithm = der.sequence(der.oid(KeyOid.dhPkcs3), der.sequence(der.integer(p), der.integer(g)));
  const key = der.sequence(der.integer(0), algorithm, der.octets(der.integer(exponent)));
  const privateKey = createPrivateKey({ key, format: 'der', type: 'pkcs8' });
  const [, power] = readSequence(
    parseTlv(createPublicKey(privateKey).export({ format: 'der', type: 'spki' })),
    'a key',
  );
  return readUnsigned(parseTlv(readBits(power, 'a key')), 'a key');
}
