// PACE.
import assert from 'node:assert/strict';
import { der, encodeTlv, encodePoint, fromBigInt, parseTlv, parseTlvs, standardizedParameters } from '#pki';
import { PACE_PROTOCOLS } from '#protocols';
import { Ins, Sw, parseCommand, withStatus } from '../../../libs/specimens/src/chip/apdu.js';
import { announceMappingKey } from '../../../libs/specimens/src/passport/security-infos.js';
import { unit } from '../plan.js';
import { CAM, type Configuration, PACE } from './configurations.js';
import {
  Arc,
  type Edit,
  at,
  content,
  entries,
  flipped,
  followedBy,
  lengthOffBy,
  removed,
  tagged,
  value,
} from './edits.js';
import { commandsOf, deletedIn, fails, named, proves, succeeds } from './trials.js';

const DH_IDS = [0, 1, 2];
const EC_IDS = [8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18];
/** ICAO 9303-11 §9.5.1 bars it from the integrated mapping. */
const NIST_P224 = 10;
/** The tag of what the terminal sends in each step. */
const STEP_TAGS = [undefined, 0x81, 0x83, 0x85];

const offering = (...pace): Configuration => ({ ...PACE, pace });
const DH = offering({ variant: 'DH-GM-3DES' });
const faulty = (paceFault) => ({ ...PACE, chip: { ...PACE.chip, paceFault } });

function isStep(step: number, apdu: Buffer) {
  const { ins, data } = parseCommand(apdu)!;
  return ins === Ins.GeneralAuthenticate && parseTlv(data).children()[0]?.tag === STEP_TAGS[step - 1];
}

const refusingStep = (step: number, status: number): Configuration => ({
  ...PACE,
  wire: (apdu, chip) => (isStep(step, apdu) ? withStatus(status) : chip(apdu)),
});

/** Edits the object of that index in the step's answer. */
const editingStep = (step: number, edit: Edit, base = PACE, index = 0): Configuration => ({
  ...base,
  wire: (apdu, chip) =>
    isStep(step, apdu) ? withStatus(Sw.Ok, at([index], edit)(chip(apdu).subarray(0, -2))) : chip(apdu),
});
const editingCamData = (edit: Edit) => editingStep(4, edit, CAM, 1);

/** The domain parameters with the public value, where that alone belongs (ICAO 9303-11 §9.4). */
const withAllComponents = (id: number) =>
  content((element) => {
    const { curve, group } = standardizedParameters(id);
    const parts = curve
      ? [curve.p, curve.a, curve.b, encodePoint(curve, curve.g), curve.n, element, 1n]
      : [group.p, group.q, group.g, element];
    return Buffer.concat(
      parts.map((part, index) => encodeTlv(0x81 + index, Buffer.isBuffer(part) ? part : fromBigInt(part))),
    );
  });

const templateOf = (chip) =>
  new Map(
    parseTlvs(commandsOf(chip, Ins.ManageSecurityEnvironment)[0].data).map(({ tag, value }) => [
      tag,
      value.toString('hex'),
    ]),
  );

/** At the first try, and with these objects in MSE:Set AT. */
const runs =
  (variant: string, objects: Record<number, string> = {}) =>
  (result, chip) => {
    assert.equal(result.data.chip.access.variant, variant);
    assert.equal(commandsOf(chip, Ins.ManageSecurityEnvironment).length, 1);
    for (const [tag, hex] of Object.entries(objects)) {
      assert.equal(templateOf(chip).get(Number(tag)), hex);
    }
    if (variant.includes('CAM')) {
      proves('PACE-CAM', /CAM/)(result, chip);
    }
  };

const eachParameterSet = (mapping: string, ids: readonly number[]) =>
  ids.map((parameters) => {
    const variant = `${DH_IDS.includes(parameters) ? 'DH' : 'ECDH'}-${mapping}-AES-128`;
    return named(parameters, succeeds(offering({ variant, parameters }), runs(variant)));
  });

