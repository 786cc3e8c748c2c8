import { generateKeyPairSync, sign } from 'node:crypto';
import { expect, it } from '@jest/globals';
import { parsePublicKey, verifySignature } from './index.js';

const keyOf = ({ publicKey }) => parsePublicKey(publicKey.export({ format: 'der', type: 'spki' }));
const PSS = { scheme: 'rsa-pss', hash: 'sha256', mgfHash: 'sha256', saltLength: 20 };

// OpenSSL ignores RSA's padding for a key of another type.
it('does not take an ECDSA signature for one of RSA-PSS', () => {
  const pair = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const data = Buffer.from('signed data');
  expect(verifySignature(PSS, keyOf(pair), data, sign('sha256', data, pair.privateKey))).toBe(false);
});

it('takes an RSA signature that has lost its leading zero', () => {
  // A modulus of 1,025 bits has a first byte of 01, so at least half of its signatures start with 00.
  const pair = generateKeyPairSync('rsa', { modulusLength: 1025 });

  const messages = Array.from({ length: 256 }, (_, index) => Buffer.of(index));
  const data = messages.find((message) => sign('sha256', message, pair.privateKey)[0] === 0);
  const signature = sign('sha256', data, pair.privateKey).subarray(1);
  expect(verifySignature({ scheme: 'rsa-pkcs1', hash: 'sha256' }, keyOf(pair), data, signature)).toBe(true);
});
