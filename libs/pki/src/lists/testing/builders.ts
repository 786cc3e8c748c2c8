// Lists that the specimen PKI does not make.
import { sign } from 'node:crypto';
import AdmZip from 'adm-zip';
import { CoseAlgorithm, createCoseSign1, encodeCbor } from '#pki';
import { createSpecimenPki, issueCertificate } from '#specimens';

export const MDL = 'org.iso.18013.5.1.mDL';
const P256 = { type: 'ec', curve: 'P-256', named: true };

export const daysFrom = (at, days) => new Date(at.getTime() + days * 86_400_000);

/** P-256 verifies several times faster than the specimens' default curve. */
export const state = (country = 'UT', { csca, ...options } = {}) =>
  createSpecimenPki({ country, csca: { key: { type: 'ec', curve: 'P-256' }, ...csca }, ...options });

export const pem = (der, label = 'CERTIFICATE') =>
  `-----BEGIN ${label}-----\n${der.toString('base64').replace(/.{1,64}/g, '$&\n')}-----END ${label}-----\n`;

const ATTRIBUTES = {
  dsc: 'userCertificate;binary',
  crl: 'certificateRevocationList;binary',
  ml: 'pkdMasterListContent',
};
const fold = (line) => line.replace(/(.{75})(?=.)/g, '$1\n ');

/** Entries are `[kind, DER, tree]`, laid out as in a PKD download. */
export function ldif(...entries) {
  const root = 'dc=download,dc=pkd,dc=icao,dc=int';
  const blocks = entries.map(([kind, der, tree = 'data'], index) => [
    `dn: cn=CN\\=Specimen\\,C\\=UT+sn=${index},o=${kind},c=UT,dc=${tree},${root}`,
    'pkdVersion: 1',
    `${ATTRIBUTES[kind]}:: ${der.toString('base64')}`,
    'objectClass: pkdDownload',
  ]);
  const all = [['version: 1'], [`dn: c=UT,dc=data,${root}`, 'objectClass: country'], ...blocks];
  return Buffer.from(all.map((lines) => `${lines.map(fold).join('\n')}\n\n`).join(''));
}

export function zip(members) {
  const archive = new AdmZip();
  for (const [name, bytes] of Object.entries(members)) archive.addFile(name, Buffer.from(bytes));
  return archive.toBuffer();
}

export function authority(CN, at, options = {}, issuer = undefined) {
  const validity = { notBefore: daysFrom(at, -100), notAfter: daysFrom(at, 1000) };
  const ca = { keyUsage: ['keyCertSign', 'cRLSign'], basicConstraints: { ca: true } };
  return issueCertificate({ key: P256, subject: { C: 'UT', CN }, ...validity, ...ca, ...options }, issuer);
}

export function vicalProvider(at, signerOptions = {}) {
  const root = authority('Provider root', at);
  const issuing = authority('Provider issuing CA', at, {}, root);
  const usage = { keyUsage: ['nonRepudiation'], extendedKeyUsage: ['1.0.18013.5.1.8'], basicConstraints: null };
  const signer = authority('VICAL signer', at, { ...usage, ...signerOptions }, issuing);
  const cose = {
    algorithm: CoseAlgorithm.ES256,
    chain: [signer.certificate, issuing.certificate, root.certificate],
    sign: (data) => sign('sha256', data, { key: signer.key.privateKey, dsaEncoding: 'ieee-p1363' }),
  };
  const vical = (certificateInfos, fields = {}) => {
    const list = { version: '1.0', vicalProvider: 'Specimen', date: at, vicalIssueID: 5, certificateInfos, ...fields };
    return encodeCbor(createCoseSign1(encodeCbor(list), cose));
  };
  return { root, issuing, vical };
}
