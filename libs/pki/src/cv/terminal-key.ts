import { type KeyObject, createPublicKey, sign } from 'node:crypto';
import { promisify } from 'node:util';
import { type PublicKey, parsePublicKey } from '../keys/index.js';
import { type CvAlgorithm, signingInput } from './algorithms.js';

/** A terminal's private key, wherever it is kept. */
export interface TerminalKey {
  readonly publicKey: PublicKey;
  /** ECDSA gives r ‖ s. It must not block the event loop. */
  sign(algorithm: CvAlgorithm, data: Buffer): Promise<Buffer>;
}

const signOffThread = promisify(sign);

/** A key that this process holds. */
export function softwareTerminalKey(privateKey: KeyObject): TerminalKey {
  return {
    publicKey: parsePublicKey(createPublicKey(privateKey).export({ type: 'spki', format: 'der' })),
    sign: (algorithm, data) => signOffThread(algorithm.hash, data, signingInput(algorithm, privateKey)),
  };
}
