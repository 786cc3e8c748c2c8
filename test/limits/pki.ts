import {
  der,
  decodeCbor,
  decodeOid,
  describeCertificate,
  describeCrl,
  encodeTlv,
  parseCertificate,
  parseCrl,
  parseCvCertificate,
  parseCvDescription,
  encodeCvDescription,
  parseName,
  parseSignedData,
  parseStatusList,
  parseTlv,
  parseTlvs,
  readCvFile,
  readSerialNumber,
  readTrustFile,
  readUnsigned,
  unwrapInput,
} from '#pki';
import {
  createMdocIssuer,
  createSpecimenPki,
  createTerminalPki,
  issueBlockList,
  issueBlockListSigner,
  signCms,
} from '#specimens';
import { DEVIATION_LIST_OID, parseFaults } from '../../libs/pki/src/lists/formats/fault-lists.js';
import { pem, zip } from '../../libs/pki/src/lists/testing/builders.js';
import { parseOcspResponse } from '../../libs/pki/src/trust/ocsp-response.js';
import { at, key } from '../fuzz/targets/common.js';
import { type Trial, repeated, sized } from './trial.js';

const pki = createSpecimenPki({ at, csca: { key }, signer: { key } });
const { certificate } = pki.signer;
const crl = pki.crl();

/** The object, with the children of the one at `path` changed. */
export function edited(bytes: Buffer, [index, ...path]: number[], edit: (children: Buffer[]) => Buffer[]): Buffer {
  const object = parseTlv(bytes);
  const children = object.children().map(({ raw }) => raw);
  return encodeTlv(
    object.tag,
    ...(index === undefined ? edit(children) : children.with(index, edited(children.at(index), path, edit))),
  );
}

const extension = (number, value) => der.sequence(der.oid(`1.2.3.${number}`), der.octets(value));
const withExtensions = (...all) => edited(certificate, [0, -1, 0], () => all);
const readCertificate = (bytes) => describeCertificate(parseCertificate(bytes));
const signed = signCms(pki.signer, '1.2.3', der.integer(1));
const problemsIn = (bytes) => readTrustFile(bytes).problems[0]?.message;
const nameOf = (value) => der.sequence(der.set(der.sequence(der.oid('2.5.4.3'), encodeTlv(0x0c, value))));
const deviations = (entries) =>
  der.sequence(der.integer(0), der.oid('2.16.840.1.101.3.4.2.1'), encodeTlv(0x31, entries));
const deviation = (field) =>
  der.sequence(der.sequence(field), der.set(der.sequence(der.oid(`${DEVIATION_LIST_OID}.4`))));
const blockList = issueBlockList({
  at,
  signer: issueBlockListSigner(at),
  sectors: [{ id: Buffer.of(1), revoked: [Buffer.of(1)] }],
});
const withSectors = (sectors) =>
  edited(blockList, [1, 0, 2, 1], ([octets]) => [der.octets(edited(parseTlv(octets).value, [-1], () => [sectors]))]);
const sector = (id, ids) => der.sequence(der.octets(id), der.sequence(ids));

/** `count` values of four bytes, all different, each after `head`. */
function numbered(count: number, head: Buffer, tail = Buffer.alloc(0)): Buffer {
  const bytes = repeated(Buffer.concat([head, Buffer.alloc(4), tail]), count);
  for (let index = 0; index < count; index++) {
    bytes.writeUInt32BE(2 ** 24 + index, index * (head.length + 4 + tail.length) + head.length);
  }
  return bytes;
}

