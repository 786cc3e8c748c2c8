// Gets a digest into the card: §14.2, §16.2 and Annex A §1.
import { _RIPEMD160, _SHA1 } from '@noble/hashes/legacy.js';
import { HASH_OIDS, der, encodeTlv, fromBigInt, hash } from '#pki';
import { CLA_CHAINED, type Command, chainCommand } from '../../iso7816/apdu.js';
import type { Descriptor } from '../files/descriptors.js';
import { Pso, findPso } from '../files/services.js';
import type { Hashing, SignatureHash } from '../types.js';
import { pso } from './commands.js';

const BLOCK_BYTES = 64;
const Do = { Text: 0x80, Hash: 0x90 } as const;
/** Two blocks to a command, which the smallest buffer that §7.3 recommends can take: 2,048 commands in all. */
const PIECE_BYTES = 2 * BLOCK_BYTES;
export const MAX_HASHED_IN_CARD_BYTES = 256 * 1024;

// node:crypto does not show a hash's state between blocks.
class OpenSha1 extends _SHA1 {
  readonly words = (): number[] => this.get();
}

class OpenRipemd160 extends _RIPEMD160 {
  readonly words = (): number[] => this.get();
}

/** The state after whole blocks, written as the algorithm writes its digest, and the count of bits so far. */
export function intermediateHash(name: SignatureHash, blocks: Buffer): Buffer {
  const state = name === 'sha1' ? new OpenSha1() : new OpenRipemd160();
  state.update(blocks);
  const bytes = Buffer.concat(Array.from(state.words(), (word) => fromBigInt(BigInt(word >>> 0), 4)));
  return Buffer.concat([state.isLE ? bytes.swap32() : bytes, fromBigInt(8n * BigInt(blocks.length), 8)]);
}

/** Annex A §2.1.2. */
export function digestInfo(name: SignatureHash, data: Buffer): Buffer {
  return der.sequence(der.sequence(der.oid(HASH_OIDS[name]), der.null()), der.octets(hash(name, data)));
}

function lastRound(descriptor: Descriptor, name: SignatureHash, data: Buffer): Command[] {
  const split = Math.max(0, Math.ceil(data.length / BLOCK_BYTES) - 1) * BLOCK_BYTES;
  const state = encodeTlv(Do.Hash, intermediateHash(name, data.subarray(0, split)));
  const text = encodeTlv(Do.Text, data.subarray(split));
  // Table G.2 marks chaining with the class 01, and §22.1 with 10. Either counts.
  return (findPso(descriptor, Pso.HashObjects)?.[0] ?? 0) & (CLA_CHAINED | 0x01)
    ? [{ ...pso(Pso.HashObjects, state), cla: CLA_CHAINED }, pso(Pso.HashObjects, text)]
    : [pso(Pso.HashObjects, Buffer.concat([state, text]))];
}

/** The PSO: HASH commands after which the card has the digest. `digest` is what it gets if it hashes nothing. */
export function hashCommands(
  descriptor: Descriptor,
  { hashing, hash: name }: { readonly hashing: Hashing; readonly hash: SignatureHash },
  data: Buffer,
  digest: Buffer,
): Command[] {
  switch (hashing) {
    case 'in-card':
      return chainCommand(pso(Pso.HashData, data), PIECE_BYTES);
    case 'last-round':
      return lastRound(descriptor, name, data);
    case 'outside':
      return [pso(Pso.HashObjects, encodeTlv(Do.Hash, digest))];
  }
}
