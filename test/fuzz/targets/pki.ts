import {
  CV_ALGORITHMS,
  TrustStore,
  admitTrust,
  checkOcspResponse,
  der,
  describeCertificate,
  describeCrl,
  describeCvFile,
  describeTrustObject,
  encodeCvDescription,
  encodeCvRequest,
  encodeTlv,
  findSignerCertificate,
  judgeCvObjects,
  parseCertificate,
  parseCrl,
  parsePublicKey,
  parseSignedData,
  parseTlvs,
  readCvFile,
  readOctets,
  readOid,
  readSmallInteger,
  readTime,
  readTrustFile,
  softwareTerminalKey,
  unwrapInput,
  verifySignedBy,
  verifySigner,
} from '#pki';
import {
  createMdocIssuer,
  createSectorKey,
  createSpecimenPki,
  createTerminalPki,
  encodeName,
  issueBlockList,
  issueBlockListSigner,
  signCms,
} from '#specimens';
import { DEFECT_LIST_OID, DEVIATION_LIST_OID } from '../../../libs/pki/src/lists/formats/fault-lists.js';
import { MDL, ldif, pem, vicalProvider, zip } from '../../../libs/pki/src/lists/testing/builders.js';
import {
  issueOcspResponse,
  issueOcspSigner,
  issueTlsServer,
} from '../../../libs/specimens/src/mdoc/server/certificates.js';
import { mutateCbor } from '../mutate/cbor.js';
import { mutateTlv } from '../mutate/tlv.js';
import { at, key, only, withEach } from './common.js';

const pki = createSpecimenPki({ at, csca: { key }, signer: { key } });
const issuer = createMdocIssuer({ at });
const csca = parseCertificate(pki.csca.certificate);
const crl = pki.crl({ revoked: [pki.issueSigner({ key })] });

const readLeaf = (object) =>
  withEach(
    object,
    ...[readOid, readSmallInteger, readOctets, readTime].map((read) => only((it) => read(it, 'it'))),
    () => 0,
  );

/** Most reads of a leaf end in an error, so only the first objects of each level are read. */
function walk(objects, depth = 0) {
  for (const object of depth < 40 ? objects.slice(0, 64) : []) {
    readLeaf(object);
    walk(object.constructed ? object.children() : [], depth + 1);
  }
}

export const tlv = {
  mutator: mutateTlv,
  seeds: () => [crl, Buffer.from('7f6180248004010100005f1f01000000', 'hex')],
  run: (input) => walk(parseTlvs(input)),
};

function checkCertificate(input) {
  const certificate = parseCertificate(input);
  new TrustStore({ anchors: [{ certificate, purpose: 'csca', source: 'fuzz' }] });
  return [
    describeCertificate(certificate),
    verifySignedBy(certificate, certificate),
    verifySignedBy(csca, certificate),
  ];
}

function checkCrl(input) {
  const list = parseCrl(input);
  return [describeCrl(list), verifySignedBy(list, csca)];
}

const server = issueTlsServer(issuer, 'issuer.invalid');
const checkOcsp = (input) =>
  checkOcspResponse(input, parseCertificate(server.certificate), {
    issuer: parseCertificate(issuer.iaca.certificate),
    at,
  });

export const x509 = {
  mutator: mutateTlv,
  seeds: () => [
    ...[pki.csca, pki.signer, createSpecimenPki({ at }).csca, issuer.iaca, server].map((one) => one.certificate),
    pki.issueSigner({ key: { type: 'rsa', bits: 1024 } }).certificate,
    pki.rollOver({ key, subject: { C: 'UT', CN: 'Renamed' } }).link,
    crl,
    issueOcspResponse(issuer.iaca, server, { thisUpdate: at, status: 'revoked', responder: issueOcspSigner(issuer) }),
  ],
  run: (input) => withEach(input, checkCertificate, checkCrl, checkOcsp, only(parsePublicKey)),
};

const listSigner = pki.issueMasterListSigner({ key });
const masterList = pki.masterList({ signer: listSigner });

export const cms = {
  mutator: mutateTlv,
  seeds: () => [masterList, ...[{}, { ber: true }].map((how) => signCms(pki.signer, '1.2.3', der.integer(1), how))],
  run(input) {
    const signedData = parseSignedData(input);
    return signedData.signers.map((signer) => {
      const certificate = findSignerCertificate(signedData, signer);
      return certificate && verifySigner(signedData, signer, certificate);
    });
  },
};

function takeAsTrust(input) {
  admitTrust(readTrustFile(input), { at, vouched: 'everything' });
  return describeTrustObject(input);
}

