import { createDecipheriv, randomBytes } from 'node:crypto';
import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { AEAD_EXPORT_ONLY, CipherSuite, KDF_HKDF_SHA256, KEM_DHKEM_P256_HKDF_SHA256 } from 'hpke';
import { RESPONSE, decodeMessage, encodeMessage } from '../events/messages.js';
import { FrameCipher, KEY_MATERIAL_BYTES, MAX_PIECE_BYTES, MAX_SEALED_MESSAGE_BYTES } from './frame-cipher.js';
import { acceptKey, offerKey } from './handshake.js';
import { identityFromSeed } from './identity.js';

const binding = { agentId: 'a', readerId: 'r', sessionId: 's', agentPublicKey: 'ak', gatewayPublicKey: 'gk' };
const hello = Buffer.from('hello');

it('derives the public key of RFC 8032 §7.1, test 1', () => {
  const { publicKey } = identityFromSeed(
    Buffer.from('9d61b19deffd5a60ba844af492ec2cc44449c5697b326919703bac031cae7f60', 'hex'),
  );
  const expected = Buffer.from('d75a980182b10ab7d54bfed3c964073a0ee172f3daa62325af021a68f707511a', 'hex');
  expect(publicKey).toBe(`ed25519:${expected.toString('base64url')}`);
});

describe('the handshake', () => {
  it('seals as the docs say, for a recipient that has only stock HPKE and AES-GCM', async () => {
    const suite = new CipherSuite(KEM_DHKEM_P256_HKDF_SHA256, KDF_HKDF_SHA256, AEAD_EXPORT_ONLY);
    const keyPair = await suite.GenerateKeyPair();
    const gateway = await acceptKey(Buffer.from(await suite.SerializePublicKey(keyPair.publicKey)), binding);
    const info = Buffer.from('idgate session 1\na\nr\ns\nak\ngk');
    const context = await suite.SetupRecipient(keyPair, gateway.encapsulatedKey, { info });
    const material = Buffer.from(await context.Export(Buffer.from('downlink'), 44));
    gateway.sending.seal(hello);
    const sealed = Buffer.from(gateway.sending.seal(hello)[0].sealed, 'base64');
    material[43] ^= 1;
    const decipher = createDecipheriv('aes-256-gcm', material.subarray(0, 32), material.subarray(32));
    decipher.setAuthTag(sealed.subarray(-16));
    expect(Buffer.concat([decipher.update(sealed.subarray(0, -16)), decipher.final()]).toString()).toBe('\0hello');
  });

  it('gives each direction its own key', async () => {
    const offer = await offerKey();
    const gateway = await acceptKey(offer.ephemeralKey, binding);
    const agent = await offer.complete(gateway.encapsulatedKey, binding);
    const [frame] = agent.sending.seal(hello);
    expect(agent.receiving.open(frame).status).toBe('forged');
    expect(gateway.receiving.open(frame)).toEqual({ status: 'complete', message: hello });
  });

  it.each(Object.keys(binding))('binds the keys to %s', async (field) => {
    const offer = await offerKey();
    const gateway = await acceptKey(offer.ephemeralKey, binding);
    const agent = await offer.complete(gateway.encapsulatedKey, { ...binding, [field]: 'other' });
    expect(agent.receiving.open(gateway.sending.seal(hello)[0]).status).toBe('forged');
  });
});

describe('frames', () => {
  const pair = (material = randomBytes(KEY_MATERIAL_BYTES)) => [new FrameCipher(material), new FrameCipher(material)];

  it('are taken once each and in order, however they are repeated and shuffled', () => {
    fc.assert(
      fc.property(fc.array(fc.nat(4), { maxLength: 40 }), (arrivals) => {
        const [sender, receiver] = pair();
        const frames = [0, 1, 2, 3, 4].map((i) => sender.seal(Buffer.of(i))[0]);
        const taken = [...arrivals, 0, 1, 2, 3, 4].flatMap((i) => {
          const opened = receiver.open(frames[i]);
          return opened.status === 'complete' ? [opened.message[0]] : [];
        });
        expect(taken).toEqual([0, 1, 2, 3, 4]);
      }),
    );
  });

  it('cannot be renumbered, cut or emptied, and a forgery does not use up the number', () => {
    const [sender, receiver] = pair();
    const [first, second] = [...sender.seal(hello), ...sender.seal(hello)];
    for (const sealed of [second.sealed, first.sealed.slice(0, -8), first.sealed.slice(0, 16), '']) {
      expect(receiver.open({ seq: 0, sealed }).status).toBe('forged');
    }
    expect(receiver.open(first).status).toBe('complete');
  });

  it.each([
    [0, 1],
    [MAX_PIECE_BYTES, 1],
    [MAX_PIECE_BYTES + 1, 2],
    [MAX_SEALED_MESSAGE_BYTES, 16],
  ])('carry %i bytes in %i', (size, count) => {
    const [sender, receiver] = pair();
    const message = randomBytes(size);
    const opened = sender.seal(message).map((frame) => receiver.open(frame));
    expect(opened.map(({ status }) => status)).toEqual([...Array(count - 1).fill('partial'), 'complete']);
    expect((opened.at(-1) as { message: Buffer }).message.equals(message)).toBe(true);
  });

  it('refuse a longer message at both ends', () => {
    const material = randomBytes(KEY_MATERIAL_BYTES);
    const [sender, receiver] = pair(material);
    expect(() => sender.seal(Buffer.alloc(MAX_SEALED_MESSAGE_BYTES + 1))).toThrow('past the limit');
    const first = sender.seal(Buffer.alloc(MAX_SEALED_MESSAGE_BYTES)).slice(0, 15);
    const other = Object.assign(new FrameCipher(material), { seq: 15 });
    const frames = [...first, ...other.seal(Buffer.alloc(2 * MAX_PIECE_BYTES))];
    expect(frames.map((frame) => receiver.open(frame).status).slice(-2)).toEqual(['partial', 'too-large']);
  });
});

describe('sealed messages', () => {
  const head = { kind: 'answers' } as const;

  it('read back as written', () => {
    fc.assert(
      fc.property(fc.array(fc.uint8Array().map((bytes) => Buffer.from(bytes))), (parts) => {
        expect(decodeMessage(RESPONSE, encodeMessage({ head, parts }))).toEqual({ head, parts });
      }),
    );
  });

  it('hide small differences of length', () => {
    const lengths = [17_000, 17_123].map((size) => encodeMessage({ head, parts: [Buffer.alloc(size)] }).length);
    expect(lengths).toEqual([20_480, 20_480]);
  });

  it.each(['', '00', '00000000', 'ffffffff00000000', '00000001ffffffff', '00000001000000027b7d'])(
    'are not read from %j',
    (hex) => expect(decodeMessage(RESPONSE, Buffer.from(hex, 'hex'))).toBeUndefined(),
  );
});
