// The root and the authority behind holders' X.509 certificates: DIN NI-17.4 §9, Fig. 3.
import { type TrustMaterial, der, parseCertificate, parseCrl } from '#pki';
import { type CertificateOptions, type SpecimenSigner, issueCertificate } from '../pki/certificate.js';
import { type RevokedEntry, issueCrl } from '../pki/crl.js';
import { encodeName } from '../pki/names.js';
import { addDays } from '../time.js';

export interface SignaturePkiOptions {
  /** The time around which every default validity lies: now by default. */
  readonly at?: Date;
  readonly root?: CertificateOptions;
  readonly authority?: CertificateOptions;
}

const CA: CertificateOptions = { keyUsage: ['keyCertSign', 'cRLSign'], basicConstraints: { ca: true } };

export class SignaturePki {
  readonly at: Date;
  readonly root: SpecimenSigner;
  readonly authority: SpecimenSigner;

  constructor({ at = new Date(), root, authority }: SignaturePkiOptions = {}) {
    this.at = at;
    this.root = this.issue('Specimen signature root', { ...CA, ...root });
    this.authority = this.issue('Specimen signature CA', { ...CA, ...authority }, this.root);
  }

  /** EF.PK.RCA.DS, Annex A §4. */
  get rootKeys(): Buffer {
    return der.set(der.sequence(encodeName(this.root.subject), this.root.key.spki));
  }

  issueHolder(name: string, options: CertificateOptions = {}): SpecimenSigner {
    return this.issue(name, { keyUsage: ['nonRepudiation'], ...options }, this.authority);
  }

  /** The root as an anchor, with current CRLs of both. */
  trust(revoked: readonly RevokedEntry[] = []): TrustMaterial {
    return {
      anchors: [{ certificate: parseCertificate(this.root.certificate), purpose: 'signature-ca', source: 'specimen' }],
      crls: [this.root, this.authority].map((issuer) => parseCrl(issueCrl(issuer, this.at, { revoked }))),
    };
  }

  private issue(name: string, options: CertificateOptions, issuer?: SpecimenSigner): SpecimenSigner {
    const { notBefore = addDays(this.at, -400), notAfter = addDays(this.at, 5 * 365) } = options;
    const subject = options.subject ?? { C: 'UT', O: 'idgate specimens', CN: name };
    return issueCertificate({ key: { type: 'ec', named: true }, ...options, subject, notBefore, notAfter }, issuer);
  }
}
