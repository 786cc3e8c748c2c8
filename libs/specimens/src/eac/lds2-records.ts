// What border posts and consulates write into a passport's LDS2 applications: ICAO 9303-10 §5.
import { sign } from 'node:crypto';
import { type HashName, type Lds2Application, encodeTlv, parseCertificate } from '#pki';
import type { Lds2Files } from '../chip/contents.js';
import { specimenPortrait } from '../passport/portrait.js';
import type { CertificateOptions, SpecimenSigner } from '../pki/certificate.js';
import type { SpecimenPki } from '../pki/specimen-pki.js';
import { addDays, timeDigits } from '../time.js';

export interface RecordSeal {
  readonly signer: SpecimenSigner;
  /** The signer's place in EF.Certificates: 1 by default. */
  readonly certificateNumber?: number;
  readonly hash?: HashName;
  /** r ‖ s in place of DER. */
  readonly plain?: boolean;
}

export interface StampFields {
  readonly state?: string;
  readonly date: Date;
  readonly daysOfStay?: number;
}

export interface VisaFields {
  readonly state?: string;
  readonly passportNumber?: string;
  readonly issuedAt: Date;
}

/** ICAO 9303-12 §7.1.2. */
const SIGNER_PURPOSES: Record<Lds2Application, string> = {
  'travel-records': '2.23.136.1.1.9.8.1',
  'visa-records': '2.23.136.1.1.9.8.2',
  'additional-biometrics': '2.23.136.1.1.9.8.3',
};

const text = (tag: number, value: string): Buffer => encodeTlv(tag, Buffer.from(value));
const day = (tag: number, date: Date): Buffer => text(tag, timeDigits(date).slice(0, 8));

/** A signer under the PKI's CSCA that may sign for these applications. */
export function issueLds2Signer(
  pki: SpecimenPki,
  applications: readonly Lds2Application[],
  options: CertificateOptions = {},
): SpecimenSigner {
  const { country = '' } = parseCertificate(pki.csca.certificate).subject;
  const extendedKeyUsage = applications.map((application) => SIGNER_PURPOSES[application]);
  return pki.issueMasterListSigner({
    subject: { C: country, CN: 'SPECIMEN' },
    keyUsage: null,
    extendedKeyUsage,
    ...options,
  });
}

/** Table 83. */
export function certificateRecord({ certificate, serialNumber }: SpecimenSigner): Buffer {
  const { country = '' } = parseCertificate(certificate).issuer;
  return Buffer.concat([encodeTlv(0x5f3a, Buffer.from(country), serialNumber), encodeTlv(0x72, certificate)]);
}

function sealed(content: Buffer, { signer, certificateNumber = 1, hash = 'sha256', plain }: RecordSeal): Buffer {
  const signature = sign(hash, content, { key: signer.key.privateKey, dsaEncoding: plain ? 'ieee-p1363' : 'der' });
  return Buffer.concat([content, encodeTlv(0x5f37, signature), encodeTlv(0x5f38, Buffer.of(certificateNumber))]);
}

/** An entry or an exit: table 86. */
export function travelRecord({ state = 'UTO', date, daysOfStay }: StampFields, seal: RecordSeal): Buffer {
  const content = encodeTlv(
    0x73,
    text(0x5f44, state),
    day(0x5f45, date),
    text(0x5f4b, 'SPECIMEN'),
    text(0x5f46, 'AIRPORT'),
    text(0x5f4a, 'DESK0001'),
    text(0x5f49, 'A'),
    ...(daysOfStay === undefined ? [] : [encodeTlv(0x5f48, Buffer.of(daysOfStay >> 8, daysOfStay & 0xff))]),
  );
  return Buffer.concat([text(0x5f44, state), sealed(content, seal)]);
}

/** Two entries within a year, of 90 days: table 90. */
export function visaRecord(
  { state = 'UTO', passportNumber = 'SPEC00001', issuedAt }: VisaFields,
  seal: RecordSeal,
): Buffer {
  const content = encodeTlv(
    0x71,
    text(0x5f28, state),
    text(0x43, 'VS'),
    encodeTlv(0x5f73, Buffer.of(2)),
    encodeTlv(0x5f74, Buffer.of(90, 0, 0)),
    text(0x5f75, passportNumber.padEnd(9, '<')),
    text(0x49, 'SPECIMEN CITY'),
    day(0x5f25, issuedAt),
    day(0x5f24, addDays(issuedAt, 365)),
    text(0x5a, 'VISA00001'),
    text(0x5b, 'SPECIMEN TEST HOLDER'),
    text(0x5f33, 'SPECIMEN'),
    text(0x5f34, 'TEST HOLDER'),
    text(0x5f35, 'F'),
    text(0x5f2b, '19910412'),
    text(0x5f2c, 'UTO'),
    text(0x5f1f, 'SPECIMEN<<TEST<HOLDER'),
    encodeTlv(0x5f40, Buffer.of(0x02, 0x01)),
  );
  return Buffer.concat([text(0x5f28, state), sealed(content, seal)]);
}

/** An EF.Biometrics: table 93. */
export function biometricsFile(data: Buffer, seal: RecordSeal): Buffer {
  return encodeTlv(0x7f2e, sealed(encodeTlv(0x5f2e, data), seal));
}

/** All three applications, as the PKI's own state would fill them: two entries, an exit, a visa and a portrait. */
export function specimenLds2(pki: SpecimenPki): Required<Lds2Files> {
  const seal = { signer: issueLds2Signer(pki, ['travel-records', 'visa-records', 'additional-biometrics']) };
  const certificates = [certificateRecord(seal.signer)];
  const stamp = (daysAgo: number, daysOfStay?: number): Buffer =>
    travelRecord({ date: addDays(pki.at, -daysAgo), daysOfStay }, seal);
  return {
    'travel-records': { certificates, entries: [stamp(60, 90), stamp(10, 90)], exits: [stamp(45)] },
    'visa-records': { certificates, visas: [visaRecord({ issuedAt: addDays(pki.at, -90) }, seal)] },
    'additional-biometrics': { certificates, files: new Map([[1, biometricsFile(specimenPortrait(), seal)]]) },
  };
}
