// Chip authentication and active authentication.
import assert from 'node:assert/strict';
import { constants, privateEncrypt } from 'node:crypto';
import { der, fromHex, hash, parseTlvs } from '#pki';
import { Ins, Sw } from '../../../libs/specimens/src/chip/apdu.js';
import { unit } from '../plan.js';
import { BAC, CA, type Configuration, withRsaAa } from './configurations.js';
import { Arc, type Edit, at, entries, flipped, removed, replaced, value } from './edits.js';
import { ACTIVE_KEY } from './issuers.js';
import { commandsOf, deletedIn, fails, named, proves, succeeds } from './trials.js';

const CIPHERS = ['3DES', 'AES-128', 'AES-192', 'AES-256'] as const;
const [DH_1024, DH_2048, BRAINPOOL_224] = [0, 2, 11];
const SET_FOR_INTERNAL_USE = 0x41;

const withKeys = (...keys): Configuration => ({
  ...BAC,
  chipAuthentication: keys.map((key) => ({ parameters: BRAINPOOL_224, cipher: '3DES', ...key })),
});
const DH = withKeys({ parameters: DH_1024 });
export const inDg14 = (base: Configuration, arc: string, edit: Edit) => ({
  ...base,
  signed: { 14: at([0], entries(arc, edit)) },
});

const eachCipher = (agreement: string, parameters: number) =>
  CIPHERS.map((cipher) =>
    named(cipher, succeeds(withKeys({ parameters, cipher }), proves('CA', new RegExp(`^${agreement}-${cipher} `)))),
  );

const sent = (chip, tag: number) =>
  commandsOf(chip, Ins.ManageSecurityEnvironment).flatMap(({ data }) =>
    parseTlvs(data).flatMap((object) => (object.tag === tag ? object.value.toString('hex') : [])),
  );

const references = (...ids: number[]) =>
  succeeds({ ...withKeys(...ids.map((keyId) => ({ keyId }))), chip: { requireKeyId: true } }, (result, chip) => {
    proves('CA', /ECDH/)(result, chip);
    assert.deepEqual(
      sent(chip, 0x84).map((hex) => ids.includes(parseInt(hex, 16))),
      [true],
    );
  });

const unknownKey = {
  ...withKeys({ keyId: 1 }),
  contents: ({ chipKeys }) => ({ chipKeys: [{ ...chipKeys[0], keyId: 2 }] }),
};
const refusing = (status: number) => ({
  ...withKeys({ keyId: 1 }),
  chip: { answers: [{ ins: Ins.ManageSecurityEnvironment, p1: SET_FOR_INTERNAL_USE, status }] },
});
/** Says yes to every step, and keeps its session keys. */
const keepingKeys = ({ ins }) =>
  [Ins.ManageSecurityEnvironment, Ins.GeneralAuthenticate].includes(ins) ? () => ({}) : undefined;

/** Of every session of the case, under either profile. */
const ephemeralKeys: string[] = [];
const freshKey = succeeds(CA, (_, chip) => {
  const [key] = sent(chip, 0x91);
  assert.ok(key && !ephemeralKeys.includes(key), 'an ephemeral key was used twice');
  ephemeralKeys.push(key);
});

const UNUSABLE = ['device-authentication:proof-unsupported', /no key and protocol/] as const;
const WRONG = ['device-authentication:proof-wrong', /failed chip authentication/] as const;

