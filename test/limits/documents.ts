import { deflateSync } from 'node:zlib';
import { TrustStore, coseCertificateChain, decodeCbor, der, encodeCbor, encodeTlv, parseCoseSign1 } from '#pki';
import {
  MDL_DOC_TYPE,
  describeDocumentFile,
  parseMrz,
  parseRequestProfile,
  parseRequestProfiles,
  parseSecurityInfos,
  passportFilesFrom,
  verifyCardSignature,
  verifyPassport,
  decodeSod,
} from '#protocols';
import { createSpecimenPki, issuePassport, signSod } from '#specimens';
import { readScan } from '../../apps/reader-agent/src/drivers/scanners/text/read-scan.js';
import { hostSpellings } from '../../apps/reader-agent/src/drivers/scanners/text/keyboard.js';
import { COMMAND, decodeMessage } from '../../libs/messaging/src/events/messages.js';
import { decodeEidGroup, tagOf } from '../../libs/protocols/src/eid/data-groups.js';
import { decodePersonsToNotify } from '../../libs/protocols/src/emrtd/lds/details.js';
import { parseDeviceEngagement } from '../../libs/protocols/src/mdoc/engagement/device-engagement.js';
import { parseNdef } from '../../libs/protocols/src/mdoc/engagement/ndef.js';
import { engagementFromQr } from '../../libs/protocols/src/mdoc/engagement/qr.js';
import { asCborItem } from '../../libs/protocols/src/mdoc/server/json.js';
import { edited, issuer, respond, verify } from '../../libs/protocols/src/mdoc/testing/presentation.js';
import { exportLines } from '../../libs/store/src/audit/input.js';
import { at, json, key } from '../fuzz/targets/common.js';
import { type Trial, repeated, sized } from './trial.js';

const pki = createSpecimenPki({ at, csca: { key }, signer: { key } });
const trust = new TrustStore(pki.trust());
const { files } = issuePassport(pki, { portrait: { bytes: 1 } });
const count = <T>(length: number, make: (index: number) => T) => Array.from({ length }, (_, index) => make(index));

/** Anyone can sign a data group, and it is decoded before its signer is found to be unknown. */
const signedGroup = (shape: string, number: number, make: (length: number) => Buffer): Trial => ({
  limit: "A passport's file",
  shape,
  make(length) {
    const dataGroups = new Map(files.dataGroups).set(number, make(length - 32));
    return { ...files, dataGroups, sod: signSod(pki.signer, dataGroups) };
  },
  run: (signed) => void JSON.stringify(verifyPassport({ files: signed }, { trust, at })),
});

