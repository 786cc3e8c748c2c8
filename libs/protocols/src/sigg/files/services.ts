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

function referenceIn({ commands }: Descriptor, ins: number): number | undefined {
  const command = commands.find((one) => one[1] === ins);
  return command && (command[3] ?? Reference.Ascii);
}

/** Tab. 11 gives a biometric reference P2 91, and Table G.1 gives it 82 and an algorithm. Either marks one. */
function referenceFormat({ algorithmId }: Descriptor, p2: number): HolderReference['format'] {
  if (p2 === Reference.Format2) {
    return 'format-2';
  }
  return p2 === Reference.Biometric || (p2 !== Reference.Ascii && algorithmId) ? 'biometric' : 'ascii';
}

export function holderReference(descriptors: Descriptors, kind: 'pin' | 'biometric'): HolderReference | undefined {
  const services = servicesOf(descriptors, 'user-authentication');
  const references = services.flatMap((verify): HolderReference[] => {
    const p2 = referenceIn(verify, Ins.Verify);
    if (p2 === undefined) {
      return [];
    }
    const format = referenceFormat(verify, p2);
    const own = (ins: number): Descriptor | undefined => services.find((one) => referenceIn(one, ins) === p2);
    const plain: Descriptor = { service: verify.service, commands: [] };
    // Table G.1 has one RESET RETRY COUNTER for the card, though Tab. 17 allows it for either reference.
    const resets = services.some((one) => referenceIn(one, Ins.ResetCounter) !== undefined);
    const reset = own(Ins.ResetCounter) ?? (resets ? plain : undefined);
    return [{ format, p2: verify.pinReference ?? p2, verify, change: own(Ins.ChangeReference) ?? plain, reset }];
  });
  const find = (format: HolderReference['format']): HolderReference | undefined =>
    references.find((one) => one.format === format);
  // ASCII takes passwords as well as digits.
  return kind === 'biometric' ? find('biometric') : (find('ascii') ?? find('format-2'));
}
