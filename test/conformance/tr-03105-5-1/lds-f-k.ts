// The files that announce keys and capabilities: DG14, EF.CVCA, DG15, EF.CardSecurity and EF.ATR/INFO.
import assert from 'node:assert/strict';
import { der, fromHex, standardizedParameters } from '#pki';
import { Ins } from '../../../libs/specimens/src/chip/apdu.js';
import { explicitParameters } from '../../../libs/specimens/src/passport/security-infos.js';
import { unit } from '../plan.js';
import { CAM, type Configuration, EAC, withRsaAa } from './configurations.js';
import { Arc, at, entries, followedBy, overwritten, removed, replaced, value } from './edits.js';
import { inDg14 } from './iso7816-d-f.js';
import { NO_CVCA, withCvcaFile } from './iso7816-e.js';
import {
  Because,
  commandsOf,
  envelopeFaults,
  fails,
  hasRead,
  proves,
  succeeds,
  tolerated,
  withheld,
} from './trials.js';

const signedAs = (base: Configuration, group: number, edit) => ({ ...base, signed: { [group]: edit } });
const ofDg14 = envelopeFaults(0x6f);
const DG14_UNREADABLE = ['device-authentication:key-not-verified', /DG14 is unverified or unreadable/] as const;

export const dg14 = unit('LDS_F', 'DG14', 7, [
  [1, 'The tag is 6F', fails(signedAs(EAC, 14, ofDg14.tag), ...DG14_UNREADABLE)],
  [2, 'The length is too small', fails(signedAs(EAC, 14, ofDg14.short), 'data-integrity:hash-mismatch', /^DG14/)],
  [3, 'The length is too large', fails(signedAs(EAC, 14, ofDg14.long), 'aborted:chip-error', /DG14: it ends before/)],
  [
    4,
    "The key's identifier is of neither DH nor ECDH",
    fails(
      inDg14(EAC, Arc.key, at([0], value('04007F000702020103'))),
      'conformity:group-malformed',
      /neither DH nor ECDH/,
    ),
  ],
  [
    5,
    "The protocol's identifier is missing",
    fails(inDg14(EAC, Arc.chipAuthentication, at([0], removed)), ...DG14_UNREADABLE),
  ],
  [
    6,
    "The protocol's version is 10",
    fails(
      inDg14(EAC, Arc.chipAuthentication, at([1], value('0A'))),
      'device-authentication:proof-unsupported',
      /of version 1/,
    ),
  ],
  [
    7,
    "The protocol's version is missing",
    fails(inDg14(EAC, Arc.chipAuthentication, at([1], removed)), 'conformity:group-malformed', /malformed entry/),
  ],
]);

const untagged = () => overwritten(0, '00')(Buffer.from(`\x42\x0d${EAC.terminals!().pki.root.holderReference}`));
const withoutTrustPoints = ({ terminalAuthentication }) => ({
  terminalAuthentication: { ...terminalAuthentication, trustPoints: [] },
});

export const cvca = unit('LDS_G', 'EF.CVCA', 2, [
  [1, 'The reference has the tag 00', withheld(withCvcaFile(untagged), ...NO_CVCA)],
  [
    2,
    'The chip has no trust point, and the file is all zeros',
    withheld({ ...EAC, contents: withoutTrustPoints }, ...NO_CVCA),
  ],
]);

const EAC_AA = withRsaAa(EAC, 'sha224');
const ofDg15 = envelopeFaults(0x70);

export const dg15 = unit('LDS_I', 'DG15', 3, [
  [1, 'The tag is 70', fails(signedAs(EAC_AA, 15, ofDg15.tag), 'conformity:group-malformed', /DG15 has tag 70/)],
  [2, 'The length is too small', fails(signedAs(EAC_AA, 15, ofDg15.short), 'data-integrity:hash-mismatch', /^DG15/)],
  [
    3,
    'The length is too large',
    fails(signedAs(EAC_AA, 15, ofDg15.long), 'aborted:chip-error', /DG15: it ends before/),
  ],
]);

const DIFFERS = ['conformity:card-security-wrong', /does not repeat what EF.CardAccess says/] as const;
const TWO_OFFERS: Configuration = { ...CAM, pace: [...CAM.pace!, { variant: 'ECDH-GM-AES-128', explicit: true }] };
const GENERIC_MAPPING = `${Arc.pace}.2`;
/** Of the two entries of the mapping, that with the domain parameters has no arc for the cipher. */
const otherCurve = (info: Buffer) =>
  info.length > 30 ? at([1], replaced(explicitParameters(standardizedParameters(12), 'X9.42')))(info) : info;

export const cardSecurity = unit('LDS_J', 'EF.CardSecurity', 4, [
  [
    1,
    'It has an entry more than EF.CardAccess',
    succeeds(
      {
        ...CAM,
        signedInfos: at(
          [0],
          followedBy(der.sequence(der.oid(`${GENERIC_MAPPING}.2`), der.integer(2), der.integer(13))),
        ),
      },
      proves('PACE-CAM', /CAM/),
    ),
  ],
  [
    2,
    'It has an entry less',
    fails({ ...TWO_OFFERS, signedInfos: entries(`${GENERIC_MAPPING}.2`, removed) }, ...DIFFERS),
  ],
  [
    3,
    'It has other domain parameters',
    fails({ ...TWO_OFFERS, signedInfos: entries(GENERIC_MAPPING, otherCurve) }, ...DIFFERS),
  ],
  [
    4,
    "The key's entry lacks its identifier",
    fails(
      { ...CAM, signedInfos: entries(Arc.key, at([0], removed)) },
      'device-authentication:proof-refused',
      /no EF.CardSecurity that can be read/,
    ),
  ],
]);

const withAtrInfo = (hex: string): Configuration => ({
  ...EAC,
  chip: { extendedLength: true },
  layout: (files) =>
    files.map((file) =>
      file.name === 'ATR/INFO' ? { ...file, bytes: fromHex(hex), size: fromHex(hex).length } : file,
    ),
});
const readsUpTo = (limit: number) => (result, chip) => {
  hasRead('fingerprints', 'irises')(result, chip);
  assert.ok(
    commandsOf(chip, Ins.ReadBinary).some(({ extended }) => extended),
    'extended length is not used',
  );
  assert.ok(
    chip.commands.every(({ response }) => response.length <= limit),
    'an answer is longer than the chip allows',
  );
};

export const atrInfo = unit('LDS_K', 'EF.ATR/INFO', 4, [
  [1, 'Lengths of two bytes', succeeds(withAtrInfo('7F66 08 0202 0780 0202 0780'), readsUpTo(0x780))],
  [2, 'Lengths of three bytes', succeeds(withAtrInfo('7F66 0A 0203 010000 0203 010000'), readsUpTo(0x10000))],
  [
    3,
    'One length only',
    fails(withAtrInfo('7F66 04 0202 0780'), 'conformity:atr-info-malformed', /both of its lengths/),
  ],
  [
    4,
    'The tag is 7F65',
    tolerated(
      Because.noLengths,
      fails(withAtrInfo('7F65 08 0202 0780 0202 0780'), 'conformity:atr-info-incomplete', /lacks the extended length/),
    ),
  ],
]);