const PASSPORTS: Trial[] = [
  signedGroup('a name of fillers', 11, (length) =>
    encodeTlv(0x6b, encodeTlv(0x5f0e, Buffer.from(`A${'<'.repeat(length)}B`))),
  ),
  signedGroup('other names', 11, (length) => encodeTlv(0x6b, repeated('\x5f\x0f\x02AB', length / 5))),
  signedGroup('persons to notify', 16, (length) =>
    encodeTlv(0x70, repeated(Buffer.from('a1055f51024142', 'hex'), length / 7)),
  ),
  signedGroup('portraits', 5, (length) => encodeTlv(0x65, repeated(Buffer.from('5f4002ffd8', 'hex'), length / 5))),
  signedGroup('segments of a JPEG', 5, (length) =>
    encodeTlv(0x65, encodeTlv(0x5f40, Buffer.of(0xff, 0xd8), repeated(Buffer.from('ffe00002', 'hex'), length / 4))),
  ),
  signedGroup('empty templates', 2, (length) =>
    encodeTlv(0x75, encodeTlv(0x7f61, der.integer(1), repeated(Buffer.from('7f6000', 'hex'), length / 3))),
  ),
  {
    limit: 'Elements in one template of a data group',
    shape: 'persons',
    make: (length) => encodeTlv(0x70, repeated(Buffer.from('a1055f51024142', 'hex'), length)),
    run: decodePersonsToNotify,
    refusal: /elements/,
  },
  {
    limit: "A passport's file",
    shape: 'hex',
    make: (length) => Buffer.alloc(length, '6B '),
    run: (file) => describeDocumentFile(file, at),
  },
  {
    limit: ["A passport's file", 1],
    shape: 'unknown objects',
    make: (length) => [
      { name: 'sod', bytes: files.sod },
      ...count(length, (index) => ({ name: `${index}`, bytes: Buffer.of(1, 1, index) })),
    ],
    run: passportFilesFrom,
    refusal: /more than/,
  },
  {
    limit: 'Hashes in EF.SOD',
    shape: 'numbered on',
    make: (length) => signSod(pki.signer, new Map(count(length, (index) => [index + 1, Buffer.of(index)]))),
    run: decodeSod,
    refusal: /hashes/,
  },
  {
    limit: 'Security infos in a file',
    shape: 'unknown ones',
    make: (length) => encodeTlv(0x31, repeated(der.sequence(der.oid('1.2.3'), der.integer(1)), length)),
    run: parseSecurityInfos,
    refusal: /entries/,
  },
  {
    limit: 'The text of an MRZ',
    shape: 'fillers',
    make: (length) => 'P'.padStart(length, '<'),
    run: parseMrz,
    refusal: /longer than/,
  },
  {
    limit: 'A compressed text of an eID card',
    shape: 'one letter',
    make: (length) => {
      const text = sized(length, (value) => encodeTlv(0x0c, value));
      return encodeTlv(tagOf('residencePermit1'), encodeTlv(0xa2, der.octets(deflateSync(text))));
    },
    run: (file) => void decodeEidGroup('residencePermit1', file),
    refusal: /longer than/,
  },
  {
    limit: 'Data that a signature card signs',
    shape: 'to verify',
    make: (length) => ({
      data: Buffer.alloc(length),
      signature: Buffer.alloc(64, 1),
      certificates: [pki.signer.certificate],
    }),
    run: (document) => verifyCardSignature(document, { trust, at }),
    refusal: /more than/,
  },
  {
    limit: ['A signature to verify', 1],
    shape: 'certificates',
    make: (length) => ({
      data: Buffer.of(1),
      signature: Buffer.alloc(64, 1),
      certificates: Array(length).fill(pki.signer.certificate),
    }),
    run: (document) => verifyCardSignature(document, { trust, at }),
    refusal: /more than/,
  },
];

const genuine = respond(issuer.issue({ portraitBytes: 1 }));
const withElements = (elements) => {
  const document = issuer.issue({ portraitBytes: 1, elements });
  return respond({ ...document, items: document.items.map((item) => ({ ...item, volunteered: true })) });
};
const judge = (response) =>
  verify(response)
    .checks.map(({ message }) => message)
    .join();
const requesting = (documents) => parseRequestProfile('test', { documents });
const asked = (length) => ({ a: Object.fromEntries(count(length, (index) => [`e${index}`, {}])) });

