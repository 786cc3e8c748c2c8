// A session's keys: HPKE (RFC 9180) to a key that the agent makes for this session alone. Both sides' halves travel
// in signed events, and neither outlives the session, so a stolen identity key opens no recorded session.
import { createHmac } from 'node:crypto';
import {
  AEAD_EXPORT_ONLY,
  CipherSuite,
  type KDFFactory,
  KDF_HKDF_SHA256,
  KEM_DHKEM_P256_HKDF_SHA256,
  type RecipientContext,
  type SenderContext,
} from 'hpke';
import { PROTOCOL_VERSION } from '../events/schemas.js';
import { FrameCipher, KEY_MATERIAL_BYTES } from './frame-cipher.js';

/** What the keys are bound to. */
export interface Binding {
  readonly agentId: string;
  readonly readerId: string;
  readonly sessionId: string;
  readonly agentPublicKey: string;
  readonly gatewayPublicKey: string;
}

export interface SessionKeys {
  readonly sending: FrameCipher;
  readonly receiving: FrameCipher;
}

export interface KeyOffer {
  readonly ephemeralKey: Buffer;
  complete(encapsulatedKey: Buffer, binding: Binding): Promise<SessionKeys>;
}

const hmac = (key: Uint8Array, ...parts: Uint8Array[]): Buffer =>
  parts.reduce((mac, part) => mac.update(part), createHmac('sha256', key)).digest();

/** RFC 5869 without WebCrypto, whose key import and thread hop for each HMAC cost more than the curve does. */
export const SYNCHRONOUS_HKDF_SHA256: KDFFactory = () => ({
  ...KDF_HKDF_SHA256(),
  Extract: (salt, ikm) => Promise.resolve(hmac(salt, ikm)),
  Expand(prk, info, length) {
    const blocks: Buffer[] = [];
    while (blocks.length * 32 < length) {
      blocks.push(hmac(prk, blocks.at(-1) ?? Buffer.alloc(0), info, Buffer.of(blocks.length + 1)));
    }
    return Promise.resolve(Uint8Array.from(Buffer.concat(blocks, length)));
  },
});

const suite = new CipherSuite(KEM_DHKEM_P256_HKDF_SHA256, SYNCHRONOUS_HKDF_SHA256, AEAD_EXPORT_ONLY);

/** No part can hold a line feed. */
function infoFor({ agentId, readerId, sessionId, agentPublicKey, gatewayPublicKey }: Binding): Buffer {
  const parts = [`idgate session ${PROTOCOL_VERSION}`, agentId, readerId, sessionId, agentPublicKey, gatewayPublicKey];
  return Buffer.from(parts.join('\n'));
}

/** RFC 9180 §9.8: each direction has an exported key and nonce of its own. */
async function exportCipher(context: SenderContext | RecipientContext, direction: string): Promise<FrameCipher> {
  return new FrameCipher(Buffer.from(await context.Export(Buffer.from(direction), KEY_MATERIAL_BYTES)));
}

/** The agent's half. */
export async function offerKey(): Promise<KeyOffer> {
  const keyPair = await suite.GenerateKeyPair();
  return {
    ephemeralKey: Buffer.from(await suite.SerializePublicKey(keyPair.publicKey)),
    async complete(encapsulatedKey, binding) {
      const context = await suite.SetupRecipient(keyPair, encapsulatedKey, { info: infoFor(binding) });
      return { sending: await exportCipher(context, 'uplink'), receiving: await exportCipher(context, 'downlink') };
    },
  };
}

/** The gateway's half. Rejects when the key is not a point on the curve. */
export async function acceptKey(
  ephemeralKey: Buffer,
  binding: Binding,
): Promise<SessionKeys & { readonly encapsulatedKey: Buffer }> {
  const publicKey = await suite.DeserializePublicKey(ephemeralKey);
  const { encapsulatedSecret, ctx } = await suite.SetupSender(publicKey, { info: infoFor(binding) });
  return {
    encapsulatedKey: Buffer.from(encapsulatedSecret),
    sending: await exportCipher(ctx, 'downlink'),
    receiving: await exportCipher(ctx, 'uplink'),
  };
}
