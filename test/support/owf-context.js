// @owf/mdoc brings no cryptography of its own. This gives it node:crypto's, which is the fastest that it can have here.
import {
  X509Certificate,
  createECDH,
  createHash,
  createHmac,
  createPrivateKey,
  hkdfSync,
  randomBytes,
  sign,
  verify,
} from 'node:crypto';
import { CoseKey } from '@owf/mdoc';

const dsaEncoding = 'ieee-p1363';
const parsed = new Map();

/** Each certificate is parsed once, and each link of a chain verified once, as idgate does. */
function certificateOf(der) {
  const key = Buffer.from(der).toString('latin1');
  if (!parsed.has(key)) {
    const x509 = new X509Certificate(der);
    const coseKey = CoseKey.fromJwk(x509.publicKey.export({ format: 'jwk' }));
    imported.set(coseKey, x509.publicKey);
    parsed.set(key, {
      x509,
      coseKey,
      notBefore: new Date(x509.validFrom),
      notAfter: new Date(x509.validTo),
      issuers: new Set(),
    });
  }
  return parsed.get(key);
}

const imported = new WeakMap();
const hmac = (key, data) =>
  createHmac('sha256', key.k ?? key)
    .update(data)
    .digest();
const field = (name, type) =>
  name.split('\n').flatMap((line) => (line.startsWith(`${type}=`) ? line.slice(type.length + 1) : []));

function isIssuedBy(certificate, issuer) {
  if (
    certificate.issuers.has(issuer) ||
    (certificate.x509.checkIssued(issuer.x509) && certificate.x509.verify(issuer.x509.publicKey))
  ) {
    certificate.issuers.add(issuer);
  }
  return certificate.issuers.has(issuer);
}

/** For P-256 alone. */
export const owfContext = {
  crypto: {
    random: randomBytes,
    digest: ({ digestAlgorithm, bytes }) => createHash(digestAlgorithm.replace('-', '')).update(bytes).digest(),
    hdkf({ privateKey, publicKey, salt, info }) {
      const ecdh = createECDH('prime256v1');
      ecdh.setPrivateKey(privateKey);
      return new Uint8Array(hkdfSync('sha256', ecdh.computeSecret(publicKey), salt, info, 32));
    },
  },
  cose: {
    sign1: {
      sign: ({ toBeSigned, key }) =>
        sign('sha256', toBeSigned, { key: createPrivateKey({ key: key.jwk, format: 'jwk' }), dsaEncoding }),
      verify: ({ toBeVerified, signature, key }) =>
        verify(
          'sha256',
          toBeVerified,
          imported.has(key) ? { key: imported.get(key), dsaEncoding } : { key: key.jwk, format: 'jwk', dsaEncoding },
          signature,
        ),
    },
    mac0: {
      authenticate: ({ toBeAuthenticated, key }) => hmac(key, toBeAuthenticated),
      verify: ({ toBeAuthenticated, tag, key }) => hmac(key, toBeAuthenticated).equals(tag),
    },
  },
  x509: {
    getSubjectNameField: ({ certificate, field: type }) => field(certificateOf(certificate).x509.subject, type),
    getIssuerNameField: ({ certificate, field: type }) => field(certificateOf(certificate).x509.issuer, type),
    getPublicKey: ({ certificate }) => certificateOf(certificate).coseKey,
    getCertificateData({ certificate }) {
      const { x509, notBefore, notAfter } = certificateOf(certificate);
      return { issuerName: x509.issuer, subjectName: x509.subject, notBefore, notAfter };
    },
    verifyCertificateChain({ trustedCertificates, x5chain: [leaf], now }) {
      const signer = certificateOf(leaf);
      const root = trustedCertificates.find((der) => isIssuedBy(signer, certificateOf(der)));
      if (root === undefined || now < signer.notBefore || now > signer.notAfter) {
        throw new Error('No trusted certificate issued the signer');
      }
      return { chain: [leaf, root] };
    },
  },
};
