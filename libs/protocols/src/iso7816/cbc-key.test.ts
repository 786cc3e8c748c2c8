import { expect, it } from '@jest/globals';
import fc from 'fast-check';
import { CIPHER_SUITES, CbcKey, encryptCbc, macOfPadded, pad, sessionMac } from './cipher-suites.js';

const bytes = (minLength: number, maxLength = minLength) =>
  fc.uint8Array({ minLength, maxLength }).map((b) => Buffer.from(b));

it.each(Object.values(CIPHER_SUITES))(
  '$name gives each message what a fresh context gives, after a refusal too',
  (suite) => {
    const message = fc.tuple(bytes(0, 60), fc.option(bytes(suite.blockSize), { nil: undefined }));
    fc.assert(
      fc.property(bytes(suite.keyLength), fc.array(message), (key, messages) => {
        const kept = new CbcKey(suite, key);
        for (const [data, iv] of messages) {
          const padded = pad(data, suite.blockSize);
          const cryptogram = kept.encrypt(padded, iv);
          expect(cryptogram.equals(encryptCbc(suite, key, padded, iv))).toBe(true);
          expect(() => kept.decrypt(cryptogram.subarray(1), iv)).toThrow('whole number');
          expect(kept.decrypt(cryptogram, iv).equals(padded)).toBe(true);
          cryptogram.fill(0);
        }
      }),
      { numRuns: 20 },
    );
  },
);

it.each(Object.values(CIPHER_SUITES))(
  "$name: a session's MAC is that of each message alone, for AES by noble",
  (suite) => {
    fc.assert(
      fc.property(bytes(suite.keyLength), fc.array(bytes(0, 60), { minLength: 2 }), (key, messages) => {
        const mac = sessionMac(suite, key);
        for (const data of messages) {
          expect(mac([data]).equals(macOfPadded(suite, key, pad(data, suite.blockSize)))).toBe(true);
        }
      }),
      { numRuns: 20 },
    );
  },
);
