import { expect, it } from '@jest/globals';
import { AEAD_AES_128_GCM, CipherSuite, KEM_DHKEM_P256_HKDF_SHA256 } from 'hpke';
import { hkdfSync } from 'node:crypto';
import { SYNCHRONOUS_HKDF_SHA256 } from './handshake.js';

const hex = (text: string) => Buffer.from(text, 'hex');

// The RFC has no export-only example on P-256. This one differs from our suite in the AEAD's identifier alone.
it('exports the secret of RFC 9180 A.3.1', async () => {
  const suite = new CipherSuite(KEM_DHKEM_P256_HKDF_SHA256, SYNCHRONOUS_HKDF_SHA256, AEAD_AES_128_GCM);
  const recipient = await suite.DeriveKeyPair(hex('668b37171f1072f3cf12ea8a236a45df23fc13b82af3609ad1e354f6ef817550'));
  const enc = hex(
    '04a92719c6195d5085104f469a8b9814d5838ff72b60501e2c4466e5e67b325ac98536d7b61a1af4b78e5b7f951c0900be863c403ce65c9bfcb9382657222d18c4',
  );
  const context = await suite.SetupRecipient(recipient, enc, { info: hex('4f6465206f6e2061204772656369616e2055726e') });
  expect(Buffer.from(await context.Export(hex(''), 32)).toString('hex')).toBe(
    '5e9bc3d236e1911d95e65b576a8a86d478fb827e8bdfe77b741b289890490d4d',
  );
});

it('expands past one block as OpenSSL does', async () => {
  const [kdf, salt, ikm, info] = [SYNCHRONOUS_HKDF_SHA256(), hex('01'), hex('0203'), hex('04')];
  const expanded = await kdf.Expand(await kdf.Extract(salt, ikm), info, 44);
  expect(Buffer.from(expanded)).toEqual(Buffer.from(hkdfSync('sha256', ikm, salt, info, 44)));
});
