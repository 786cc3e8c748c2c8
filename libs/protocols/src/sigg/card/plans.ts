// The ways in which this card can give the signature that was asked for, and that the profile allows.
import { type PublicKey, hash as digestOf } from '#pki';
import { Aborted, type LegacyAlgorithm } from '../../result/index.js';
import type { Descriptor, Descriptors } from '../files/descriptors.js';
import { formatOf, servicesOf } from '../files/services.js';
import { type Hashing, SIGNATURE_SCHEMES, type SignRequest, type SignatureHash } from '../types.js';
import { type AlgorithmPolicy, legacyOfHash } from '../verify/policy.js';
import { type Algorithm, fitsKey, isDefined } from '../verify/signature.js';
import { MAX_HASHED_IN_CARD_BYTES, digestInfo } from './hashing.js';

export interface Plan extends Algorithm {
  readonly descriptor: Descriptor;
  readonly hashing: Hashing;
}

/** For a card that leaves the hash open. It is sure to take the standard's two, so those go first if they are allowed. */
const OPEN_HASHES: readonly SignatureHash[] = ['sha1', 'ripemd160', 'sha256'];
/** Cards have up to three. Each costs the reading of its certificates. */
const MAX_SERVICES = 15;
/** Tab. 19. */
const MAX_SHARE_OF_MODULUS = 0.4;

/** One plan for each scheme that the descriptor leaves open, with the hashes that it could use. */
function plansOf(descriptor: Descriptor, request: Pick<SignRequest, 'scheme' | 'hash'>): Plan[][] {
  const format = formatOf(descriptor);
  if (format === undefined) {
    return [];
  }
  const hashes = format.hash ? [format.hash] : request.hash ? [request.hash] : OPEN_HASHES;
  return (format.scheme ? [format.scheme] : SIGNATURE_SCHEMES)
    .map((scheme) => hashes.map((hash) => ({ descriptor, scheme, hash, hashing: format.hashing })))
    .map((plans) => plans.filter(isDefined))
    .map((plans) =>
      plans.filter(({ scheme, hash }) => scheme === (request.scheme ?? scheme) && hash === (request.hash ?? hash)),
    );
}

const legacyOf = ({ scheme, hash }: Plan): LegacyAlgorithm[] => [
  ...legacyOfHash(hash),
  ...(scheme === 'dsa' ? (['dsa'] as const) : []),
];

/** In the card's order, and at least one. */
export function planSignature(
  descriptors: Descriptors,
  request: SignRequest,
  dataBytes: number,
  policy: AlgorithmPolicy,
): Plan[] {
  const offered = servicesOf(descriptors, 'signature-computation')
    .slice(0, MAX_SERVICES)
    .flatMap((descriptor) => plansOf(descriptor, request));
  const [first] = offered.flat();
  if (first === undefined) {
    const asked = [request.scheme, request.hash].filter(Boolean).join(' with ');
    throw new Aborted('service-not-offered', `it does not sign with ${asked || 'a known algorithm'}`);
  }
  const allowed = offered.flatMap((plans) => plans.find((plan) => !policy.objection(legacyOf(plan))) ?? []);
  if (allowed.length === 0) {
    throw new Aborted('algorithm-not-allowed', policy.objection(legacyOf(first)));
  }
  const feasible = allowed.filter(({ hashing }) => hashing !== 'in-card' || dataBytes <= MAX_HASHED_IN_CARD_BYTES);
  if (feasible.length === 0) {
    throw new Aborted(
      'service-not-offered',
      `it hashes all data itself, and is sent ${MAX_HASHED_IN_CARD_BYTES} bytes at most`,
    );
  }
  return feasible;
}

/** What a card that hashes nothing is given. Annex A §2.1.2: PKCS #1 takes the DigestInfo. */
export function inputOf({ scheme, hash }: Plan, data: Buffer): Buffer {
  return scheme === 'rsa-pkcs1' ? digestInfo(hash, data) : digestOf(hash, data);
}

export function suitsKey(plan: Plan, key: PublicKey): boolean {
  const room = key.type === 'rsa' && plan.hashing === 'outside' ? (MAX_SHARE_OF_MODULUS * key.bits) / 8 : Infinity;
  return fitsKey(plan.scheme, key) && inputOf(plan, Buffer.alloc(0)).length <= room;
}
