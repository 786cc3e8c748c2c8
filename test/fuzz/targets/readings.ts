// Whole readings of a specimen card that has one changed file: what was parsed then steers the commands.
import { LDS_FILES } from '#protocols';
import { EidChip, SIGNATURE_MAKERS, signSod } from '#specimens';
import * as eid from '../../../libs/protocols/src/eid/testing/desk.js';
import * as sigg from '../../../libs/protocols/src/sigg/testing/desk.js';
import { chipWith, issueSpecimen, pki, readChip } from '../../support/reading.js';
import { mutateTlv } from '../mutate/tlv.js';

const SECURITY_INFOS = 0x31;

const passport = issueSpecimen({
  portrait: { bytes: 1 },
  pace: [{ variant: 'ECDH-GM-AES-128', parameters: 12 }],
  chipAuthentication: [{ parameters: 12 }],
  activeAuthentication: { key: { type: 'ec', curve: 'P-256' } },
});

function passportFiles(file) {
  const group = [...LDS_FILES.dataGroups.values()].find(({ tag }) => tag === file[0])?.dataGroup;
  const dataGroups = new Map(passport.files.dataGroups).set(group, file);
  const other = { [SECURITY_INFOS]: 'cardAccess', 0x60: 'com' }[file[0]] ?? 'sod';
  return group ? { dataGroups, sod: signSod(pki.signer, dataGroups) } : { [other]: file };
}

export const passportChip = {
  mutator: mutateTlv,
  isReading: true,
  seeds() {
    const { cardAccess, com, sod, dataGroups } = passport.files;
    return [cardAccess, com, sod, dataGroups.get(14), dataGroups.get(15)];
  },
  run: (input) => readChip(passport, chipWith(passport, passportFiles(input)).transmit),
};

export const eidChip = {
  mutator: mutateTlv,
  isReading: true,
  seeds: () => [eid.card.files.cardAccess, eid.card.files.cardSecurity],
  run(input) {
    const files = { ...eid.card.files, [input[0] === SECURITY_INFOS ? 'cardAccess' : 'cardSecurity']: input };
    return eid.read(new EidChip({ ...eid.card.contents, files }));
  },
};

const DESCRIPTORS_FILE = 0x1f00;
const makers = Object.entries(SIGNATURE_MAKERS).filter(([, { descriptors }]) => descriptors);
const descriptorsOf = ([, { descriptors }]) => Buffer.from(descriptors.replace(/[^0-9a-f]/gi, ''), 'hex');
const cards = ['table-g1', 'ecdsa'].map((maker) => sigg.issue({ maker }));
const OPERATIONS = [sigg.SIGN, ...['identify', 'pin-status', 'change-pin', 'read-log'].map((action) => ({ action }))];

export const signatureChip = {
  mutator: mutateTlv,
  isReading: true,
  seeds: () => makers.map(descriptorsOf),
  async run(content) {
    const chip = cards[content.length % cards.length].chip();
    const { files } = chip.memory;
    files.set(DESCRIPTORS_FILE, { ...files.get(DESCRIPTORS_FILE), content });
    const results = [];
    for (const operation of OPERATIONS) {
      chip.reset();
      results.push(await sigg.operate(chip, operation, { answers: [sigg.PIN, sigg.PIN] }));
    }
    return results;
  },
};
