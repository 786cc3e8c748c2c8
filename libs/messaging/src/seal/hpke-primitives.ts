// The KDF and the KEM of the `hpke` package, without WebCrypto: its key imports and thread hops cost four times what
// the curve does.
import { type ECDH, createECDH, createHmac } from 'node:crypto';
import {
  type KDFFactory,
  KDF_HKDF_SHA256,
  type KEMFactory,
  KEM_DHKEM_P256_HKDF_SHA256,
  type Key,
  type KeyPair,
  LabeledExpand,
  LabeledExtract,
} from 'hpke';

interface P256Key extends Key {
  /** Uncompressed. */
  readonly point: Buffer;
  /** Of a private key. */
  readonly ecdh?: ECDH;
}

const POINT_BYTES = 65;
const SECRET_BYTES = 32;
/** "KEM" and the identifier 0x0010 (RFC 9180 §4.1). */
const SUITE_ID = Buffer.from('KEM\x00\x10');

const hmac = (key: Uint8Array, ...parts: Uint8Array[]): Buffer =>
  parts.reduce((mac, part) => mac.update(part), createHmac('sha256', key)).digest();

/** RFC 5869 */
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

const kdf = SYNCHRONOUS_HKDF_SHA256();

function keyOf(point: Uint8Array, ecdh?: ECDH): P256Key {
  if (point.length !== POINT_BYTES || point[0] !== 4) {
    throw new RangeError('Not an uncompressed point of P-256');
  }
  const type = ecdh ? 'private' : 'public';
  return { algorithm: { name: 'ECDH' }, extractable: !ecdh, type, point: Buffer.from(point), ecdh };
}

/** A new one, unless its scalar is given. */
function privateKeyOf(scalar?: Uint8Array): P256Key {
  const ecdh = createECDH('prime256v1');
  if (scalar) {
    ecdh.setPrivateKey(scalar);
  } else {
    ecdh.generateKeys();
  }
  return keyOf(ecdh.getPublicKey(), ecdh);
}

/** DH and ExtractAndExpand of §4.1. OpenSSL refuses a point that is not on the curve (§7.1.4). */
async function sharedSecret({ ecdh }: P256Key, peer: P256Key, kemContext: readonly Uint8Array[]): Promise<Uint8Array> {
  if (!ecdh) {
    throw new TypeError('Not a private key');
  }
  const prk = await LabeledExtract(kdf, SUITE_ID, Buffer.of(), Buffer.from('eae_prk'), ecdh.computeSecret(peer.point));
  return LabeledExpand(kdf, SUITE_ID, prk, Buffer.from('shared_secret'), Buffer.concat(kemContext), SECRET_BYTES);
}

const notOffered = (): Promise<never> => Promise.reject(new Error('Session keys are neither derived nor saved'));

/** DHKEM(P-256, HKDF-SHA256) */
export const SYNCHRONOUS_DHKEM_P256: KEMFactory<P256Key> = () => {
  const { id, type, name, Nsecret, Nenc, Npk, Nsk } = KEM_DHKEM_P256_HKDF_SHA256();
  return {
    ...{ id, type, name, Nsecret, Nenc, Npk, Nsk },
    DeriveKeyPair: notOffered,
    SerializePrivateKey: notOffered,
    GenerateKeyPair(): Promise<KeyPair<P256Key>> {
      const privateKey = privateKeyOf();
      return Promise.resolve({ privateKey, publicKey: keyOf(privateKey.point) });
    },
    DeserializePrivateKey: (scalar) => Promise.resolve(scalar).then(privateKeyOf),
    SerializePublicKey: ({ point }) => Promise.resolve(point),
    DeserializePublicKey: (point) => Promise.resolve(point).then(keyOf),
    async Encap(pkR) {
      const skE = privateKeyOf();
      return { enc: skE.point, shared_secret: await sharedSecret(skE, pkR, [skE.point, pkR.point]) };
    },
    Decap: async (enc, skR) => sharedSecret(skR, keyOf(enc), [enc, skR.point]),
  };
};
