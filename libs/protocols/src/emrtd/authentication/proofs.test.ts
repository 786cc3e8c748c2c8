// What a reading reports of a chip that has its private keys, and of a copy that has not.
import { randomBytes } from 'node:crypto';
import { describe, expect, it } from '@jest/globals';
import { der, fromHex, toBigInt } from '#pki';
import { localChannel } from '../../iso7816/transport.js';
import { paceOptions } from '../access/pace-options.js';
import { accessKeyFromMrz } from '../mrz/index.js';
import { inspectPassport } from '../reading/index.js';
import { parseSecurityInfos } from '../security-infos/index.js';
import { WORKED_EXAMPLES } from '../testing/worked-examples.js';
import { at, issue, trusting } from '../verify/testing/bench.js';
import { strongestProof } from './attempts.js';
import { checkCam, checkCamAgainst } from './cam.js';

describe('a live chip', () => {
  const trust = trusting();
  const plain = { pace: [], chipAuthentication: [], portrait: { bytes: 2000 } };
  const KINDS = {
    AA: { ...plain, activeAuthentication: { key: { type: 'ec', curve: 'P-256' } } },
    CA: { ...plain, chipAuthentication: [{ parameters: 12 }] },
  };
  const refusing = (ins) => ({ chip: { answers: [{ ins, status: 0x6a80 }] } });

  it.each([
    ['AA', 'proved', 'valid', {}],
    ['AA', 'proved', 'valid', { chip: { aaSignature: 'der' } }],
    ['AA', 'disproved', 'invalid', { forgery: { clone: true } }],
    ['AA', 'refused', 'invalid', refusing(0x88)],
    ['CA', 'proved', 'valid', {}],
    ['CA', 'disproved', 'invalid', { forgery: { clone: true } }],
    ['CA', 'refused', 'invalid', refusing(0x22)],
  ])('%#: has %s %s, and is %s', async (protocol, outcome, verdict, more) => {
    const passport = issue({ ...KINDS[protocol], ...more });
    const options = { accessKey: accessKeyFromMrz(passport.mrz), trust, at, random: randomBytes };
    const result = await inspectPassport(localChannel(passport.chip().transmit), options);
    expect(result).toMatchObject({ verdict, data: { chip: { proofs: [{ protocol, outcome }] } } });
  });
});

describe('the chip authentication mapping (appendix I)', () => {
  const { inputs, expected } = WORKED_EXAMPLES['I.1'];
  const infosOf = (...entries) => parseSecurityInfos(der.set(...entries.map(fromHex)));
  const [option] = paceOptions(infosOf(expected.paceInfo), { extendedLength: true });
  const scalar = toBigInt(fromHex(inputs.chipAuthenticationData));
  const run = (chipAuthenticationData) => ({
    option,
    mappingPublicIc: fromHex(expected.mappingPublicIc),
    chipAuthenticationData,
  });
  const own = inputs.chipAuthenticationPublicKeyInfo;
  const other = own.replace(expected.staticPublicIc, expected.ephemeralPublicIc);
  const renumbered = (key) => key.replace(/0D$/, '01');

  it.each([
    ['its key', [own], [scalar], 'proved'],
    ['its key under another id', [renumbered(own)], [scalar], 'proved'],
    ['another key than the one with the id', [renumbered(own), other], [scalar], 'disproved'],
    ['no key', [expected.paceInfo], [scalar], 'refused'],
    ['no data', [own], [undefined], 'refused'],
    ['a zero', [own], [0n], 'disproved'],
    ['a good run and then a bad one', [own], [scalar, scalar + 1n], 'disproved'],
    ['a bad run and then a good one', [own], [undefined, scalar], 'refused'],
  ])('with %s', (_, keys, scalars, outcome) => {
    expect(checkCamAgainst(infosOf(...keys), ...scalars.map(run)).outcome).toBe(outcome);
  });

  it.each([undefined, fromHex('3000')])('proves nothing without EF.CardSecurity: %#', (file) => {
    expect(checkCam(file, [run(scalar)]).outcome).toBe('refused');
  });
});

it.each([
  [['refused', 'disproved', 'proved'], 'proved'],
  [['unsupported', 'disproved', 'refused'], 'disproved'],
  [['refused', 'unsupported'], 'unsupported'],
])('of the tries %j, %s counts', (outcomes, want) => {
  expect(strongestProof(outcomes.map((outcome) => ({ outcome }))).outcome).toBe(want);
});
