import { TrustStore } from '#pki';
import {
  LDS_FILES,
  PROFILES,
  accessKeyFromMrz,
  describeDocumentFile,
  parseMrz,
  resolveMrzDates,
  verifyPassport,
} from '#protocols';
import { createSpecimenPki, issuePassport, signSod, specimenLds2 } from '#specimens';
import { KeyDecoder } from '../../../apps/reader-agent/src/drivers/scanners/key-events.js';
import {
  QR,
  TD1,
  TD2,
  TD3,
  keystrokes,
  rteFrame,
} from '../../../apps/reader-agent/src/drivers/scanners/testing/samples.js';
import { hostSpellings } from '../../../apps/reader-agent/src/drivers/scanners/text/keyboard.js';
import { readScan } from '../../../apps/reader-agent/src/drivers/scanners/text/read-scan.js';
import { decodeCvcaFile } from '../../../libs/protocols/src/eac/cvca-file.js';
import { examineLds2 } from '../../../libs/protocols/src/emrtd/lds2/examine.js';
import { parseCapabilities } from '../../../libs/protocols/src/iso7816/capabilities.js';
import { mutateTlv } from '../mutate/tlv.js';
import { at, key, withEach } from './common.js';

const spellings = hostSpellings();

/** The zone's parser, and what a scanner's text and key strokes go through before it. */
export const mrz = {
  seeds: () => [
    ...[TD1, TD2, TD3].flatMap((rows) => [rows.join('\n'), rteFrame(rows)]).map((text) => Buffer.from(text)),
    ...[QR, '500540', `]Q1${TD3.join('').replace('0', 'O')}`].map((text) => Buffer.from(text)),
    keystrokes('P<1\n'),
  ],
  run: (input) =>
    withEach(
      input,
      (text) => resolveMrzDates(parseMrz(String(text)), at),
      (text) => accessKeyFromMrz(String(text)),
      (text) => readScan(String(text), { spellings }),
      (events) => new KeyDecoder().decode(events),
    ),
};

const pki = createSpecimenPki({ at, csca: { key }, signer: { key } });
const trust = new TrustStore(pki.trust());
const small = { width: 8 };
const passports = [
  { groups: [5, 7, 11, 12, 13, 16], portrait: { bytes: 1 }, fingerprints: small, irises: small },
  {
    mrz: { format: 'TD1', documentNumber: 'SPEC00000002' },
    pace: [{ variant: 'ECDH-GM-AES-128' }, { variant: 'ECDH-CAM-AES-128' }],
    activeAuthentication: { key: { type: 'ec' } },
    groups: [11, 12],
    details: { bcdDates: true },
    portrait: { bytes: 1, encoding: '39794-5' },
    fingerprints: { ...small, encoding: '39794' },
    irises: { ...small, encoding: '39794' },
  },
].map((options) => issuePassport(pki, options).files);

const filesOf = ({ dataGroups, ...others }) => [...dataGroups.values(), ...Object.values(others).filter(Boolean)];

/** One file alone, of any kind. */
export const lds = {
  mutator: mutateTlv,
  seeds: () => [
    ...passports.flatMap(filesOf),
    Buffer.from('420b5554435643413030303031000000', 'hex'),
    Buffer.from('47030001e07f66080202080002020800', 'hex'),
  ],
  run: (input) => withEach(input, (file) => describeDocumentFile(file, at), decodeCvcaFile, parseCapabilities),
};

const OTHER_FILES = { 0x60: 'com', 0x77: 'sod', 0x31: 'cardAccess', 0x30: 'cardSecurity' };

/** A passport with the input in place of the file of that tag. A data group is signed, as a state could sign any. */
export const passport = {
  mutator: mutateTlv,
  seeds: () => passports.flatMap(filesOf),
  run(input) {
    const files = { ...passports[1], dataGroups: new Map(passports[1].dataGroups) };
    const group = [...LDS_FILES.dataGroups.values()].find(({ tag }) => tag === input[0])?.dataGroup;
    if (group) {
      files.sod = signSod(pki.signer, files.dataGroups.set(group, input));
    } else {
      files[OTHER_FILES[input[0]] ?? 'sod'] = input;
    }
    const profile = input.length % 2 === 0 ? PROFILES.default : PROFILES['tr-03135'];
    return verifyPassport({ files }, { trust, at, profile });
  },
};

const records = specimenLds2(pki);
const { certificates } = records['travel-records'];

/** The input as a stamp, a visa, a biometric file and a signer's certificate. */
export const lds2 = {
  mutator: mutateTlv,
  seeds: () => Object.values(records).flatMap((files) => Object.values(files).flatMap((list) => [...list.values()])),
  run(input) {
    const held = (signers, ...fids) => ({
      records: new Map([[0x011a, [...signers, input]], ...fids.map((fid) => [fid, [input]])]),
      files: new Map([[1, input]]),
    });
    const read = new Map([
      ['travel-records', held(certificates, 0x0101)],
      ['visa-records', held(records['visa-records'].certificates, 0x0103)],
      ['additional-biometrics', held(records['additional-biometrics'].certificates)],
    ]);
    return examineLds2(read, { trust, at, documentNumber: 'SPEC00001' });
  },
};
