import { constants, generateKeyPairSync, privateEncrypt, sign } from 'node:crypto';
import { expect, it } from '@jest/globals';
import { hash, parsePublicKey } from '#pki';
import { verifyChallenge } from './active.js';

const challenge = Buffer.alloc(8, 7);
const publicOf = ({ publicKey }) => parsePublicKey(publicKey.export({ type: 'spki', format: 'der' }));
const rsa = generateKeyPairSync('rsa', { modulusLength: 1024 });

it.each([
  { zeros: 0, want: 'RSA-1024 with sha1' },
  { zeros: 32, want: 'RSA-1024 with sha1' },
  { zeros: 33, want: undefined },
])('takes an RSA block only if it fills three quarters of the modulus: $zeros zeros', ({ zeros, want }) => {
  const m1 = Buffer.alloc(128 - 22 - zeros, 1);
  const block = Buffer.concat([Buffer.alloc(zeros), Buffer.of(0x6a), m1, hash('sha1', m1, challenge), Buffer.of(0xbc)]);
  const signature = privateEncrypt({ key: rsa.privateKey, padding: constants.RSA_NO_PADDING }, block);
  expect(verifyChallenge(publicOf(rsa), undefined, challenge, signature)).toBe(want);
});

it('holds ECDSA to the hash that DG14 names, and finds the hash where it names none', () => {
  const pair = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const signature = sign('sha224', challenge, { key: pair.privateKey, dsaEncoding: 'ieee-p1363' });
  const namesSha256 = { activeAuthentication: [{ signatureAlgorithm: '0.4.0.127.0.7.1.1.4.1.3' }] };
  expect(verifyChallenge(publicOf(pair), namesSha256, challenge, signature)).toBeUndefined();
  expect(verifyChallenge(publicOf(pair), undefined, challenge, signature)).toBe('ECDSA on P-256 with sha224');
});
