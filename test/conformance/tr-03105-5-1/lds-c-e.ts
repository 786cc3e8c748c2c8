// The face, the fingers and the irises.
import assert from 'node:assert/strict';
import { der } from '#pki';
import { unit } from '../plan.js';
import {
  Face,
  Header,
  dataBlock,
  faceRecord,
  fingerImages,
  headerField,
  instanceCount,
  irisImages,
  record,
} from './biometric-edits.js';
import { BAC, EAC } from './configurations.js';
import { type Edit, all, at, followedBy, overwritten, removed, replaced, value } from './edits.js';
import { jpeg2000, wsq } from './images.js';
import { Because, envelopeFaults, fails, grave, succeeds, tolerated, withheld } from './trials.js';

const FIELDS = { 2: 'faces', 3: 'fingerprints', 4: 'irises' };
const edited = (group: number, edit: Edit) => ({ ...(group === 2 ? BAC : EAC), signed: { [group]: edit } });

const gives = (group: number, edit: Edit, mediaType: string, count: number) =>
  succeeds(edited(group, edit), ({ data }) =>
    assert.deepEqual(
      data[FIELDS[group]].map((image) => image.mediaType),
      Array(count).fill(mediaType),
    ),
  );

/** The faults that the three groups have in common. `before` makes the group as the plan has it. */
function faultsOf(group: number, wrongTag: number, before: Edit = all()) {
  const bad = (edit: Edit, says: string) =>
    fails(edited(group, all(before, edit)), 'conformity:group-malformed', new RegExp(`^DG${group} [^.]*${says}[^.]*$`));
  const { tag, short, long } = envelopeFaults(wrongTag);
  const [tooLong, endsEarly] = [
    edited(group, all(before, long)),
    new RegExp(`DG${group}: it ends before its declared length`),
  ];
  return {
    bad,
    tag: bad(tag, `has tag ${wrongTag.toString(16)}`),
    short: fails(edited(group, all(before, short)), 'data-integrity:hash-mismatch', new RegExp(`^DG${group} does not`)),
    long:
      group === 2
        ? fails(tooLong, 'aborted:chip-error', endsEarly)
        : withheld(tooLong, 'sensitive-read-failed', endsEarly, group === 3 ? 'fingerprints' : 'iris'),
    noCount: bad(instanceCount(removed), 'number of instances'),
    owner: (edit: Edit) => bad(headerField(Header.formatOwner, edit), 'format owner'),
    format: (edit: Edit) => bad(headerField(Header.formatType, edit), 'format type'),
    subtype: (edit: Edit) => bad(headerField(Header.subtype, edit), 'biometric subtype'),
    noBlock: (instance: number) => bad(dataBlock(removed, instance), 'no data block'),
  };
}

const PORTRAIT = { image: jpeg2000(120, 160), dataType: '01' };
const face = faultsOf(2, 0x76);
const faceCode = (offset: number, code: string, name: string) =>
  face.bad(record(overwritten(offset, code)), `code for the ${name}`);
/** The first code past +180°. */
const ANGLE = 'B6';

