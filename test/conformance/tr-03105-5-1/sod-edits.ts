// Edits of EF.SOD and of the certificate in it. What a signature covers is signed again, so that only the fault is left.
import { sign } from 'node:crypto';
import { der, encodeTlv, parseTlv } from '#pki';
import { signatureScheme, signedObject } from '../../../libs/specimens/src/pki/keys.js';
import { type Edit, all, at, childAt, replaced } from './edits.js';
import { DEFAULT_ISSUER } from './issuers.js';

const SIGNED_DATA = [0, 1, 0];
const SIGNER_INFO = [...SIGNED_DATA, -1, 0];

export const SignedData = { version: 0, digests: 1, content: 2, certificates: 3 };
export const SignerInfo = { version: 0, id: 1, digest: 2, attributes: 3, algorithm: 4, signature: 5 };
export const Tbs = { version: 0, serial: 1, algorithm: 2, issuer: 3, validity: 4, subject: 5, key: 6 };

export const MD5 = der.sequence(der.oid('1.2.840.113549.2.5'), der.null());
export const RSA_WITH_MD5 = der.sequence(der.oid('1.2.840.113549.1.1.4'), der.null());

export const inSignedData = (path: readonly number[], edit: Edit) => at([...SIGNED_DATA, ...path], edit);
export const inSignerInfo = (path: readonly number[], edit: Edit) => at([...SIGNER_INFO, ...path], edit);
export const inCertificate = (path: readonly number[], edit: Edit) =>
  inSignedData([SignedData.certificates, 0, ...path], edit);

function schemeOf(role: 'csca' | 'signer', hash?: 'md5', issuer = DEFAULT_ISSUER) {
  const { key, signing } = issuer().pki[role];
  return hash
    ? { algorithm: RSA_WITH_MD5, sign: (data: Buffer) => sign(hash, data, key.privateKey) }
    : signatureScheme(key, signing);
}

/** Signs the signed attributes as they now are. */
export const signedAgain =
  (hash?: 'md5', issuer = DEFAULT_ISSUER): Edit =>
  (sod) => {
    const scheme = schemeOf('signer', hash, issuer);
    const attributes = encodeTlv(0x31, childAt(sod, [...SIGNER_INFO, SignerInfo.attributes]).value);
    return all(
      inSignerInfo([SignerInfo.algorithm], replaced(scheme.algorithm)),
      inSignerInfo([SignerInfo.signature], replaced(der.octets(scheme.sign(attributes)))),
    )(sod);
  };

/** Edits the body of the signer's certificate, and has the CSCA sign it. */
export const certified = (path: readonly number[], edit: Edit, hash?: 'md5') =>
  inCertificate([], (certificate) =>
    signedObject(at(path, edit)(parseTlv(certificate).children()[0].raw), schemeOf('csca', hash)),
  );
