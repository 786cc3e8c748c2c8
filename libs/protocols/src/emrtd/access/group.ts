// The two kinds of group that key agreement runs in (ICAO 9303-11 §9.6), behind one interface. Elements are kept in
// their wire form (§9.4.1): an uncompressed point, or an unsigned integer without leading zeros.
import {
  type Curve,
  type DhGroup,
  type DomainParameters,
  FormatError,
  type RandomBytes,
  addPoints,
  bitLength,
  decodePoint,
  dhPower,
  encodePoint,
  fromBigInt,
  hash,
  multiplyPoint,
  toBigInt,
} from '#pki';

/** k times a generator, or the generator to the power k. Throws `FormatError` for the neutral element. */
export type Powers = (k: bigint) => Buffer;

export interface Group {
  /** The tag of a public value inside a public key data object (§9.4.3, §9.4.4). */
  readonly publicValueTag: number;
  readonly generator: Buffer;
  /** Private keys lie below this: the group's order, where that is known and not needlessly long. */
  readonly scalarBound: bigint;
  /** Checks a chip's public value, and returns it in the standard encoding. Throws `FormatError`. */
  validate(element: Buffer): Buffer;
  /** k·P, or P to the power k. */
  power(element: Buffer, k: bigint): Buffer;
  /** P + Q, or P times Q. Throws `FormatError` if that is the neutral element. */
  combine(p: Buffer, q: Buffer): Buffer;
  /** The powers of the generator that generic mapping gives: s·G + m·P (§4.4.3.3.1). */
  mappedGenerator(s: bigint, element: Buffer, m: bigint): Powers;
  /** The shared secret K that goes into key derivation (§9.7.1). */
  secret(element: Buffer): Buffer;
  /** Comp(), the form in which terminal authentication signs a public key (BSI TR-03110-3 A.2.2.3). */
  compress(element: Buffer): Buffer;
  /** Whether the element would have leading zeros at the modulus's length. */
  isShort(element: Buffer): boolean;
}

export interface KeyPair {
  readonly privateKey: bigint;
  readonly publicKey: Buffer;
}

/** For a group that states no order, or a longer one: twice the strength of the strongest cipher (RFC 7919 §5.2). */
const DH_EXPONENT_BITS = 512n;

/** In the standardized groups, under one draw in sixty gives a short value. */
const MAX_DRAWS = 4;

function neutralElement(): FormatError {
  return new FormatError('malformed', 'key agreement gave the neutral element');
}

function ecGroup(curve: Curve): Group {
  const xCoordinate = (element: Buffer): Buffer => element.subarray(1, 1 + curve.size);
  return {
    publicValueTag: 0x86,
    generator: encodePoint(curve, curve.g),
    scalarBound: curve.n,
    validate: (element) => encodePoint(curve, decodePoint(curve, element)),
    power: (element, k) => encodePoint(curve, multiplyPoint(curve, decodePoint(curve, element), k)),
    combine(p, q) {
      const sum = addPoints(curve, decodePoint(curve, p), decodePoint(curve, q));
      if (sum === undefined) {
        throw neutralElement();
      }
      return encodePoint(curve, sum);
    },
    mappedGenerator(s, element, m) {
      // Never working out the generator itself saves one multiplication of PACE's five.
      return (k) => this.combine(this.power(this.generator, k * s), this.power(element, k * m));
    },
    secret: xCoordinate,
    compress: xCoordinate,
    isShort: () => false,
  };
}

function dhGroup(group: DhGroup): Group {
  const { p, g, q } = group;
  const size = Math.ceil(bitLength(p) / 8);
  return {
    publicValueTag: 0x84,
    generator: fromBigInt(g),
    scalarBound:
      q !== undefined && q >> DH_EXPONENT_BITS === 0n
        ? q
        : p >> DH_EXPONENT_BITS > 1n
          ? 1n << DH_EXPONENT_BITS
          : p >> 1n,
    validate(element) {
      const y = toBigInt(element);
      // RFC 2631 §2.1.5
      if (y < 2n || y > p - 2n || (q !== undefined && dhPower(group, y, q) !== 1n)) {
        throw new FormatError('malformed', 'a public value is not in the group');
      }
      return fromBigInt(y);
    },
    power: (element, k) => fromBigInt(dhPower(group, toBigInt(element), k)),
    combine(a, b) {
      const product = (toBigInt(a) * toBigInt(b)) % p;
      if (product === 1n) {
        throw neutralElement();
      }
      return fromBigInt(product);
    },
    mappedGenerator(s, element, m) {
      const generator = this.combine(this.power(this.generator, s), this.power(element, m));
      return (k) => this.power(generator, k);
    },
    // PKCS #3 §8.3: as long as the modulus.
    secret: (element) => fromBigInt(toBigInt(element), size),
    compress: (element) => hash('sha1', element),
    isShort: (element) => element.length < size,
  };
}

export function groupOf(domain: DomainParameters): Group {
  return domain.type === 'ec' ? ecGroup(domain.curve) : dhGroup(domain.group);
}

/** A uniform private key, by drawing until one is in range. */
function randomScalar({ scalarBound }: Group, random: RandomBytes): bigint {
  const bits = bitLength(scalarBound - 1n);
  for (;;) {
    const candidate = BigInt.asUintN(bits, toBigInt(random(Math.ceil(bits / 8))));
    if (candidate > 1n && candidate < scalarBound) {
      return candidate;
    }
  }
}

/**
 * A key pair on the generator. A DH value is sent without leading zeros (§9.4.1) and a secret keeps them, which is easy
 * for a chip to get wrong. So a key is drawn again if it gives such a value, or such a secret with the chip's static key.
 */
export function ephemeralKey(group: Group, generator: Buffer | Powers, random: RandomBytes): KeyPair;
export function ephemeralKey(
  group: Group,
  generator: Buffer,
  random: RandomBytes,
  staticKey: Buffer,
): KeyPair & { shared: Buffer };
export function ephemeralKey(
  group: Group,
  generator: Buffer | Powers,
  random: RandomBytes,
  staticKey?: Buffer,
): KeyPair & { shared?: Buffer } {
  for (let draws = 1; ; draws++) {
    const privateKey = randomScalar(group, random);
    const publicKey = typeof generator === 'function' ? generator(privateKey) : group.power(generator, privateKey);
    const shared = staticKey && group.power(staticKey, privateKey);
    if (draws === MAX_DRAWS || !(group.isShort(publicKey) || (shared && group.isShort(shared)))) {
      return { privateKey, publicKey, shared };
    }
  }
}
