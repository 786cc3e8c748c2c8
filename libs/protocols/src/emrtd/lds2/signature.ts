// Passive authentication of what was written after issuance: ICAO 9303-11 §5.1.2.
import {
  type Certificate,
  type HashName,
  LDS2_SIGNERS,
  type Lds2Application,
  type TrustStore,
  type Validation,
  validateCertificate,
  verifySignature,
} from '#pki';
import { attempt } from '../../attempt.js';
import { PROFILES, type Profile } from '../../result/index.js';
import type { PassportReason } from '../verify/codes.js';
import { certificateCountriesOf } from '../verify/country-codes.js';
import { type Sealed, decodeCertificateRecord } from './records.js';

export type RecordReason =
  | 'malformed-record'
  | 'bad-signature'
  | 'unknown-state'
  | 'other-document'
  | PassportReason<'issuer-chain' | 'revocation'>;

export interface Doubt {
  readonly status: 'failed' | 'indeterminate';
  readonly reason: RecordReason;
  readonly message: string;
}

export interface SignerOptions {
  readonly trust: TrustStore;
  readonly at: Date;
  readonly profile?: Profile;
}

export interface Signer extends Validation {
  readonly certificate: Certificate;
}

/** ICAO 9303-12 §4.1.6.4. A record does not name its hash, nor the form of its signature. */
const HASHES: readonly HashName[] = ['sha256', 'sha384', 'sha512', 'sha224'];
const FORMS = ['der', 'plain'] as const;

export const failedWith = (reason: RecordReason, message: string): Doubt => ({ status: 'failed', reason, message });

/** LDS2 signers use ECDSA alone (ICAO 9303-12 §4.1.7). */
function doubtSignature({ content, signature }: Sealed, certificate: Certificate): Doubt | undefined {
  const key = attempt(() => certificate.publicKey).value;
  if (key?.type !== 'ec') {
    return failedWith('unsupported-algorithm', "The signer's key is not one for ECDSA on a known curve");
  }
  const holds = HASHES.some((hash) =>
    FORMS.some((format) => verifySignature({ scheme: 'ecdsa', hash, format }, key, content.raw, signature)),
  );
  return holds ? undefined : failedWith('bad-signature', "The signature was not made with the signer's key");
}

/** Without this, any trusted state could stamp or grant a visa in the name of any other. */
export function doubtState(state: string, { anchor }: Signer): Doubt | undefined {
  const countries = certificateCountriesOf(state);
  const country = anchor?.certificate.subject.country;
  if (countries === undefined || country === undefined) {
    return { status: 'indeterminate', reason: 'unknown-state', message: 'No trusted CSCA is known to be of its state' };
  }
  return countries.includes(country)
    ? undefined
    : failedWith('country-mismatch', `The record names the state ${state}, but its signer's CSCA is of ${country}`);
}

/** The signers of one application. Each is validated once, however many records it signed. */
export class Signers {
  readonly #known = new Map<number, Signer | undefined>();

  constructor(
    private readonly application: Lds2Application,
    private readonly records: readonly Buffer[],
    private readonly options: SignerOptions,
  ) {}

  find(number: number): Signer | undefined {
    if (!this.#known.has(number)) {
      const { trust, at } = this.options;
      const record = this.records[number - 1];
      const certificate = record && attempt(() => decodeCertificateRecord(record)).value;
      const validation =
        certificate && validateCertificate(certificate, { trust, at, profile: LDS2_SIGNERS[this.application] });
      this.#known.set(number, certificate && validation && { ...validation, certificate });
    }
    return this.#known.get(number);
  }

  /** All that speaks against the record's signature and its signer. */
  doubts(sealed: Sealed, { certificate, chain, revocation }: Signer): Doubt[] {
    const { optionalChecks } = this.options.profile ?? PROFILES.default;
    const isExcused = revocation.status === 'indeterminate' && optionalChecks.includes('revocation');
    const ofPath = [chain, ...(isExcused ? [] : [revocation])].flatMap(({ status, reason, message }): Doubt[] =>
      reason === undefined ? [] : [{ status: status === 'failed' ? status : 'indeterminate', reason, message }],
    );
    return [doubtSignature(sealed, certificate) ?? [], ofPath].flat();
  }
}
