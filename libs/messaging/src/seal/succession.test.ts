import { expect, it } from '@jest/globals';
import { generateIdentity, verifyingKey } from './identity.js';
import { GatewayKeys, endorse } from './succession.js';

const [first, second, third, stranger] = Array.from({ length: 4 }, generateIdentity);
const chain = [endorse(first, second.publicKey), endorse(second, third.publicKey)];
const signedBy = ({ publicKey }) => ({ isSignedBy: (key) => key.equals(verifyingKey(publicKey)) });

it.each([first, second, third])('leads to the newest key from any before it', ({ publicKey }) => {
  const keys = new GatewayKeys(publicKey);
  keys.follow(chain);
  expect(keys.newest).toBe(third.publicKey);
});

it.each([
  ['a key that signs itself', [endorse(stranger, stranger.publicKey)]],
  ['a signature over another key', [{ ...chain[0], publicKey: stranger.publicKey }]],
  ['a chain with a gap', chain.slice(1)],
  ['a signature that is cut', [{ ...chain[0], signature: 'AAAA' }]],
])('does not follow %s', (_, successions) => {
  const keys = new GatewayKeys(first.publicKey);
  expect([keys.follow(successions), keys.newest]).toEqual([false, first.publicKey]);
});

it('leaves a former key no say, but in a session that began under it', () => {
  const keys = new GatewayKeys(first.publicKey);
  keys.follow(chain.slice(0, 1));
  expect(keys.follow([endorse(first, stranger.publicKey)])).toBe(false);
  expect(keys.follow([endorse(second, first.publicKey)])).toBe(false);
  expect(keys.signerOf(signedBy(first))).toBeUndefined();
  expect(keys.signerOf(signedBy(first), first.publicKey)).toBe(first.publicKey);
});
