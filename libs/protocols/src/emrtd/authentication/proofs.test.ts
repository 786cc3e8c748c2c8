// What a reading reports of a chip that has its private keys, and of a copy that has not.
import { randomBytes } from 'node:crypto';
import { describe, expect, it } from '@jest/globals';
import { der, fromHex, standardizedParameters, toBigInt } from '#pki';
import { Card } from '../../iso7816/card.js';
import { localChannel } from '../../iso7816/transport.js';
import { paceOptions } from '../access/pace-options.js';
import { decodeDg14 } from '../lds/data-groups.js';
import { accessKeyFromMrz } from '../mrz/index.js';
import { inspectPassport } from '../reading/index.js';
import { parseSecurityInfos } from '../security-infos/index.js';
import { WORKED_EXAMPLES } from '../testing/worked-examples.js';
import { at, issue, trusting } from '../verify/testing/bench.js';
import { strongestProof } from './attempts.js';
import { checkCam, checkCamAgainst } from './cam.js';
import { chipAuthentication } from './chip.js';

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
    ['AA', 'disproved', 'invalid', { activeAuthentication: {}, forgery: { clone: true } }],
    ['AA', 'unsupported', 'indeterminate', { dataGroups: { 15: fromHex('6F023000') } }],
    ['CA', 'proved', 'valid', {}],
    ['CA', 'proved', 'valid', { chipAuthentication: [{ parameters: 12, cipher: null }] }],
    [
      'CA',
      'proved',
      'valid',
      { chipAuthentication: [{ parameters: 12, cipher: 'AES-192', keyId: 5 }], chip: { requireKeyId: true } },
    ],
    ['CA', 'proved', 'valid', { chipAuthentication: [{ parameters: 0 }] }],
    [
      'CA',
      'disproved',
      'invalid',
      { chipAuthentication: [{ parameters: 0, cipher: '3DES' }], forgery: { clone: true } },
    ],
    ['CA', 'disproved', 'invalid', { forgery: { clone: true } }],
    ['CA', 'refused', 'invalid', refusing(0x22)],
  ])('%#: has %s %s, and is %s', async (protocol, outcome, verdict, more) => {
    const passport = issue({ ...KINDS[protocol], ...more });
    const options = { accessKey: accessKeyFromMrz(passport.mrz), trust, at, random: randomBytes };
    const result = await inspectPassport(localChannel(passport.chip().transmit), options);
    expect(result).toMatchObject({ verdict, data: { chip: { proofs: [{ protocol, outcome }] } } });
  });

  it('gets four tries at most, and none without a key', async () => {
    const { files } = issue({ ...plain, chipAuthentication: Array(5).fill({ parameters: 12 }) });
    const dg14 = decodeDg14(files.dataGroups.get(14));
    const plan = (infos) => chipAuthentication(infos, new Card({}), {}, randomBytes);
    expect(await plan(dg14)).toHaveLength(4);
    expect(await plan({ ...dg14, chipAuthenticationKeys: [] })).toMatchObject({ outcome: 'unsupported' });
  });

  it('proves the key of its mapping, or is found out', async () => {
    const outcomeOf = async (forgery) => {
      const passport = issue({ ...plain, pace: [{ variant: 'ECDH-CAM-AES-128', parameters: 12 }], forgery });
      const options = { accessKey: accessKeyFromMrz(passport.mrz), trust, at, random: randomBytes };
      return (await inspectPassport(localChannel(passport.chip().transmit), options)).data.chip.proofs;
    };
    expect(await outcomeOf({})).toMatchObject([{ protocol: 'PACE-CAM', outcome: 'proved' }]);
    expect(await outcomeOf({ clone: true })).toMatchObject([{ protocol: 'PACE-CAM', outcome: 'disproved' }]);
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

  it('takes no key of another curve', () => {
    const elsewhere = { ...run(scalar), option: { ...option, domain: standardizedParameters(12) } };
    expect(checkCamAgainst(infosOf(own), elsewhere).outcome).toBe('refused');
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
