// Every rule has a case in test/conformance. These show what each profile makes of a departure, and the rules' edges.
import { describe, expect, it } from '@jest/globals';
import { encodeTlv, fromHex } from '#pki';
import { PROFILES } from '../../result/index.js';
import { biometricDepartures } from '../conformity/biometrics.js';
import { readingDepartures } from '../conformity/reading.js';
import { check, declared, issue, pki, trusting, verifyDump, verifyLive, withFiles } from './testing/bench.js';

const strict = PROFILES['tr-03135'];
const genuine = issue({ portrait: { bytes: 0 } });
const dg2 = genuine.files.dataGroups.get(2);

function faceWith(offset, code) {
  const copy = Buffer.from(dg2);
  copy[copy.indexOf('FAC') + offset] = code;
  return copy;
}

const outcome = (result) => `${result.verdict} ${check(result, 'conformity').reason ?? 'passed'}`;
const underBoth = (passport) => [PROFILES.default, strict].map((profile) => outcome(verifyDump(passport, { profile })));
const signedBy = (options) => ({ signer: pki.issueSigner(options) });

const faceless = issue({ dataGroups: { 2: encodeTlv(0x75, fromHex('7F61 03 020100')) } });

it('leaves a passport without a portrait to an officer, and fails it under tr-03135', () => {
  expect(underBoth(faceless)).toEqual(['indeterminate group-malformed', 'invalid group-malformed']);
});

it.each([
  ['group-malformed', issue({ dataGroups: { 2: faceWith(21, 8) } })],
  ['mrz-malformed', issue({ mrz: { surname: '', givenNames: '' } })],
  ['signer-malformed', issue(signedBy({ keyUsage: ['nonRepudiation'] }))],
  ['card-security-wrong', issue({ cardSecurity: { fault: 'signature' } })],
  ['face-length-short', issue({ portrait: { recordShortBy: 8 } })],
  ['content-type-legacy', issue({ sod: { contentType: '1.2.840.113549.1.7.1' } })],
  ['signer-extensions-off', issue(signedBy({ keyUsage: null }))],
  ['com-inconsistent', issue({ groups: [11], sod: { unlisted: [11] } })],
  ['com-malformed', withFiles(genuine, { com: Buffer.of(0x60, 5) })],
])('minds %s under tr-03135 alone', (reason, passport) => {
  expect(underBoth(passport)).toEqual(['valid passed', `invalid ${reason}`]);
  expect(check(verifyDump(passport), 'conformity').message).toMatch(/^Tolerated/);
});

it.each([
  ['indefinite lengths', { sod: { indefiniteLengths: true } }],
  ["a reordered issuer's name", { sod: { signerId: 'reordered-issuer' } }],
  ['a signer that lasts past 2049', signedBy({ notAfter: new Date('2051-01-01') })],
  [
    'ISO/IEC 39794',
    { portrait: { encoding: '39794-5' }, fingerprints: { encoding: '39794' }, irises: { encoding: '39794' } },
  ],
  ['groups without fingers or irises', { groups: [3, 4] }],
  ['a card with an unspecified sex', { mrz: { format: 'TD1', sex: '<' } }],
  ['a birth on an unknown 29 February', { mrz: { dateOfBirth: '<<0229' } }],
  ['a birth in an unknown month', { mrz: { dateOfBirth: '900000' } }],
])('finds nothing wrong with %s', (_, options) => {
  expect(underBoth(issue(options))).toEqual(['valid passed', 'valid passed']);
});

it('asks for EF.COM of a chip, and not of a dump', () => {
  const passport = withFiles(genuine, { com: undefined });
  expect(outcome(verifyDump(passport, { profile: strict }))).toBe('valid passed');
  expect(outcome(verifyLive(passport, {}, { profile: strict }))).toBe('invalid com-malformed');
});

it('tolerates by default a fault that the issuer has declared for that group', () => {
  const judge = (group, profile) => {
    const signer = { type: 'key-id', keyId: pki.signer.keyId };
    const trust = trusting({ declaredFaults: [declared('data-group-malformed', { signer, dataGroups: [group] })] });
    return outcome(verifyDump(faceless, { trust, profile }));
  };
  expect(judge(2, PROFILES.default)).toBe('valid passed');
  expect(judge(3, PROFILES.default)).toBe('indeterminate group-malformed');
  expect(judge(2, strict)).toBe('invalid group-malformed');
});

describe('the codes of a face record', () => {
  it.each([
    ['gender', 20, [2, 255], [3, 254]],
    ['eye colour', 21, [7, 255], [8]],
    ['hair colour', 22, [7, 255], [8]],
    ['yaw', 28, [181], [182, 255]],
    ['uncertainty of the roll', 33, [181], [182]],
    ['face image type', 34, [2], [3]],
    ['image data type', 35, [1], [2]],
  ])('end where the standard ends them: %s', (name, offset, valid, invalid) => {
    const messages = (code) =>
      biometricDepartures(new Map([[2, faceWith(offset, code)]])).map(({ message }) => message);
    expect(valid.flatMap(messages)).toEqual([]);
    expect(invalid.flatMap(messages)).toEqual(invalid.map(() => `DG2 has no valid code for the ${name}`));
  });
});

it.each([
  ['', []],
  ['47 03 940180', []],
  ['47 03 9401E0 7F66 08 02020780 02020780 FFFF', []],
  ['47 03 9401E0', ['atr-info-incomplete']],
  ['7F65 04 02020780', ['atr-info-incomplete']],
  ['7F66 04 02020780', ['atr-info-malformed']],
  ['7F66 02 0202', ['atr-info-malformed']],
])('finds in an EF.ATR/INFO of "%s": %j', (hex, reasons) => {
  expect(readingDepartures(fromHex(hex), { sawBareStatus: false }).map(({ reason }) => reason)).toEqual(reasons);
});

it.each([
  ['read', 'valid'],
  ['not-on-document', 'valid'],
  ['terminal-right-missing', 'valid'],
  ['terminal-refused', 'indeterminate'],
  ['unknown-cvca', 'indeterminate'],
])('with fingerprints that are %s, is %s under tr-03135, and valid by default', (reason, verdict) => {
  const requested = new Map([['fingerprints', reason === 'read' ? reason : { reason, message: 'of a test' }]]);
  const judge = (profile) => verifyLive(genuine, { sensitive: { requested, lds2: new Map() } }, { profile }).verdict;
  expect([judge(strict), judge(PROFILES.default)]).toEqual([verdict, 'valid']);
});

it('says why the certificate in EF.SOD is of no use', () => {
  const result = verifyDump(issue({ sod: { certificates: [fromHex('3000')] } }));
  expect(check(result, 'issuer-signature')).toMatchObject({
    reason: 'signer-not-found',
    message: expect.stringContaining('the one in the file cannot be read: the signature of the certificate is missing'),
  });
});
