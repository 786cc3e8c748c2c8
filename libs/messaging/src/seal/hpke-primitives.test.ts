import { expect, it } from '@jest/globals';
import { AEAD_AES_128_GCM, AEAD_EXPORT_ONLY, CipherSuite, KDF_HKDF_SHA256, KEM_DHKEM_P256_HKDF_SHA256 } from 'hpke';
import { hkdfSync } from 'node:crypto';
import { SYNCHRONOUS_DHKEM_P256, SYNCHRONOUS_HKDF_SHA256 } from './hpke-primitives.js';

const hex = (text: string) => Buffer.from(text, 'hex');

// The RFC has no export-only example on P-256. This one differs from our suite in the AEAD's identifier alone.
it('exports the secret of RFC 9180 A.3.1', async () => {
  const suite = new CipherSuite(SYNCHRONOUS_DHKEM_P256, SYNCHRONOUS_HKDF_SHA256, AEAD_AES_128_GCM);
  const recipient = await suite.DeserializePrivateKey(
    hex('f3ce7fdae57e1a310d87f1ebbde6f328be0a99cdbcadf4d6589cf29de4b8ffd2'),
  );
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

const ours = new CipherSuite(SYNCHRONOUS_DHKEM_P256, SYNCHRONOUS_HKDF_SHA256, AEAD_EXPORT_ONLY);
const stock = new CipherSuite(KEM_DHKEM_P256_HKDF_SHA256, KDF_HKDF_SHA256, AEAD_EXPORT_ONLY);

it.each([
  ['sends to', ours, stock],
  ['receives from', stock, ours],
])("%s the package's own suite on WebCrypto", async (_, sender, recipient) => {
  const pair = await recipient.GenerateKeyPair();
  const key = await sender.DeserializePublicKey(await recipient.SerializePublicKey(pair.publicKey));
  const { encapsulatedSecret, ctx } = await sender.SetupSender(key);
  const received = await recipient.SetupRecipient(pair, encapsulatedSecret);
  expect([...(await received.Export(hex('01'), 44))]).toEqual([...(await ctx.Export(hex('01'), 44))]);
});

it('refuses a point that is off the curve, or in the hybrid form', async () => {
  const pair = await ours.GenerateKeyPair();
  const point = Buffer.from(await ours.SerializePublicKey(pair.publicKey));
  for (const wrong of [Buffer.alloc(65, 4), Buffer.of(6 + (point[64] & 1), ...point.subarray(1))]) {
    await expect(ours.SetupRecipient(pair, wrong)).rejects.toThrow();
    await expect(ours.DeserializePublicKey(wrong).then((key) => ours.SetupSender(key))).rejects.toThrow();
  }
});