export const dg2 = unit('LDS_C', 'DG2', 28, [
  [1, 'A JPEG 2000 image', gives(2, faceRecord(PORTRAIT), 'image/jp2', 1)],
  [2, 'A JPEG image', gives(2, all(), 'image/jpeg', 1)],
  [3, 'A JPEG 2000 image with feature points', gives(2, faceRecord({ ...PORTRAIT, points: 2 }), 'image/jp2', 1)],
  [4, 'The tag is 76', grave(face.tag)],
  [5, 'The length is too small', face.short],
  [6, 'The length is too large', face.long],
  [7, 'The number of instances is missing', face.noCount],
  [8, 'The format owner is wrong', face.owner(value('01FF'))],
  [9, 'The format owner is missing', face.owner(removed)],
  [10, 'The format type is wrong', face.format(value('0009'))],
  [11, 'The format type is missing', face.format(removed)],
  [12, 'The biometric type is 01', face.bad(headerField(Header.type, value('01')), 'biometric type')],
  [13, 'The biometric type is that of a finger', face.bad(headerField(Header.type, value('08')), 'biometric type')],
  [14, 'The format identifier is wrong', grave(face.bad(record(overwritten(0, '464144')), 'does not start as'))],
  [15, 'The version is 020', face.bad(record(overwritten(Face.version, '303230')), 'another version')],
  [
    16,
    "The face's length leaves out a feature point",
    tolerated(
      Because.faceLength,
      fails(
        edited(2, faceRecord({ points: 1, keepBlockLength: true })),
        'conformity:face-length-short',
        /longer than it states/,
      ),
    ),
  ],
  [17, 'The gender is no code', faceCode(Face.gender, '03', 'gender')],
  [18, 'The eye colour is no code', faceCode(Face.eyes, '08', 'eye colour')],
  [19, 'The hair colour is no code', faceCode(Face.hair, '08', 'hair colour')],
  [20, 'The yaw is out of range', faceCode(Face.pose, ANGLE, 'yaw')],
  [21, 'The pitch is out of range', faceCode(Face.pose + 1, ANGLE, 'pitch')],
  [22, 'The roll is out of range', faceCode(Face.pose + 2, ANGLE, 'roll')],
  [23, "The yaw's uncertainty is out of range", faceCode(Face.uncertainty, ANGLE, 'uncertainty of the yaw')],
  [24, "The pitch's uncertainty is out of range", faceCode(Face.uncertainty + 1, ANGLE, 'uncertainty of the pitch')],
  [25, "The roll's uncertainty is out of range", faceCode(Face.uncertainty + 2, ANGLE, 'uncertainty of the roll')],
  [26, 'The face image type is no code', faceCode(Face.imageType, '03', 'face image type')],
  [27, 'The image data type is no code', faceCode(Face.dataType, '02', 'image data type')],
  [28, 'The data block is missing', grave(face.noBlock(1))],
]);

const [WIDTH, HEIGHT] = [8, 10];
const IN_WSQ = fingerImages(2, wsq(WIDTH, HEIGHT));
const finger = faultsOf(3, 0x64, IN_WSQ);
const thirdFinger = all(
  instanceCount(replaced(der.integer(3))),
  at([0, 2], (template) => followedBy(template)(template)),
);

export const dg3 = unit('LDS_D', 'DG3', 16, [
  [1, 'Two fingers in JPEG 2000', gives(3, fingerImages(4, jpeg2000(WIDTH, HEIGHT)), 'image/jp2', 2)],
  [2, 'Two fingers in WSQ', gives(3, IN_WSQ, 'image/x-wsq', 2)],
  [3, 'Three fingers in WSQ', gives(3, all(IN_WSQ, thirdFinger), 'image/x-wsq', 3)],
  [4, 'The tag is 64', finger.tag],
  [5, 'The length is too small', finger.short],
  [6, 'The length is too large', finger.long],
  [7, 'The number of instances is missing', finger.noCount],
  [8, 'The format owner is 01FF', finger.owner(value('01FF'))],
  [9, 'The format owner is missing', finger.owner(removed)],
  [10, 'The format type is 0009', finger.format(value('0009'))],
  [11, 'The format type is missing', finger.format(removed)],
  [12, 'The subtype is FE', finger.subtype(value('FE'))],
  [13, 'The subtype is missing', finger.subtype(removed)],
  [14, 'The format identifier is PIR', finger.bad(record(overwritten(0, '50495200')), 'does not start as')],
  [15, "The second finger's data block is missing", finger.noBlock(2)],
  [16, 'Two raw fingers', gives(3, fingerImages(0, Buffer.alloc(WIDTH * HEIGHT, 0x80)), 'application/octet-stream', 2)],
]);

const iris = faultsOf(4, 0x77);

export const dg4 = unit('LDS_E', 'DG4', 14, [
  [1, 'Two irises in JPEG 2000', gives(4, irisImages(14, jpeg2000(WIDTH, HEIGHT)), 'image/jp2', 2)],
  [2, 'Two raw irises', gives(4, all(), 'application/octet-stream', 2)],
  [3, 'The tag is 77', iris.tag],
  [4, 'The length is too small', iris.short],
  [5, 'The length is too large', iris.long],
  [6, 'The number of instances is missing', iris.noCount],
  [7, 'The format owner is 01FF', iris.owner(value('01FF'))],
  [8, 'The format owner is missing', iris.owner(removed)],
  [9, 'The format type is 000F', iris.format(value('000F'))],
  [10, 'The format type is missing', iris.format(removed)],
  [11, 'The subtype is FE', iris.subtype(value('FE'))],
  [12, 'The subtype is missing', iris.subtype(removed)],
  [13, 'The format identifier is FIS', iris.bad(record(overwritten(0, '46495300')), 'does not start as')],
  [14, "The second iris's data block is missing", iris.noBlock(2)],
]);
