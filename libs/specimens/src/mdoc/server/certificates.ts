// The certificates of an issuer's servers (ISO 18013-5 B.1.5, B.1.6, B.1.9), and OCSP responses about them.
import { Tag, der, encodeTlv, hash, toPem } from '#pki';
import type { SpecimenSigner } from '../../pki/certificate.js';
import { hashAlgorithm, keyIdentifier, signatureScheme } from '../../pki/keys.js';
import { encodeName } from '../../pki/names.js';
import { addDays } from '../../time.js';
import type { MdocSignerOptions } from '../issuer-pki.js';
import type { MdocIssuer } from '../issuer.js';

const [DNS_NAME, URI] = [0x82, 0x86];
const STATUSES = {
  good: () => encodeTlv(0x80),
  revoked: (at: Buffer) => encodeTlv(0xa1, at),
  unknown: () => encodeTlv(0x82),
};

export function pemOf({ certificate, key }: SpecimenSigner): { cert: string; key: string } {
  return {
    cert: toPem('CERTIFICATE', certificate),
    key: key.privateKey.export({ format: 'pem', type: 'pkcs8' }).toString(),
  };
}

function issueFor(issuer: MdocIssuer, name: string, purpose: string, options?: MdocSignerOptions): SpecimenSigner {
  return issuer.issueSigner({ subject: { ...issuer.iaca.subject, CN: name }, extendedKeyUsage: [purpose], ...options });
}

export const issueJwsSigner = (issuer: MdocIssuer, options?: MdocSignerOptions): SpecimenSigner =>
  issueFor(issuer, 'Specimen JWS Signer', '1.0.18013.5.1.3', options);

export const issueOcspSigner = (issuer: MdocIssuer, options?: MdocSignerOptions): SpecimenSigner =>
  issueFor(issuer, 'Specimen OCSP Signer', '1.3.6.1.5.5.7.3.9', options);

/** It names an OCSP service, so its server must staple. */
export function issueTlsServer(issuer: MdocIssuer, host: string, options?: MdocSignerOptions): SpecimenSigner {
  const ocsp = der.sequence(der.oid('1.3.6.1.5.5.7.48.1'), encodeTlv(URI, Buffer.from('http://specimen.invalid/ocsp')));
  const extensions = [
    { oid: '2.5.29.17', value: der.sequence(encodeTlv(DNS_NAME, Buffer.from(host))) },
    { oid: '1.3.6.1.5.5.7.1.1', value: der.sequence(ocsp) },
  ];
  return issueFor(issuer, host, '1.3.6.1.5.5.7.3.1', { extensions, ...options });
}

export interface OcspResponseOptions {
  readonly status?: keyof typeof STATUSES;
  /** The authority itself by default. */
  readonly responder?: SpecimenSigner;
  /** It is current for a day from then. Now by default. */
  readonly thisUpdate?: Date;
}

const time = (value: Date): Buffer =>
  encodeTlv(Tag.GeneralizedTime, Buffer.from(value.toISOString().replace(/[-:T]|\.\d+/g, '')));

/** RFC 6960 §4.2.1 */
export function issueOcspResponse(
  authority: SpecimenSigner,
  { serialNumber }: SpecimenSigner,
  { status = 'good', responder = authority, thisUpdate = new Date() }: OcspResponseOptions = {},
): Buffer {
  const certId = der.sequence(
    hashAlgorithm('sha1', { nullParameters: true }),
    der.octets(hash('sha1', encodeName(authority.subject))),
    der.octets(keyIdentifier(authority.key)),
    encodeTlv(Tag.Integer, serialNumber),
  );
  const now = time(thisUpdate);
  const single = der.sequence(certId, STATUSES[status](now), now, encodeTlv(0xa0, time(addDays(thisUpdate, 1))));
  const data = der.sequence(encodeTlv(0xa2, der.octets(keyIdentifier(responder.key))), now, der.sequence(single));
  const scheme = signatureScheme(responder.key, responder.signing);
  const certs = responder === authority ? [] : [encodeTlv(0xa0, der.sequence(responder.certificate))];
  const basic = der.sequence(data, scheme.algorithm, der.bits(scheme.sign(data)), ...certs);
  const bytes = der.sequence(der.oid('1.3.6.1.5.5.7.48.1.1'), der.octets(basic));
  return der.sequence(encodeTlv(Tag.Enumerated, Buffer.of(0)), encodeTlv(0xa0, bytes));
}