const MDOCS: Trial[] = [
  {
    limit: 'An mdoc response',
    shape: 'a portrait',
    make: (length) => sized(length, (portrait) => withElements({ portrait })),
    run: judge,
  },
  {
    limit: 'An mdoc response',
    shape: 'a name of spaces',
    make: (length) => withElements({ family_name: 'A'.padStart(length - 20_000) }),
    run: judge,
  },
  {
    limit: 'An mdoc response',
    shape: 'an unknown member',
    make: (length) => sized(length, (more) => edited(genuine, (_, all) => (all.more = more))),
    run: judge,
    refusal: /longer than/,
  },
  {
    limit: ['An mdoc response', 1],
    shape: 'documents',
    make: (length) => edited(genuine, (one, all) => (all.documents = Array(length).fill(one))),
    run: judge,
    refusal: /more than 16/,
  },
  {
    limit: ['An mdoc response', 2],
    shape: 'elements',
    make: (length) =>
      withElements(Object.fromEntries(count(length - issuer.issue().items.length, (index) => [`e${index}`, index]))),
    run: judge,
    refusal: /more than 512/,
  },
  {
    limit: 'CBOR items in those elements',
    shape: 'driving privileges',
    make: (length) =>
      withElements({ driving_privileges: Array(Math.floor((length - 1000) / 3)).fill({ vehicle_category_code: 'B' }) }),
    run: judge,
  },
  {
    limit: 'Certificates in `x5chain`',
    shape: 'copies',
    make: (length) =>
      decodeCbor(
        encodeCbor([
          Buffer.from('a10126', 'hex'),
          new Map([[33, Array(length).fill(pki.signer.certificate)]]),
          null,
          Buffer.alloc(64),
        ]),
      ),
    run: (item) => coseCertificateChain(parseCoseSign1(item)),
    refusal: /x5chain/,
  },
  {
    limit: 'Depth of an element in a JWT',
    shape: 'arrays',
    make: (depth) => JSON.parse('['.repeat(depth) + 0 + ']'.repeat(depth)),
    run: (value) => asCborItem(value),
    refusal: /nested/,
  },
  {
    limit: 'An NDEF message',
    shape: 'empty records',
    make: (length) => Buffer.alloc(length, '\x10\0\0').fill(0x90, 0, 1),
    run: parseNdef,
    refusal: /longer than/,
  },
  {
    limit: 'A DeviceEngagement',
    shape: 'an unknown member',
    make: (length) => sized(length, (more) => encodeCbor({ more })),
    run: parseDeviceEngagement,
    refusal: /longer than/,
  },
  {
    limit: 'A QR code',
    shape: 'letters',
    make: (length) => 'mdoc:'.padEnd(length, 'A'),
    run: engagementFromQr,
    refusal: /more than/,
  },
  ...Object.entries({
    fillers: '<',
    rows: `${'<'.repeat(30)}\n`,
    'confusable letters': `P<UTO${'O'.repeat(39)}\n`,
  }).map(([shape, fill]) => ({
    limit: 'A QR code',
    shape: `a scan of ${shape}`,
    make: (length) => ''.padEnd(length, fill),
    run: (text) => readScan(text, { spellings: hostSpellings() }),
  })),
  {
    limit: 'Documents of a request profile',
    shape: 'of one element',
    make: (length) => count(length, (index) => ({ docType: `d${index}`, nameSpaces: asked(1) })),
    run: requesting,
    refusal: /must ask/,
  },
  {
    limit: ['Documents of a request profile', 1],
    shape: 'elements',
    make: (length) => [{ docType: MDL_DOC_TYPE, nameSpaces: asked(length) }],
    run: requesting,
    refusal: /at most/,
  },
  {
    limit: 'A file of request profiles',
    shape: 'short ones',
    make(length) {
      const profiles = count(Math.floor(length / 80), (index) => [
        `p${index}`,
        index % 2 ? { sequence: ['identity'] } : { documents: [{ docType: 'd', nameSpaces: asked(1) }] },
      ]);
      return Buffer.from(String(json({ version: 1, profiles: Object.fromEntries(profiles) })).padEnd(length));
    },
    run: parseRequestProfiles,
    refusal: /bytes/,
  },
  {
    limit: 'A line of an audit export',
    shape: 'letters',
    make: (length) => [repeated('A', length)],
    run: (chunks) => exportLines(chunks).next(),
    refusal: /more than/,
  },
  {
    limit: 'A line of an audit export',
    shape: 'carriage returns',
    make: (length) => [Buffer.alloc(length, `${'\r'.repeat(length / 100)}A`)],
    run: (chunks) => exportLines(chunks).next(),
  },
  {
    limit: 'Parts of a sealed message',
    shape: 'empty ones',
    make(parts) {
      const head = json({ kind: 'engage' });
      const bytes = Buffer.concat([Buffer.alloc(8), head, Buffer.alloc(4 * parts)]);
      bytes.writeUInt32BE(head.length, bytes.writeUInt32BE(1 + parts));
      return bytes;
    },
    run: (bytes) => (decodeMessage(COMMAND, bytes) ? '' : 'refused'),
    refusal: /refused/,
  },
];

export const DOCUMENT_TRIALS = [...PASSPORTS, ...MDOCS];