function faultLists() {
  const text = (tag, value) => encodeTlv(tag, Buffer.from(value));
  const signer = [encodeName(pki.csca.subject), der.integer(5)];
  const list = (oid, version, ...entry) =>
    signCms(
      listSigner,
      oid,
      der.sequence(der.integer(version), der.oid('2.16.840.1.101.3.4.2.1'), der.set(der.sequence(...entry))),
    );
  const groups = encodeTlv(0xa0, der.set(der.integer(11)));
  const defects = der.set(encodeTlv(0xa0, der.oid(`${DEFECT_LIST_OID}.2.1`), groups, text(0x81, 'Dates')));
  const period = encodeTlv(0xa4, text(0x18, '20171001000000Z'), text(0x18, '20180201000000Z'));
  const documents = der.sequence(
    text(0x80, 'P<'),
    encodeTlv(0xa1, ...signer),
    period,
    encodeTlv(0xa5, text(0x13, 'X1')),
  );
  return [
    list(DEFECT_LIST_OID, 1, der.sequence(...signer), der.octets(Buffer.alloc(20)), defects),
    list(DEFECT_LIST_OID, 2, der.sequence(encodeTlv(0xa0, ...signer)), defects),
    list(DEVIATION_LIST_OID, 0, documents, der.set(der.sequence(der.oid(`${DEVIATION_LIST_OID}.4`)))),
  ];
}

export const lists = {
  mutator: mutateTlv,
  seeds() {
    const sectors = [{ id: Buffer.alloc(32, 1), revoked: [Buffer.alloc(32, 2), Buffer.alloc(32, 3)] }];
    const block = { at, sectors, signer: issueBlockListSigner(at) };
    const delta = { ...block, type: 'added', version: 2, count: 2, baseId: Buffer.of(1) };
    return [masterList, ...faultLists(), issueBlockList(block), issueBlockList(delta)];
  },
  run: takeAsTrust,
};

export const vical = {
  mutator: mutateCbor,
  seeds() {
    const { certificate, serialNumber } = issuer.iaca;
    const uri = 'https://issuer.invalid/status';
    return [
      vicalProvider(at).vical([{ certificate, serialNumber, ski: Buffer.alloc(20), docType: [MDL] }], {
        nextUpdate: at,
      }),
      issuer.statusList({ uri, statuses: { 3: 1 }, ttlSeconds: 60 }),
      issuer.statusList({ uri, identifiers: [Buffer.of(1)] }),
    ];
  },
  run: takeAsTrust,
};

/** LDIF, ZIP, PEM, hex and base64. */
export const containers = {
  seeds() {
    const download = ldif(['dsc', pki.signer.certificate], ['crl', crl]);
    const texts = [
      pem(crl, 'X509 CRL').repeat(2),
      crl.toString('hex'),
      crl.toString('base64'),
      String(ldif(['crl', crl])),
    ];
    return [
      download,
      zip({ 'a.crl': crl, 'b/c.ldif': download }),
      ...texts.flatMap((text) => [Buffer.from(text), Buffer.from(`\ufeff${text}`, 'utf16le')]),
    ];
  },
  run: (input) => withEach(input, only(unwrapInput), only(readTrustFile)),
};

const description = encodeCvDescription({
  issuerName: 'Issuer',
  subjectName: 'Shop',
  subjectUrl: 'https://shop.invalid',
  termsOfUsage: { format: 'text', content: Buffer.from('Terms') },
  communicationCertificates: [Buffer.alloc(32)],
});
const terminal = { description, sectorKeys: [createSectorKey(key)] };
const terminals = createTerminalPki({ at, key, type: 'authentication', terminal });

export const cv = {
  mutator: mutateTlv,
  async seeds() {
    const inspection = createTerminalPki({ at, key: { type: 'rsa', bits: 1024 }, type: 'inspection' });
    const request = await encodeCvRequest({
      holderReference: 'UTFUZZ00001',
      key: softwareTerminalKey(terminals.terminal.privateKey),
      algorithm: CV_ALGORITHMS.find(({ oid }) => oid === terminals.root.publicKey.algorithm.oid),
      outer: { certificate: terminals.terminal.certificate, sign: async () => Buffer.alloc(64, 1) },
    });
    const chain = [terminals.root, terminals.dv.certificate, terminals.terminal.certificate].map((one) => one.der);
    return [...chain, Buffer.concat(chain), inspection.root.der, request, description, ...terminal.sectorKeys];
  },
  run: (input) =>
    withEach(
      input,
      describeCvFile,
      only((file) => judgeCvObjects(readCvFile(file), [terminals.root], at)),
    ),
};
