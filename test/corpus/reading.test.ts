// The reader's choices and checks, on the files of issued passports.
import { describe, expect, it } from '@jest/globals';
import { fromHex, parsePublicKey, readTlv } from '#pki';
import { describeSecurityInfos, parseSecurityInfos } from '#protocols';
import { paceOptions } from '../../libs/protocols/src/emrtd/access/pace-options.js';
import { verifyChallenge } from '../../libs/protocols/src/emrtd/authentication/active.js';
import { staticKeys } from '../../libs/protocols/src/emrtd/authentication/chip.js';
import { corpusFile } from '../support/corpus.js';
import { chipWith, issueSpecimen, readChip, summary } from '../support/reading.js';

const content = (name) => readTlv(corpusFile(`icao/${name}`)).value;

describe("a New Zealand chip's active authentication", () => {
  const { challenge, signature } = JSON.parse(corpusFile('icao/real/nz.aa.json').toString());
  const key = parsePublicKey(content('real/nz.dg15.bin'));

  it('verifies, for its own challenge alone', () => {
    expect(verifyChallenge(key, undefined, fromHex(challenge), fromHex(signature))).toBe('RSA-1792 with sha256');
    expect(verifyChallenge(key, undefined, Buffer.alloc(8), fromHex(signature))).toBeUndefined();
  });
});

it.each([
  { state: 'at', want: ['ECDH-GM-AES-128'] },
  { state: 'de', want: ['ECDH-CAM-AES-128', 'ECDH-GM-AES-128'] },
])('chooses $want from the EF.CardAccess of $state', ({ state, want }) => {
  const options = paceOptions(parseSecurityInfos(corpusFile(`icao/real/${state}.cardaccess.bin`)), {
    extendedLength: true,
  });
  expect(options.map(({ protocol, domain }) => [protocol.name, domain.curve.name])).toEqual(
    want.map((name) => [name, 'brainpoolP256r1']),
  );
});

it.each([
  { file: 'real/at.dg14.bin', variants: ['ECDH-AES-128'], parameters: 'brainpoolP256r1' },
  { file: 'real/my.dg14.bin', variants: ['ECDH-3DES'], parameters: 'brainpoolP256r1' },
  { file: 'real/de.dg14.bin', variants: ['ECDH-AES-128'], keyId: 195 },
  { file: 'real/no-ca-info.dg14.bin', variants: [], parameters: 'P-256' },
  { file: 'specimens/dg14-dh-example.bin', variants: ['DH-3DES'] },
])('finds a key that it can use in $file', ({ file, variants, ...key }) => {
  const infos = parseSecurityInfos(content(file));
  expect(staticKeys(infos, () => true)).toHaveLength(1);
  expect(infos.chipAuthentication.map(({ protocol }) => protocol.name)).toEqual(variants);
  expect(describeSecurityInfos(infos)).toContainEqual(
    expect.objectContaining({ type: 'chip-authentication-key', ...key }),
  );
});

it("does not hold a German identity card's eID entries in EF.CardAccess against it", async () => {
  const { master_file: files } = JSON.parse(corpusFile('eid/cards/profile01.json').toString());
  const passport = issueSpecimen({ bac: false });
  const chip = chipWith(passport, { cardAccess: fromHex(files['011C']) });
  expect(summary(await readChip(passport, chip.transmit))).toMatchObject({
    verdict: 'valid',
    warnings: ['card-access-not-vouched'],
  });
});
