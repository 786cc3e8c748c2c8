// The CVCA keys that a chip trusts, and its idea of the date: BSI TR-03110-3 §2.5. Both outlast a reset.
import { type Chat, type CvCertificate, type TerminalType, confine, encodeTlv, verifyCvCertificate } from '#pki';
import { Sw, refuseUnless } from './apdu.js';

/** A public key with its metadata (A.6.2.3). */
export interface ImportedKey {
  readonly certificate: CvCertificate;
  /** The effective role and authorization (§2.6). */
  readonly authorization: Chat;
}

const MAX_PER_TYPE = 2;
const CVCA_FILE_BYTES = 36;
const DAY_MS = 86_400_000;

export class TrustPoints {
  /** A chip has no clock. This is the latest effective date that it has been shown by a source that it believes. */
  currentDate: Date;

  /** @param cvcas The most recent first. */
  constructor(
    private cvcas: readonly CvCertificate[],
    personalisedAt: Date,
  ) {
    this.currentDate = new Date(Math.floor(personalisedAt.getTime() / DAY_MS) * DAY_MS);
  }

  /** The most recent first. */
  references(type: TerminalType): string[] {
    return this.cvcas.filter(({ chat }) => chat.terminalType === type).map(({ holderReference }) => holderReference);
  }

  /** EF.CVCA (A.6.2.4). */
  get file(): Buffer {
    const objects = this.references('inspection').map((name) => encodeTlv(0x42, Buffer.from(name, 'latin1')));
    return Buffer.concat(objects, CVCA_FILE_BYTES);
  }

  find(reference: string): ImportedKey | undefined {
    const certificate = this.cvcas.find(({ holderReference }) => holderReference === reference);
    return certificate && { certificate, authorization: certificate.chat };
  }

  /** §2.5.2. Throws `Refusal`, and then nothing has changed. */
  import(received: CvCertificate, issuer: ImportedKey): ImportedKey {
    const certificate = verifyCvCertificate(received, issuer.certificate);
    refuseUnless(!('reason' in certificate), Sw.AuthenticationFailed);
    refuseUnless(this.find(certificate.holderReference) === undefined, Sw.WrongData);
    const { role } = certificate.chat;
    // An expired trust point still verifies a link, and a link may itself have expired.
    const isCurrent = [certificate, issuer.certificate].every((each) => each.expirationDate >= this.currentDate);
    refuseUnless(role === 'cvca' || isCurrent, Sw.ReferenceNotUsable);

    const isAccurate = role !== 'terminal' || issuer.authorization.role === 'dv-domestic';
    if (isAccurate && certificate.effectiveDate > this.currentDate) {
      this.currentDate = certificate.effectiveDate;
    }
    if (role === 'cvca') {
      this.enable(certificate);
    }
    return {
      certificate,
      authorization: role === 'cvca' ? certificate.chat : confine(certificate.chat, issuer.authorization),
    };
  }

  private enable(link: CvCertificate): void {
    const dropped = this.references(link.chat.terminalType).slice(MAX_PER_TYPE - 1);
    this.cvcas = [link, ...this.cvcas.filter(({ holderReference }) => !dropped.includes(holderReference))];
  }
}
