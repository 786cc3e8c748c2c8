// What a card's descriptors mean for the terminal. Where they say nothing, the standard's main part holds.
import { fromHex } from '#pki';
import type { SignatureFormat, SignatureHash, SignatureScheme } from '../types.js';
import type { Descriptor, Descriptors, Service } from './descriptors.js';

export const Ins = { Verify: 0x20, Mse: 0x22, ChangeReference: 0x24, Pso: 0x2a, ResetCounter: 0x2c } as const;
/** P1-P2 of PERFORM SECURITY OPERATION. */
export const Pso = {
  HashObjects: 0x90a0,
  HashData: 0x9080,
  ComputeSignature: 0x9e9a,
  VerifySignature: 0x00a8,
  VerifyCertificate: 0x00ae,
} as const;
/** P2 of the commands of §13. */
const Reference = { Format2: 0x80, Ascii: 0x81, Biometric: 0x91 } as const;

type Algorithm = Pick<SignatureFormat, 'scheme' | 'hash'>;

/** Table E.1. It prints ecdsa-with-SHA1 without the arc 4 that X9.62 gave it in the end, so both are read. */
const OIDS = new Map<string, Required<Algorithm>>([
  ['1.2.840.113549.1.1.5', { scheme: 'rsa-pkcs1', hash: 'sha1' }],
  ['1.3.36.3.3.1.2', { scheme: 'rsa-pkcs1', hash: 'ripemd160' }],
  ['1.3.36.3.4.3.2.1', { scheme: 'rsa-iso9796-2', hash: 'sha1' }],
  ['1.3.36.3.4.3.2.2', { scheme: 'rsa-iso9796-2', hash: 'ripemd160' }],
  ['1.3.14.3.2.27', { scheme: 'dsa', hash: 'sha1' }],
  ['1.2.840.10045.1', { scheme: 'ecdsa', hash: 'sha1' }],
  ['1.2.840.10045.4.1', { scheme: 'ecdsa', hash: 'sha1' }],
  ['1.3.36.3.3.2.1', { scheme: 'ecdsa', hash: 'sha1' }],
  ['1.3.36.3.3.2.2', { scheme: 'ecdsa', hash: 'ripemd160' }],
]);

export const algorithmOfOid = (oid: string): Required<Algorithm> | undefined => OIDS.get(oid);

/** Table F.2, by the AlgID's two digits. */
const HASH_DIGITS: readonly (SignatureHash | undefined)[] = [undefined, 'sha1', 'ripemd160'];
const SCHEME_DIGITS: readonly (SignatureScheme | undefined)[] = [
  undefined,
  'rsa-iso9796-2',
  'rsa-pkcs1',
  'dsa',
  'ecdsa',
];

/** Beside an OID, the AlgID is only the card's own name for it. `undefined` for an algorithm that is not known. */
function algorithmOf({ oid, algorithmId }: Descriptor): Algorithm | undefined {
  if (oid !== undefined) {
    return OIDS.get(oid);
  }
  const id = algorithmId?.[0] ?? 0;
  const isKnown = id >> 4 < HASH_DIGITS.length && (id & 0x0f) < SCHEME_DIGITS.length;
  return isKnown ? { hash: HASH_DIGITS[id >> 4], scheme: SCHEME_DIGITS[id & 0x0f] } : undefined;
}

export function findPso({ commands }: Descriptor, operation: number): Buffer | undefined {
  return commands.find((one) => one[1] === Ins.Pso && one.length >= 4 && one.readUInt16BE(2) === operation);
}

export function formatOf(descriptor: Descriptor): SignatureFormat | undefined {
  const algorithm = algorithmOf(descriptor);
  if (findPso(descriptor, Pso.HashData)) {
    return algorithm && { ...algorithm, hash: algorithm.hash ?? 'sha1', hashing: 'in-card' };
  }
  // A card without a hash function can take the finished digest through the same command (Tab. 21).
  const lastRound = findPso(descriptor, Pso.HashObjects) !== undefined && algorithm?.hash !== undefined;
  return algorithm && { ...algorithm, hashing: lastRound ? 'last-round' : 'outside' };
}

const standard = (service: Service, ...commands: string[]): Descriptor => ({
  service,
  commands: commands.map(fromHex),
});