const ENCODINGS: Trial[] = [
  {
    limit: 'Objects inside one ASN.1 object',
    shape: 'nulls',
    make: (count) => repeated('\x05\0', count),
    run: parseTlvs,
    refusal: /holds more/,
  },
  {
    limit: ['Objects inside one ASN.1 object', 1],
    shape: 'nested',
    make: (depth) => Buffer.concat([repeated(Buffer.of(0x30, 0x80), depth), Buffer.alloc(2 * depth)]),
    run: parseTlv,
    refusal: /nested/,
  },
  {
    limit: 'An object identifier',
    shape: 'short arcs',
    make: (length) => repeated('\x01', length),
    run: (bytes) => void decodeOid(bytes),
    refusal: /identifier/,
  },
  {
    limit: ['An object identifier', 1],
    shape: 'an integer',
    make: (length) => parseTlv(encodeTlv(0x02, repeated('A', length))),
    run: (integer) => readUnsigned(integer, 'it'),
    refusal: /./,
  },
  {
    limit: 'CBOR',
    shape: 'text',
    make: (length) =>
      Buffer.concat([
        Buffer.of(0x7a),
        Buffer.from((length - 5).toString(16).padStart(8, '0'), 'hex'),
        repeated('A', length - 5),
      ]),
    run: decodeCbor,
    refusal: /longer/,
  },
  {
    limit: ['CBOR', 1],
    shape: 'nested',
    make: (depth) => Buffer.alloc(depth, 0x81).fill(0, depth - 1),
    run: decodeCbor,
    refusal: /nested/,
  },
  {
    limit: ['CBOR', 2],
    shape: 'a map',
    make: (items) =>
      Buffer.concat([
        Buffer.of(0x9f, 0xbf),
        numbered((items - 2) >> 1, Buffer.of(0x44), Buffer.of(0)),
        Buffer.of(0xff),
        Buffer.alloc(items % 2),
        Buffer.of(0xff),
      ]),
    run: decodeCbor,
    refusal: /items/,
  },
];

const CERTIFICATES: Trial[] = [
  {
    limit: 'A certificate',
    shape: 'one extension',
    make: (length) => sized(length, (value) => withExtensions(extension(1, value))),
    run: readCertificate,
    refusal: /larger|longer/,
  },
  {
    limit: 'A certificate',
    shape: 'alternative names',
    make: (length) =>
      withExtensions(
        der.sequence(
          der.oid('2.5.29.17'),
          der.octets(der.sequence(repeated(Buffer.of(0x82, 1, 0x41), length / 3 - 200))),
        ),
      ),
    run: readCertificate,
  },
  {
    limit: 'Its extensions',
    shape: 'unknown ones',
    make: (count) =>
      withExtensions(...Array.from({ length: count }, (_, number) => extension(number, Buffer.of(5, 0)))),
    run: readCertificate,
    refusal: /extensions/,
  },
  {
    limit: 'A name',
    shape: 'spaces',
    make: (length) => parseTlv(sized(length, (value) => nameOf(Buffer.concat([value, Buffer.from('x')])), ' ')),
    run: parseName,
    refusal: /./,
  },
  {
    limit: 'A serial number',
    shape: 'digits',
    make: (length) => parseTlv(encodeTlv(0x02, repeated('A', length))),
    run: readSerialNumber,
    refusal: /./,
  },
  {
    limit: 'A CRL',
    shape: 'entries of a real size',
    make(length) {
      const entries = numbered(
        Math.floor((length - 400) / 80),
        Buffer.of(0x30, 78, 0x02, 61),
        Buffer.concat([Buffer.alloc(57), Buffer.from('\x17\x0d260101000000Z')]),
      );
      return sized(length, (value) =>
        edited(crl, [0], (fields) => [
          ...fields.slice(0, 5),
          der.sequence(entries),
          encodeTlv(0xa0, der.sequence(extension(1, value))),
        ]),
      );
    },
    run: (bytes) => describeCrl(parseCrl(bytes)),
    refusal: /larger|longer/,
  },
  {
    limit: 'Signers of signed data',
    shape: 'copies',
    make: (count) => edited(signed, [1, 0, -1], ([one]) => [repeated(one, count)]),
    run: parseSignedData,
    refusal: /signers/,
  },
  {
    limit: ['Signers of signed data', 1],
    shape: 'certificates',
    make: (count) => edited(signed, [1, 0, 3], ([one]) => [repeated(one, count)]),
    run: parseSignedData,
    refusal: /certificates/,
  },
  {
    limit: 'Signed attributes',
    shape: 'an unknown one',
    make: (length) =>
      edited(signed, [1, 0, -1, 0], (fields) =>
        fields.with(
          3,
          sized(length, (value) =>
            edited(fields[3], [], (all) => [...all, der.sequence(der.oid('1.2.3'), der.set(der.octets(value)))]),
          ),
        ),
      ),
    run: parseSignedData,
    refusal: /attributes/,
  },
  {
    limit: 'An OCSP response',
    shape: 'nulls',
    make: (length) => sized(length, der.sequence, '\x05\0'),
    run: parseOcspResponse,
    refusal: /larger|longer/,
  },
  {
    limit: 'A CV certificate or request',
    shape: 'empty objects',
    make: (length) => sized(length, (value) => encodeTlv(0x7f21, value), '\x42\0'),
    run: parseCvCertificate,
    refusal: /at most/,
  },
  {
    limit: 'A certificate description',
    shape: 'terms',
    make: (length) =>
      sized(length, (content) =>
        encodeCvDescription({ issuerName: 'A', subjectName: 'B', termsOfUsage: { format: 'text', content } }),
      ),
    run: parseCvDescription,
    refusal: /at most/,
  },
  {
    limit: 'A file of a terminal PKI',
    shape: 'names of curves',
    make: (length) => Buffer.alloc(length, '\x06\x08ABCDEFGH'),
    run: readCvFile,
    refusal: /larger/,
  },
  {
    limit: ['A file of a terminal PKI', 1],
    shape: 'certificates',
    make: (count) => repeated(createTerminalPki({ at, key, type: 'inspection' }).dv.certificate.der, count),
    run: readCvFile,
    refusal: /objects/,
  },
];

