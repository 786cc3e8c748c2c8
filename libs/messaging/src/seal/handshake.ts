// A session's keys: HPKE (RFC 9180) to a key that the agent makes for this session alone. Both sides' halves travel
// in signed events, and neither outlives the session, so a stolen identity key opens no recorded session.
import { AEAD_EXPORT_ONLY, CipherSuite, type RecipientContext, type SenderContext } from 'hpke';
import { PROTOCOL_VERSION } from '../events/schemas.js';
import { FrameCipher, KEY_MATERIAL_BYTES } from './frame-cipher.js';
import { SYNCHRONOUS_DHKEM_P256, SYNCHRONOUS_HKDF_SHA256 } from './hpke-primitives.js';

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

const suite = new CipherSuite(SYNCHRONOUS_DHKEM_P256, SYNCHRONOUS_HKDF_SHA256, AEAD_EXPORT_ONLY);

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
