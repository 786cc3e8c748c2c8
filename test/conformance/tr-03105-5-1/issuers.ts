// The CSCAs and document signers of the cases. A key of each kind is made once, when it is first needed.
import { generateKeyPair } from 'node:crypto';
import { promisify } from 'node:util';
import { TrustStore } from '#pki';
import { type KeySpec, type Signing, type SpecimenPki, createSpecimenPki, generateSpecimenKey } from '#specimens';
import { detached } from '../../../libs/specimens/src/pki/keys.js';

export function once<T>(make: () => T): () => T {
  let made: T | undefined;
  return () => (made ??= make());
}

const key = (spec: KeySpec) => once(() => generateSpecimenKey(spec));
const pair = (csca: KeySpec, signer: KeySpec) => ({ csca: key(csca), signer: key(signer) });

export const RSA = pair({ type: 'rsa', bits: 3072 }, { type: 'rsa', bits: 2048 });
export const ec = (csca: number, signer = csca) =>
  pair({ type: 'ec', curve: `brainpoolP${csca}r1` }, { type: 'ec', curve: `brainpoolP${signer}r1` });
export const ACTIVE_KEY = key({ type: 'rsa', bits: 1024 });

async function dsaKey(modulusLength: number) {
  const { privateKey, publicKey } = await promisify(generateKeyPair)('dsa', { modulusLength, divisorLength: 256 });
  const made = {
    type: 'dsa',
    privateKey: detached(privateKey),
    spki: publicKey.export({ type: 'spki', format: 'der' }),
  };
  return () => made;
}

/** These take seconds, so they are made on another thread while the first cases run. */
export const dsaKeys = once(async () => ({ csca: await dsaKey(3072), signer: await dsaKey(2048) }));

export interface Issuer {
  readonly pki: SpecimenPki;
  /** The CSCA, with a current CRL. */
  readonly trust: TrustStore;
}

/** The signer may sign any type of document, so that DG1 alone decides the cases of LDS_B. */
export const issuer = (keys: typeof RSA, certificates: Signing, signing = certificates, options = {}) =>
  once((): Issuer => {
    const pki = createSpecimenPki({
      csca: { key: keys.csca(), signing: certificates },
      signer: { key: keys.signer(), signing, documentTypes: null },
      ...options,
    });
    return { pki, trust: new TrustStore(pki.trust()) };
  });

export const DEFAULT_ISSUER = issuer(RSA, { pss: true });