/** In EF.CardAccess and in its signed copies. */
const announcing = (edit: Edit, base = PACE): Configuration => ({
  ...base,
  files: { cardAccess: edit },
  signed: { 14: at([0], edit) },
  ...(base.cardSecurity && { signedInfos: edit }),
});
const adding = (...infos: Buffer[]) => at([0], followedBy(...infos));
const UNKNOWN_INFO = der.sequence(der.oid('2.999.1'), der.integer(1));
const DH_CAM_INFO = der.sequence(der.oid(`${Arc.pace}.5.2`), der.integer(2), der.integer(0));
const anotherKey = () => announceMappingKey({ domain: standardizedParameters(13), parameterId: 13 }).infos[0];

const broken = (configuration: Configuration, says: RegExp) => fails(configuration, 'aborted:chip-error', says);
const neverStarted = (configuration: Configuration) =>
  fails(configuration, 'aborted:unsupported-protocol', /application was answered with 6982/, (_, chip) =>
    assert.deepEqual(commandsOf(chip, Ins.ManageSecurityEnvironment), []),
  );
const NO_CAM_DATA = ['device-authentication:proof-refused', /no chip authentication data/] as const;
const CAM_WRONG = ['device-authentication:proof-wrong', /does not fit the public key/] as const;

export const pace = unit('ISO7816_G', 'PACE', 41, [
  [
    1,
    'The protocol runs',
    named('MRZ', succeeds(PACE, runs('ECDH-GM-3DES', { 0x80: '04007f00070202040201', 0x83: '01' }))),
    named('CAN', succeeds({ ...PACE, access: ({ can }) => ({ can }) }, runs('ECDH-GM-3DES', { 0x83: '02' }))),
  ],
  [2, 'The generic mapping, with each standardized parameter set', ...eachParameterSet('GM', [...DH_IDS, ...EC_IDS])],
  [
    3,
    'The integrated mapping, with each',
    ...eachParameterSet(
      'IM',
      [...DH_IDS, ...EC_IDS].filter((id) => id !== NIST_P224),
    ),
  ],
  [
    4,
    'Each algorithm',
    ...PACE_PROTOCOLS.map(({ name }) => named(name, succeeds(offering({ variant: name }), runs(name)))),
  ],
  [
    5,
    'EF.CardAccess has an entry of an unknown protocol',
    succeeds(announcing(adding(UNKNOWN_INFO)), runs('ECDH-GM-3DES')),
  ],
  [
    6,
    'One of several algorithms and parameter sets is chosen',
    succeeds(
      offering(
        { variant: 'DH-GM-3DES' },
        { variant: 'ECDH-GM-AES-256', parameters: 12 },
        { variant: 'ECDH-IM-AES-128' },
      ),
      runs('ECDH-GM-AES-256', { 0x84: '0c' }),
    ),
  ],
  [
    7,
    'Two offers, one with explicit parameters',
    succeeds(
      offering({ variant: 'ECDH-GM-3DES' }, { variant: 'ECDH-GM-AES-128', parameters: 12, explicit: true }),
      runs('ECDH-GM-AES-128', { 0x84: '21' }),
    ),
  ],
  [
    8,
    'MSE:Set AT is refused',
    fails(
      { ...PACE, chip: { ...PACE.chip, answers: [{ ins: Ins.ManageSecurityEnvironment, status: Sw.WrongData }] } },
      'aborted:unsupported-protocol',
      /MSE:Set AT was answered with 6A80/,
    ),
  ],
  [
    9,
    'The nonce is changed',
    fails(editingStep(1, flipped()), 'aborted:access-denied', /token was answered with 6300/),
  ],
  [10, 'Step 1 is refused', broken(refusingStep(1, Sw.WrongData), /nonce was answered with 6A80/)],
  [11, 'Step 1 has the tag 90', broken(editingStep(1, tagged(0x90)), /nonce is missing/)],
  [12, 'Step 2 is refused', broken(refusingStep(2, Sw.WrongData), /mapping was answered with 6A80/)],
  [13, 'Step 2 has the tag 92', broken(editingStep(2, tagged(0x92)), /mapping key is missing/)],
  [
    14,
    'Step 2 of the generic mapping has an invalid key',
    broken(faulty('invalid-mapping-key'), /point is not on brainpoolP256r1/),
  ],
  [
    15,
    'Step 2 of the integrated mapping is not empty',
    broken(editingStep(2, value('01'), offering({ variant: 'ECDH-IM-3DES' })), /mapping data is not empty/),
  ],
  [16, 'Step 2 has all components of an ECDH key', broken(editingStep(2, withAllComponents(13)), /PACE: .*point/)],
  [17, 'Step 2 has all components of a DH key', broken(editingStep(2, withAllComponents(0), DH), /not in the group/)],
  [18, 'Step 3 is refused', broken(refusingStep(3, Sw.WrongData), /agreement was answered with 6A80/)],
  [19, 'Step 3 has the tag 94', broken(editingStep(3, tagged(0x94)), /ephemeral key is missing/)],
  [20, 'Step 3 has an invalid key', broken(faulty('invalid-key'), /point is not on brainpoolP256r1/)],
  [21, 'Step 3 has all components of an ECDH key', broken(editingStep(3, withAllComponents(13)), /PACE: .*point/)],
  [22, 'Step 3 has all components of a DH key', broken(editingStep(3, withAllComponents(0), DH), /not in the group/)],
  [23, "The chip returns the terminal's key", broken(faulty('echo-key'), /the terminal's own/)],
  [
    24,
    'Step 4 is refused',
    fails(refusingStep(4, Sw.AuthenticationFailed), 'aborted:access-denied', /token was answered with 6300/),
  ],
  [25, 'Step 4 has the tag 96', broken(editingStep(4, tagged(0x96)), /token is missing/)],
  [26, 'Step 4 has a wrong token', broken(faulty('wrong-token'), /token is wrong/)],
  [
    27,
    'EF.CardAccess has a wrong length inside',
    neverStarted({ ...PACE, files: { cardAccess: at([0], lengthOffBy(1)) } }),
  ],
  [28, 'The parameter id is a reserved one', neverStarted(announcing(at([0, 2], value('1F'))))],
  [
    29,
    "The mapping's proof comes without its tag",
    fails(
      editingCamData((object) => object.subarray(1)),
      'aborted:chip-error',
      /PACE: /,
    ),
  ],
  [
    30,
    'The proof is wrapped in an INTEGER',
    fails(editingCamData(content((data) => encodeTlv(0x02, data))), ...NO_CAM_DATA),
  ],
  [31, 'The proof is wrong', fails(editingCamData(content(flipped(0))), ...CAM_WRONG)],
  [32, 'The proof has the tag 8B', fails(editingCamData(tagged(0x8b)), ...NO_CAM_DATA)],
  [33, 'The tag 8A comes empty', fails(editingCamData(value('')), ...NO_CAM_DATA)],
  [
    34,
    "The mapping's key goes through passive authentication",
    named('genuine', succeeds(CAM, runs('ECDH-CAM-AES-128'))),
    named(
      'changed after signing',
      fails(
        { ...CAM, cardSecurity: { fault: 'message-digest' } },
        'device-authentication:key-not-signed',
        /does not match the digest/,
      ),
    ),
  ],
  [
    35,
    'The generic mapping returns a tag 8A too',
    succeeds(editingStep(4, followedBy(encodeTlv(0x8a, Buffer.alloc(48, 1)))), ({ data }) =>
      assert.deepEqual(data.chip.proofs, []),
    ),
  ],
  [
    36,
    'EF.CardAccess also offers a mapping that does not exist',
    succeeds(announcing(adding(DH_CAM_INFO), { ...PACE, cardSecurity: {} }), runs('ECDH-GM-3DES', { 0x83: '01' })),
  ],
  [37, 'An invalid identifier for the mapping', deletedIn('1.41')],
  [
    38,
    'DG14 lacks the entry for PACE',
    fails(
      { ...CAM, signed: { 14: at([0], entries(Arc.pace, removed)) } },
      'conformity:group-malformed',
      /does not repeat the PACE/,
    ),
  ],
  [39, 'EF.CardSecurity has another key', fails({ ...CAM, signedInfos: entries(Arc.key, anotherKey) }, ...CAM_WRONG)],
  [
    40,
    'EF.CardSecurity has no key',
    fails({ ...CAM, signedInfos: entries(Arc.key, removed) }, 'device-authentication:proof-refused', /has no key/),
  ],
  [41, 'The chip authentication mapping, with each curve', ...eachParameterSet('CAM', EC_IDS)],
]);