const STANDARD_SERVICES: readonly Descriptor[] = [
  standard('user-authentication', '00200081'),
  standard('user-authentication', '002C0081'),
  standard('signature-computation', '002A9E9A'),
  standard('signature-verification', '002A90A0', '002281B6', '002A00A8'),
];

export const NO_DESCRIPTORS: Descriptors = { services: STANDARD_SERVICES, fileMapping: [], irregular: false };

/** Every card authenticates its holder and signs. It offers another service only if it says so. */
export function servicesOf({ services }: Descriptors, service: Service): Descriptor[] {
  const own = services.filter((one) => one.service === service);
  const isMandatory = service === 'user-authentication' || service === 'signature-computation';
  return own.length === 0 && isMandatory ? STANDARD_SERVICES.filter((one) => one.service === service) : own;
}

/** One kind of reference data, and the descriptors of the commands for it. */
export interface HolderReference {
  readonly format: 'ascii' | 'format-2' | 'biometric';
  readonly p2: number;
  readonly verify: Descriptor;
  readonly change: Descriptor;
  readonly reset?: Descriptor;
}

/** The reference that a descriptor gives beside its command: tag 8A, or else 82. */
export const namedReference = ({ pinReference, keyReference }: Descriptor): number | undefined =>
  pinReference ?? keyReference?.[0];

const listing = ({ commands }: Descriptor, ins: number): Buffer | undefined => commands.find((one) => one[1] === ins);

const referenceIn = (descriptor: Descriptor, ins: number): number | undefined =>
  listing(descriptor, ins)?.[3] ?? namedReference(descriptor);

/** Tab. 11 gives a biometric reference P2 91, and Table G.1 gives it 82 and an algorithm. Either marks one. */
function referenceFormat({ algorithmId }: Descriptor, p2: number): HolderReference['format'] {
  if (p2 === Reference.Format2) {
    return 'format-2';
  }
  return p2 === Reference.Biometric || (p2 !== Reference.Ascii && algorithmId) ? 'biometric' : 'ascii';
}

function referenceOf(verify: Descriptor, services: readonly Descriptor[]): HolderReference {
  const listed = referenceIn(verify, Ins.Verify) ?? Reference.Ascii;
  const p2 = namedReference(verify) ?? listed;
  const offering = (ins: number): Descriptor[] => services.filter((one) => listing(one, ins));
  const descriptorFor = (ins: number): Descriptor => {
    const own = offering(ins).find((one) => [listed, p2].some((reference) => reference === referenceIn(one, ins)));
    const open = offering(ins).find((one) => referenceIn(one, ins) === undefined);
    // A command that names no reference goes where VERIFY goes. Elsewhere, it would spend another PIN's tries.
    const replaced = verify.replacements?.find((one) => one[1] === Ins.Verify)?.[3];
    const pinReference = replaced === undefined || replaced === listed ? p2 : replaced;
    return (
      own ?? { service: verify.service, commands: [], ...open, keyFile: open?.keyFile ?? verify.keyFile, pinReference }
    );
  };
  // Table G.1 has one RESET RETRY COUNTER for the card, though Tab. 17 allows it for either reference.
  const reset = offering(Ins.ResetCounter).length > 0 ? descriptorFor(Ins.ResetCounter) : undefined;
  return { format: referenceFormat(verify, listed), p2, verify, change: descriptorFor(Ins.ChangeReference), reset };
}

export function holderReference(descriptors: Descriptors, kind: 'pin' | 'biometric'): HolderReference | undefined {
  const services = servicesOf(descriptors, 'user-authentication');
  const references = services.filter((one) => listing(one, Ins.Verify)).map((one) => referenceOf(one, services));
  const find = (format: HolderReference['format']): HolderReference | undefined =>
    references.find((one) => one.format === format);
  if (kind === 'biometric') {
    return find('biometric');
  }
  // ASCII takes passwords as well as digits. That a reference which Tab. 11 lacks is a PIN is only a guess.
  const isStandard = ({ verify }: HolderReference): boolean =>
    (referenceIn(verify, Ins.Verify) ?? Reference.Ascii) === Reference.Ascii;
  return references.find(isStandard) ?? find('format-2') ?? find('ascii');
}