export const chipAuthentication = unit('ISO7816_D', 'Chip authentication', 15, [
  [1, 'With DH', ...eachCipher('DH', DH_1024)],
  [2, 'With ECDH', ...eachCipher('ECDH', BRAINPOOL_224)],
  [3, 'One key, with a reference', references(5)],
  [4, 'Two keys', references(5, 6)],
  [5, 'Three keys', references(5, 6, 7)],
  [
    6,
    'DG14 has a reference that the chip does not know',
    fails(unknownKey, 'device-authentication:proof-refused', /6A88/),
  ],
  [
    7,
    'The DH key is wrong',
    named('it is outside the group', fails(inDg14(DH, Arc.key, at([1, 1], flipped())), ...UNUSABLE)),
    named('it is another member', fails({ ...DH, forgery: { clone: true } }, ...WRONG)),
  ],
  [
    8,
    'The ECDH key is wrong',
    named('it is off the curve', fails(inDg14(CA, Arc.key, at([1, 1], flipped())), ...UNUSABLE)),
    named('it is another point', fails({ ...CA, forgery: { clone: true } }, ...WRONG)),
  ],
  [9, 'The chip goes on with the old session keys', fails({ ...CA, handlerFor: keepingKeys }, ...WRONG)],
  [10, 'Each session has a new ephemeral key', named('first', freshKey), named('second', freshKey)],
  [11, 'The DH key lacks its parameters', fails(inDg14(DH, Arc.key, at([1, 0, 1], removed)), ...UNUSABLE)],
  [12, 'The ECDH key lacks its parameters', fails(inDg14(CA, Arc.key, at([1, 0, 1], removed)), ...UNUSABLE)],
  [
    13,
    'The key and its protocol have different references',
    fails(
      inDg14(withKeys({ keyId: 1 }), Arc.chipAuthentication, at([2], value('02'))),
      'conformity:group-malformed',
      /a key that it does not have/,
    ),
  ],
  [
    14,
    'A key that needs extended length',
    succeeds(withKeys({ parameters: DH_2048 }), (result, chip) => {
      proves('CA', /^DH-3DES .*2048/)(result, chip);
      assert.ok(commandsOf(chip, Ins.ManageSecurityEnvironment).some(({ extended }) => extended));
    }),
  ],
  [
    15,
    'The reference is refused with one status or another',
    ...[Sw.WrongData, Sw.ReferenceNotFound, Sw.AuthenticationFailed, Sw.WrongParameters].map((status) =>
      named(
        status.toString(16),
        fails(refusing(status), 'device-authentication:proof-refused', new RegExp(status.toString(16), 'i')),
      ),
    ),
  ],
]);

const rsa = (name: string) => succeeds(withRsaAa(BAC, name), proves('AA', new RegExp(`^RSA-1024 with ${name}$`)));
const ecdsa = (name: string): Configuration => ({ ...BAC, activeAuthentication: { key: { type: 'ec' }, hash: name } });

/** A signature that is right for SHA-256, whose trailer is 34CC. */
const signingWithTrailer = (trailer: string): Configuration => ({
  ...withRsaAa(BAC, 'sha256'),
  handlerFor: ({ ins, data }) => {
    const m1 = Buffer.alloc(128 - 35, 0x5a);
    const block = Buffer.concat([Buffer.of(0x6a), m1, hash('sha256', m1, data), fromHex(trailer)]);
    const key = { key: ACTIVE_KEY().privateKey, padding: constants.RSA_NO_PADDING };
    return ins === Ins.InternalAuthenticate ? () => ({ data: privateEncrypt(key, block) }) : undefined;
  },
});

export const activeAuthentication = unit('ISO7816_F', 'Active authentication', 9, [
  [1, 'RSA with SHA-1', rsa('sha1')],
  [
    2,
    'ECDSA',
    ...['sha1', 'sha224', 'sha256', 'sha384', 'sha512'].map((name) =>
      named(name, succeeds(ecdsa(name), proves('AA', new RegExp(`^ECDSA .* ${name}$`)))),
    ),
  ],
  [3, 'RSA-PSS', deletedIn('1.5')],
  [4, 'RSA with SHA-224', rsa('sha224')],
  [5, 'RSA with SHA-256', rsa('sha256')],
  [6, 'RSA with SHA-384', rsa('sha384')],
  [7, 'RSA with SHA-512', rsa('sha512')],
  [
    8,
    'The trailer names another hash',
    named('the right one, as a control', succeeds(signingWithTrailer('34CC'), proves('AA', /sha256/))),
    named("SHA-1's", fails(signingWithTrailer('33CC'), 'device-authentication:proof-wrong', /active authentication/)),
  ],
  [
    9,
    'DG14 names a signature algorithm that does not exist',
    fails(
      inDg14(ecdsa('sha256'), Arc.activeAuthentication, at([2], replaced(der.oid('0.4.0.127.0.7.1.1.4.1.99')))),
      'conformity:group-malformed',
      /algorithm for active authentication/,
    ),
  ],
]);
