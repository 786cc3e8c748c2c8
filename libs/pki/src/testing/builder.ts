// Builds certificates, CRLs and signed data field by field, so that a test can get exactly one thing wrong.
import { createHash, generateKeyPairSync, sign } from 'node:crypto';
import { der, encodeTlv } from '../asn1/index.js';
import { ExtensionOid } from '../x509/extensions.js';
import { parseCertificate, parseCrl } from '../x509/index.js';

const ATTRIBUTES = {
  C: '2.5.4.6',
  ST: '2.5.4.8',
  L: '2.5.4.7',
  O: '2.5.4.10',
  CN: '2.5.4.3',
  E: '1.2.840.113549.1.9.1',
};
const USAGES = { digitalSignature: 0x80, nonRepudiation: 0x40, keyAgreement: 0x08, keyCertSign: 0x04, cRLSign: 0x02 };
const ALGORITHMS = {
  ec: { sha1: '1.2.840.10045.4.1', sha256: '1.2.840.10045.4.3.2' },
  rsa: { sha1: '1.2.840.113549.1.1.5', sha256: '1.2.840.113549.1.1.11', ripemd160: '1.3.36.3.3.1.2' },
};
export const TRUE = encodeTlv(0x01, Buffer.of(0xff));
export const SHA_256 = der.sequence(der.oid('2.16.840.1.101.3.4.2.1'));
export const digest = (data, hash = 'sha256') => createHash(hash).update(data).digest();
export const generalizedTime = (day, tag = 0x18) =>
  encodeTlv(tag, Buffer.from(new Date(day).toISOString().replace(/[-:T]|\.\d+/g, '')));

/** `C=UT,CN=Root`, in UTF8Strings. */
export function name(text) {
  const parts = text.split(',').map((part) => part.split('='));
  return der.sequence(
    ...parts.map(([type, value]) =>
      der.set(der.sequence(der.oid(ATTRIBUTES[type]), encodeTlv(0x0c, Buffer.from(value)))),
    ),
  );
}

export const extension = (oid, value, critical = false) =>
  der.sequence(der.oid(ExtensionOid[oid] ?? oid), ...(critical ? [TRUE] : []), der.octets(value));

const distributionPoint = (uri) => encodeTlv(0xa0, encodeTlv(0xa0, encodeTlv(0x86, Buffer.from(uri))));

export const ext = {
  usage: (...usages) =>
    extension('keyUsage', der.bits(Buffer.of(usages.reduce((bits, use) => bits | USAGES[use], 0))), true),
  ca: (...pathLength) => extension('basicConstraints', der.sequence(TRUE, ...pathLength.map(der.integer)), true),
  purposes: (...oids) => extension('extendedKeyUsage', der.sequence(...oids.map(der.oid)), true),
  keyPeriod: (from, to) =>
    extension('privateKeyUsagePeriod', der.sequence(generalizedTime(from, 0x80), generalizedTime(to, 0x81))),
  documentTypes: (...types) =>
    extension(
      'documentTypes',
      der.sequence(der.integer(0), der.set(...types.map((type) => encodeTlv(0x13, Buffer.from(type))))),
    ),
  formerName: (text) => extension('issuerAltName', der.sequence(encodeTlv(0xa4, name(text)))),
  crlAt: (uri) => extension('crlDistributionPoints', der.sequence(der.sequence(distributionPoint(uri)))),
  crlFor: (uri) => extension('issuingDistributionPoint', der.sequence(distributionPoint(uri)), true),
};
export const CA_EXTENSIONS = [ext.ca(), ext.usage('keyCertSign', 'cRLSign')];

export const newKeys = (options = {}) => generateKeyPairSync('ec', { namedCurve: 'P-256', ...options });
const spkiOf = ({ publicKey }) => publicKey.export({ format: 'der', type: 'spki' });
export const keyIdOf = (keys) => digest(spkiOf(keys), 'sha1');
const algorithmOf = ({ publicKey }, hash = 'sha256') =>
  der.sequence(der.oid(ALGORITHMS[publicKey.asymmetricKeyType][hash]));
const authorityKeyId = (keys) => extension('authorityKeyId', der.sequence(encodeTlv(0x80, keyIdOf(keys))));
const signed = (tbs, keys, algorithm, hash = 'sha256') =>
  der.sequence(tbs, algorithm, der.bits(sign(hash, tbs, keys.privateKey)));

let lastSerial = 0x1000;

