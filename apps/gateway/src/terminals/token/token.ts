// Terminal keys in a PKCS #11 token.
import { randomBytes } from 'node:crypto';
import {
  type CvAlgorithm,
  FormatError,
  type PublicKey,
  Tag,
  type TerminalKey,
  attempt,
  der,
  hash,
  parsePublicKey,
  parseTlv,
  toBigInt,
  verifyCvSignature,
} from '#pki';
import type { Config } from '#runtime';
import { TerminalError } from '../errors.js';
import { TokenConnection, type TokenSettings } from './connection.js';
import type { TokenPublicKey } from './messages.js';

/** Which key of the token: its CKA_ID, and its SubjectPublicKeyInfo. */
export interface TokenKeyReference {
  readonly id: Buffer;
  readonly spki: Buffer;
}

const RSA_ENCRYPTION = '1.2.840.113549.1.1.1';
const EC_PUBLIC_KEY = '1.2.840.10045.2.1';

function referenceOf(key: TokenPublicKey): TokenKeyReference | undefined {
  const spkiOf = (oid: string, parameters: Buffer, bits: Buffer): Buffer =>
    der.sequence(der.sequence(der.oid(oid), parameters), der.bits(bits));
  const forms: Buffer[] = [];
  if (key.type === 'rsa') {
    const numbers = [key.modulus, key.exponent].map((bytes) => der.integer(toBigInt(bytes)));
    forms.push(spkiOf(RSA_ENCRYPTION, der.null(), der.sequence(...numbers)));
  } else {
    // CKA_EC_POINT is to be wrapped in an OCTET STRING. Not every token does so, and both forms start with 04.
    const wrapped = attempt(() => parseTlv(key.point));
    const points = wrapped instanceof FormatError || wrapped.tag !== Tag.OctetString ? [] : [wrapped.value];
    forms.push(...[...points, key.point].map((point) => spkiOf(EC_PUBLIC_KEY, key.parameters, point)));
  }
  const spki = forms.find((form) => !(attempt(() => parsePublicKey(form)) instanceof FormatError));
  return spki && { id: key.id, spki };
}

/** ECDSA takes the leftmost bits of a digest that is longer than the order. Not every token cuts it itself. */
function signedInput(algorithm: CvAlgorithm, key: PublicKey, data: Buffer): Buffer {
  return key.type === 'ec' ? hash(algorithm.hash, data).subarray(0, key.curve.size) : data;
}

export class Token {
  private readonly connection: TokenConnection;

  constructor(settings: TokenSettings) {
    this.connection = new TokenConnection(settings);
  }

  /** Nothing is loaded before the first use. */
  static of(config: Pick<Config, 'pkcs11Module' | 'pkcs11Token' | 'pkcs11Pin'>): Token | undefined {
    const { pkcs11Module: module, pkcs11Token: label, pkcs11Pin: pin } = config;
    return module === undefined ? undefined : new Token({ module, label, pin });
  }

  async list(): Promise<TokenKeyReference[]> {
    return (await this.connection.call('list', null)).flatMap((key) => referenceOf(key) ?? []);
  }

  /** A new key on the curve, or of the size, of another. */
  async generate(like: PublicKey, label: string): Promise<TokenKeyReference> {
    const spec =
      like.type === 'ec'
        ? ({ type: 'ec', curve: der.oid(like.curve.oid) } as const)
        : ({ type: 'rsa', bits: 8 * Math.ceil(like.bits / 8) } as const);
    const reference = referenceOf(await this.connection.call('generate', { spec, id: randomBytes(16), label }));
    if (!reference) {
      throw new TerminalError('unusable', 'The PKCS #11 token made a key whose public part cannot be read');
    }
    return reference;
  }

  key({
    id,
    spki,
    publicKey = parsePublicKey(spki),
  }: TokenKeyReference & { readonly publicKey?: PublicKey }): TerminalKey {
    return {
      publicKey,
      sign: async (algorithm, data) => {
        const job = { id, algorithm, data: signedInput(algorithm, publicKey, data) };
        const signature = await this.connection.call('sign', job);
        // Otherwise another key under this id would show only as a chip that refuses us.
        if (!verifyCvSignature({ algorithm, key: publicKey }, data, signature)) {
          throw new TerminalError('unusable', `The PKCS #11 token has another key under the id ${id.toString('hex')}`);
        }
        return signature;
      },
    };
  }

  close(): void {
    this.connection.close();
  }
}
