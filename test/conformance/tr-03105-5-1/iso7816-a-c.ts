// Selecting the application, BAC with its secure messaging, and reading files.
import assert from 'node:assert/strict';
import { TrustStore } from '#pki';
import { Ins, Refusal, Sw } from '../../../libs/specimens/src/chip/apdu.js';
import { readBinary } from '../../../libs/specimens/src/chip/file-commands.js';
import { unit } from '../plan.js';
import { BAC, PLAIN } from './configurations.js';
import { faceRecord } from './biometric-edits.js';
import { DEFAULT_ISSUER } from './issuers.js';
import { Because, commandsOf, fails, grave, named, succeeds, tolerated } from './trials.js';

const openedBy =
  (protocol: string) =>
  ({ data }) =>
    assert.equal(data.chip.access.protocol, protocol);
const answering = (...answers) => ({ ...BAC, chip: { answers } });
const spoiling = (kind) => ({ ...BAC, chip: { secureMessagingFault: { kind } } });
const BROKEN = /EF.SOD: secure messaging keeps breaking/;

export const selection = unit('ISO7816_A', 'Selecting the application', 3, [
  [1, 'A chip without access control', succeeds(PLAIN, openedBy('none'))],
  [2, 'A chip with BAC', succeeds(BAC, openedBy('BAC'))],
  [
    3,
    'The application cannot be selected',
    fails(answering({ ins: Ins.Select, p1: 0x04, status: Sw.FileNotFound }), 'aborted:unsupported-document', /6A82/),
  ],
]);

const withCrl = (revoked: (signer) => object) => () => {
  const { pki } = DEFAULT_ISSUER();
  return { pki, trust: new TrustStore(pki.trust({ revoked: [revoked(pki.signer)] })) };
};

export const basicAccess = unit('ISO7816_B', 'Basic access control', 10, [
  [
    1,
    "The chip's answer has a wrong MAC",
    fails({ ...BAC, chip: { bacFault: 'wrong-mac' } }, 'aborted:chip-error', /wrong MAC/),
  ],
  [
    2,
    "The chip's answer encrypts another challenge",
    fails({ ...BAC, chip: { bacFault: 'wrong-challenge' } }, 'aborted:chip-error', /not to this challenge/),
  ],
  [
    3,
    'The chip refuses the authentication',
    fails(
      answering({ ins: Ins.ExternalAuthenticate, status: Sw.AuthenticationFailed }),
      'aborted:access-denied',
      /6300/,
    ),
  ],
  [
    4,
    'The chip reports an error of secure messaging',
    fails(
      answering({ ins: Ins.ReadBinary, status: Sw.SmObjectWrong, bare: true }),
      'aborted:chip-error',
      /keeps breaking, status 6988/,
    ),
  ],
  [5, 'Protected answers lack the MAC', fails(spoiling('no-mac'), 'aborted:chip-error', BROKEN)],
  [
    6,
    'Protected answers lack the cryptogram',
    fails(spoiling('no-cryptogram'), 'aborted:chip-error', /EF.SOD: it ends before/),
  ],
  [
    7,
    'Protected answers lack the status',
    tolerated(
      Because.bareStatus,
      fails(spoiling('no-status'), 'conformity:status-not-protected', /leaves the status out/),
    ),
  ],
  [8, 'Protected answers have a wrong MAC', fails(spoiling('wrong-mac'), 'aborted:chip-error', BROKEN)],
  [
    9,
    'Protected answers have a cryptogram that does not decrypt',
    fails(spoiling('bad-padding'), 'aborted:chip-error', BROKEN),
  ],
  [
    10,
    'A CRL is consulted',
    named(
      'the signer is listed',
      fails({ ...BAC, issuer: withCrl((signer) => signer) }, 'revocation:signer-revoked', /revoked/),
    ),
    named('another is listed', succeeds({ ...BAC, issuer: withCrl(() => ({ serialNumber: Buffer.of(1) })) })),
  ],
]);

/** Refuses with 6B00 whatever reaches past the end of the file. */
const strictAtTheEnd = ({ ins }) =>
  ins === Ins.ReadBinary
    ? (chip, command, room) => {
        const reply = readBinary(chip, command, room);
        if (reply.data!.length < Math.min(command.le, room)) {
          throw new Refusal(Sw.WrongOffset);
        }
        return reply;
      }
    : undefined;

const hasAnswered =
  (status: number, mask = 0xffff) =>
  (_, chip) =>
    assert.ok(
      commandsOf(chip, Ins.ReadBinary).some((command) => (command.status & mask) === status),
      'the end was never met',
    );

const portraitOf = (bytes: number, shows?: (chip) => void) =>
  succeeds({ ...BAC, portrait: { bytes } }, ({ data }, chip) => {
    assert.ok(Buffer.from(data.faces[0].base64, 'base64').length >= bytes);
    shows?.(chip);
  });

const withUnusedSpace = (files) => files.map((file) => ({ ...file, size: file.size + 1000 }));
const startsInside = (_, chip) => {
  const longest = chip.contents.files.dataGroups.get(2).length;
  const offsets = commandsOf(chip, Ins.ReadBinary).map(({ p1, p2 }) => (p1 & 0x80 ? p2 : (p1 << 8) | p2));
  assert.ok(Math.max(...offsets) < longest, 'a read starts past the end of the data');
};

export const reading = unit('ISO7816_C', 'Reading files', 8, [
  [
    1,
    'A file cannot be selected',
    named(
      'DG2',
      fails({ ...BAC, chip: { fileStatus: { DG2: Sw.FileNotFound } } }, 'data-integrity:group-withheld', /DG2/),
    ),
    named(
      'EF.SOD',
      fails({ ...BAC, chip: { fileStatus: { SOD: Sw.FileNotFound } } }, 'aborted:chip-error', /EF.SOD is absent/),
    ),
    named(
      'EF.COM',
      tolerated(
        Because.com,
        fails({ ...BAC, chip: { fileStatus: { COM: Sw.FileNotFound } } }, 'conformity:com-malformed', /missing/),
      ),
    ),
  ],
  [2, 'A file of more than 32 KB', portraitOf(40_000)],
  [3, 'Files are larger than their data', succeeds({ ...BAC, layout: withUnusedSpace }, startsInside)],
  [
    4,
    'The end of a file is told by 6B00',
    succeeds({ ...BAC, handlerFor: strictAtTheEnd }, hasAnswered(Sw.WrongOffset)),
  ],
  [5, 'The end of a file is told by 6282', succeeds({ ...BAC, chip: { pastEnd: '6282' } }, hasAnswered(Sw.EndOfFile))],
  [
    6,
    'The end of a file is told by 6Cxx',
    succeeds({ ...BAC, chip: { pastEnd: '6Cxx' } }, hasAnswered(Sw.WrongLe, 0xff00)),
  ],
  [
    7,
    'Far offsets are read with the odd instruction',
    portraitOf(34_000, (chip) => assert.ok(commandsOf(chip, Ins.ReadBinaryOdd).length > 0)),
  ],
  [
    8,
    "DG2's image has no bytes",
    grave(
      fails(
        { ...BAC, signed: { 2: faceRecord({ image: Buffer.alloc(0) }) } },
        'conformity:group-malformed',
        /ends before its image/,
      ),
    ),
  ],
]);