const TRUST: Trial[] = [
  ...Object.entries({
    'base64 in lines': `${'Z'.repeat(64)}\r\n`,
    'hex with spaces': '30 ',
    'PEM marks': '-----BEGIN A-----\n',
  }).map(([shape, fill]) => ({
    limit: 'A file of trust data',
    shape,
    make: (length) => Buffer.alloc(length, fill),
    run: problemsIn,
    refusal: /larger than 256/,
  })),
  {
    limit: 'Blocks of PEM in a file',
    shape: 'of one byte',
    make: (count) => repeated(pem(Buffer.of(1)), count),
    run: unwrapInput,
    refusal: /PEM blocks/,
  },
  {
    limit: ['Blocks of PEM in a file', 1],
    shape: 'without ends',
    make: (count) => repeated('-----BEGIN A-----', count),
    run: (text) => unwrapInput(text, () => undefined),
    refusal: /damaged/,
  },
  {
    limit: ['Single certificates in a file', 1],
    shape: 'CRLs in PEM',
    make: (count) => repeated(pem(crl, 'X509 CRL'), count),
    run: problemsIn,
    refusal: /lists and CRLs/,
  },
  {
    limit: ['Single certificates in a file', 2],
    shape: 'unreadable blocks',
    make: (count) => repeated(pem(Buffer.of(1)), count),
    run: problemsIn,
    refusal: /unreadable parts/,
  },
  {
    limit: 'An entry of an LDIF',
    shape: 'folded lines',
    make: (length) =>
      sized(length, (value) => Buffer.concat([Buffer.from('dn: c=UT\nnote: '), value]), `${'A'.repeat(75)}\n `),
    run: problemsIn,
    refusal: /larger than 32/,
    slack: 256 * 1024,
  },
  {
    limit: 'Members of a ZIP file',
    shape: 'notes',
    make: (count) => zip(Object.fromEntries(Array.from({ length: count }, (_, name) => [name, '?']))),
    run: problemsIn,
    refusal: /members/,
  },
  {
    limit: 'Entries of a master',
    shape: 'deviations',
    make: (count) => deviations(repeated(deviation(encodeTlv(0x82, Buffer.alloc(20))), count)),
    run: (list) => parseFaults('deviation-list', list),
    refusal: /entries/,
  },
  {
    limit: 'Entries of a master',
    shape: 'as many fillers in a document type',
    make: (count) => deviations(deviation(encodeTlv(0x80, repeated('<', count), Buffer.from('P')))),
    run: (list) => parseFaults('deviation-list', list),
  },
  {
    limit: 'Entries of a block list',
    shape: 'one sector',
    make: (count) => withSectors(sector(Buffer.of(1), numbered(count, Buffer.of(4, 4)))),
    run: problemsIn,
    refusal: /entries/,
  },
  {
    limit: ['Entries of a block list', 1],
    shape: 'sectors',
    make: (count) =>
      withSectors(
        Buffer.concat(Array.from({ length: count }, (_, id) => sector(Buffer.from(`${id}`), der.octets(Buffer.of(1))))),
      ),
    run: problemsIn,
    refusal: /sectors/,
  },
  {
    limit: 'A status list',
    shape: 'zeros',
    make: (size) => createMdocIssuer({ at }).statusList({ uri: 'https://issuer.invalid', statuses: {}, bits: 8, size }),
    run: (list) => parseStatusList(list).statusAt(0),
    refusal: /inflates/,
  },
];

export const PKI_TRIALS = [...ENCODINGS, ...CERTIFICATES, ...TRUST];