/** A party with keys, a name and a certificate. Without an issuer it is self-signed. */
export function certify(subject, issuer, options = {}) {
  const { keys = newKeys(), from = '2020-01-01', to = '2040-01-01', extensions = [], hash, keyIds = true } = options;
  const by = issuer ?? { keys, subject };
  const algorithm = options.algorithm ?? algorithmOf(by.keys, hash);
  const all = [
    ...(keyIds ? [extension('subjectKeyId', der.octets(keyIdOf(keys))), authorityKeyId(by.keys)] : []),
    ...extensions,
  ];
  const tbs = der.sequence(
    encodeTlv(0xa0, der.integer(2)),
    options.serial ? encodeTlv(0x02, options.serial) : der.integer(++lastSerial),
    algorithm,
    name(options.issuerName ?? by.subject),
    der.sequence(generalizedTime(from), generalizedTime(to)),
    name(subject),
    options.spki ?? spkiOf(keys),
    ...(all.length > 0 ? [encodeTlv(0xa3, der.sequence(...all))] : []),
  );
  const raw = signed(tbs, options.signWith ?? by.keys, options.outerAlgorithm ?? algorithm, hash);
  return { keys, subject, certificate: parseCertificate(raw) };
}

export const authority = (subject, issuer, options = {}) =>
  certify(subject, issuer, { extensions: CA_EXTENSIONS, ...options });
export const signer = (issuer, { subject = 'C=UT,CN=Signer', more = [], ...options } = {}) =>
  certify(subject, issuer, { extensions: [ext.usage('digitalSignature'), ...more], ...options });
export const anchor = ({ certificate }, purpose = 'csca', more = {}) => ({
  certificate,
  purpose,
  source: 'test',
  ...more,
});

/** `revoked` holds parties, or serial numbers' bytes. */
export function crl(issuer, revoked = [], options = {}) {
  const { from = '2025-12-01', to = '2026-02-01', revokedAt = from, extensions = [], entryExtensions = [] } = options;
  const tail = [generalizedTime(revokedAt), ...(entryExtensions.length > 0 ? [der.sequence(...entryExtensions)] : [])];
  const entries = revoked.map((party) =>
    der.sequence(encodeTlv(0x02, party.certificate?.serialNumber ?? party), ...tail),
  );
  const tbs = der.sequence(
    der.integer(1),
    algorithmOf(issuer.keys),
    name(issuer.subject),
    generalizedTime(from),
    ...(to ? [generalizedTime(to)] : []),
    ...(entries.length > 0 ? [der.sequence(Buffer.concat(entries))] : []),
    encodeTlv(0xa0, der.sequence(authorityKeyId(issuer.keys), ...extensions)),
  );
  return parseCrl(signed(tbs, options.signWith ?? issuer.keys, algorithmOf(issuer.keys)));
}

export const CONTENT_TYPE = '2.23.136.1.1.1';
export const attribute = (arc, ...values) => der.sequence(der.oid(`1.2.840.113549.1.9.${arc}`), der.set(...values));
export const attributesFor = (content, type = CONTENT_TYPE) => [
  attribute(3, der.oid(type)),
  attribute(4, der.octets(digest(content))),
];

/** `ber` uses indefinite lengths, and cuts the content in two. */
export function signedData(party, content, options = {}) {
  const {
    contentType = CONTENT_TYPE,
    attributes = attributesFor(content, contentType),
    embedded = [party],
    ber,
  } = options;
  const wrap = (tag, ...parts) =>
    ber ? Buffer.concat([Buffer.of(tag, 0x80), ...parts, Buffer.of(0, 0)]) : encodeTlv(tag, ...parts);
  const { issuer, serialNumber } = party.certificate;
  const signerInfo = wrap(
    0x30,
    der.integer(1),
    options.id ?? der.sequence(issuer.raw, encodeTlv(0x02, serialNumber)),
    options.digestAlgorithm ?? SHA_256,
    ...(attributes ? [wrap(0xa0, ...attributes)] : []),
    options.algorithm ?? algorithmOf(party.keys),
    der.octets(sign('sha256', attributes ? encodeTlv(0x31, ...attributes) : content, party.keys.privateKey)),
  );
  const octets = ber
    ? wrap(0x24, der.octets(content.subarray(0, 3)), der.octets(content.subarray(3)))
    : der.octets(content);
  const body = wrap(
    0x30,
    der.integer(3),
    der.set(SHA_256),
    wrap(0x30, der.oid(contentType), wrap(0xa0, octets)),
    ...(embedded.length > 0 ? [wrap(0xa0, ...embedded.map((item) => item.certificate?.raw ?? item))] : []),
    wrap(0x31, signerInfo),
  );
  return wrap(0x30, der.oid('1.2.840.113549.1.7.2'), wrap(0xa0, body));
}
