// The PKI of one state, after ICAO 9303-12. Every key is made at run time and lives only in memory.
import { type TrustMaterial, der, parseCertificate, parseCrl } from '#pki';
import { addDays, earliest } from '../time.js';
import { type CertificateOptions, type SpecimenSigner, issueCertificate } from './certificate.js';
import { type CmsOptions, signCms } from './cms.js';
import { type CrlOptions, issueCrl } from './crl.js';
import type { NameSpec } from './names.js';

export interface SpecimenPkiOptions {
  /** The time around which every default validity lies: now by default. */
  readonly at?: Date;
  /** The country in certificates: `UT` by default. */
  readonly country?: string;
  /** The state's code in the MRZ, for alternative names: `UTO` for the default country, else none. */
  readonly state?: string;
  readonly csca?: CertificateOptions;
  /** For the default document signer. */
  readonly signer?: CertificateOptions;
}

export interface MasterListOptions extends CmsOptions {
  /** The listed certificates: by default this PKI's CSCA alone. */
  readonly cscas?: readonly Buffer[];
  readonly signer?: SpecimenSigner;
}

const MASTER_LIST = '2.23.136.1.1.2';
const MASTER_LIST_SIGNING = '2.23.136.1.1.3';
const YEAR = 365;

export class SpecimenPki {
  readonly at: Date;
  readonly csca: SpecimenSigner;
  private readonly cscaOptions: CertificateOptions;
  private defaultSigner: SpecimenSigner | undefined;

  constructor(private readonly options: SpecimenPkiOptions) {
    this.at = options.at ?? new Date();
    const { notBefore = addDays(this.at, -3 * YEAR), notAfter = addDays(this.at, 12 * YEAR) } = options.csca ?? {};
    this.cscaOptions = {
      keyUsage: ['keyCertSign', 'cRLSign'],
      basicConstraints: { ca: true, pathLength: 0 },
      privateKeyUsagePeriod: { notBefore, notAfter },
      state: this.state,
      ...options.csca,
    };
    const subject = options.csca?.subject ?? this.name('Specimen CSCA');
    this.csca = issueCertificate({ ...this.cscaOptions, subject, notBefore, notAfter });
  }

  /** The document signer that signs passports unless another is given. */
  get signer(): SpecimenSigner {
    return (this.defaultSigner ??= this.issueSigner(this.options.signer));
  }

  /** A document signer: valid from 400 days ago for eleven years, and signing for the first 90 days. */
  issueSigner(options: CertificateOptions = {}): SpecimenSigner {
    const { notBefore, notAfter } = this.validity(options);
    return this.issue('Specimen document signer', {
      privateKeyUsagePeriod: { notBefore, notAfter: earliest(addDays(notBefore, 90), notAfter) },
      documentTypes: ['P', 'I', 'ID'],
      ...options,
    });
  }

  /** A master list signer; with another `extendedKeyUsage`, the signer of another kind of list. */
  issueMasterListSigner(options: CertificateOptions = {}): SpecimenSigner {
    return this.issue('Specimen master list signer', { extendedKeyUsage: [MASTER_LIST_SIGNING], ...options });
  }

  /** A CRL in DER, current unless the options say otherwise. */
  crl(options?: CrlOptions): Buffer {
    return issueCrl(this.csca, this.at, options);
  }

  /** A master list (ICAO 9303-12 §9), signed a day before the PKI's time. It embeds its signer and the CSCA. */
  masterList(options: MasterListOptions = {}): Buffer {
    const { cscas = [this.csca.certificate], signer = this.issueMasterListSigner() } = options;
    return signCms(signer, MASTER_LIST, der.sequence(der.integer(0), der.set(...cscas)), {
      signingTime: addDays(this.at, -1),
      certificates: [signer.certificate, this.csca.certificate],
      ...options,
    });
  }

  /** The same state under a new CSCA key, and the link certificate: the new key, signed by this one. */
  rollOver(csca: CertificateOptions = {}, link: CertificateOptions = {}): { pki: SpecimenPki; link: Buffer } {
    const pki = new SpecimenPki({
      ...this.options,
      at: this.at,
      csca: { subject: this.csca.subject, notBefore: addDays(this.at, -2 * YEAR), ...csca },
    });
    const { key, subject, notBefore, notAfter } = pki.csca;
    const nameChange = JSON.stringify(subject) !== JSON.stringify(this.csca.subject);
    const linked = { ...pki.cscaOptions, key, subject, notBefore, notAfter, nameChange, ...link };
    return { pki, link: issueCertificate(linked, this.csca).certificate };
  }

  /** The CSCA as an anchor, with a current CRL; `null` gives none. */
  trust(crl: CrlOptions | null = {}): TrustMaterial {
    return {
      anchors: [{ certificate: parseCertificate(this.csca.certificate), purpose: 'csca', source: 'specimen' }],
      crls: crl === null ? [] : [parseCrl(this.crl(crl))],
    };
  }

  private get state(): string | undefined {
    return this.options.state ?? ((this.options.country ?? 'UT') === 'UT' ? 'UTO' : undefined);
  }

  private name(commonName: string): NameSpec {
    return { C: this.options.country ?? 'UT', O: 'idgate specimens', CN: commonName };
  }

  private validity({ notBefore, notAfter }: CertificateOptions): { notBefore: Date; notAfter: Date } {
    const end = notAfter ?? addDays(this.at, 10 * YEAR);
    return { notBefore: notBefore ?? earliest(addDays(this.at, -400), addDays(end, -100)), notAfter: end };
  }

  private issue(commonName: string, options: CertificateOptions): SpecimenSigner {
    const subject = options.subject ?? this.name(commonName);
    return issueCertificate(
      { keyUsage: ['digitalSignature'], state: this.state, ...options, subject, ...this.validity(options) },
      this.csca,
    );
  }
}

/** A new PKI for the fictional state UTO. No two share a key. */
export function createSpecimenPki(options: SpecimenPkiOptions = {}): SpecimenPki {
  return new SpecimenPki(options);
}
