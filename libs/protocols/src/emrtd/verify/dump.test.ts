// From a folder's bytes to the verdict: a damaged group must not drop out on the way.
import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { FormatError, encodeTlv, fromHex } from '#pki';
import { mutationsOf } from '../../../../pki/src/testing/mutations.js';
import { passportFilesFrom } from '../lds/index.js';
import { issue, pki, summary, verifyDump } from './testing/bench.js';

const { files } = issue({
  groups: [3, 7, 11],
  activeAuthentication: { key: { type: 'ec' } },
  portrait: { bytes: 2000 },
  dataGroups: { 13: encodeTlv(0x6d, Buffer.from('The issuer may put anything in here, even plain text')) },
});
const groups = files.dataGroups;

/** The dump with these files in place of one group. */
function judge(number, ...others) {
  const contents = [files.sod, ...[...groups].flatMap(([each, file]) => (each === number ? [] : [file])), ...others];
  try {
    const sorted = passportFilesFrom(contents.map((bytes) => ({ name: 'file', bytes: Buffer.from(bytes) })));
    return summary(verifyDump({ files: sorted }));
  } catch (error) {
    expect(error).toBeInstanceOf(FormatError);
    return 'unreadable';
  }
}

const UNRECOGNISED = 'indeterminate ?data-integrity:unrecognised-file';
const retagged = (file, tag) => Buffer.from(file).fill(tag, 0, 1);
const dg11 = groups.get(11);
const altered = Buffer.from(dg11).fill('X', 30, 34);

describe('a group that can no longer be recognised', () => {
  it.each([
    ['no file has', 0x4b],
    ['of a SEQUENCE', 0x30],
    ['of an unlisted group', 0x6c],
    ['of EF.COM', 0x60],
  ])('is known by its hash under a tag %s', (_, tag) => {
    expect(judge(11, retagged(dg11, tag))).toMatch(/^invalid data-integrity:hash-mismatch/);
  });

  it.each([
    ['another tag', retagged(altered, 0x4b)],
    ['the tag of a SEQUENCE', retagged(altered, 0x30)],
    ['a byte in front', Buffer.concat([Buffer.of(0), altered])],
    ['a digit missing from its hex', altered.toString('hex').slice(1)],
    ['a stray letter in its hex', altered.toString('hex').replace(/../g, '$& ').replace('6b', '6g')],
    ['a stray sign in its base64', `!${altered.toString('base64')}`],
    ['no end to its PEM', `-----BEGIN DATA-----\n${altered.toString('base64')}\n`],
    ['nothing left', ''],
  ])('leaves the dump undecided when it is altered, and has %s', (_, file) => {
    expect(judge(11, file)).toBe(UNRECOGNISED);
  });

  it.each([3, 7, 11, 13, 14, 15])('is never valid with damage to the head of DG%i', (number) => {
    const file = groups.get(number);
    const property = fc.property(mutationsOf(file.subarray(0, 4)), (head) => {
      const damaged = head.length < 4 ? head : Buffer.concat([head, file.subarray(4)]);
      // Tools leave an empty file for the fingerprints that they could not read.
      fc.pre(number !== 3 || damaged.length > 0);
      expect(judge(number, damaged)).not.toMatch(/^valid/);
    });
    fc.assert(property, { numRuns: 30 });
  });
});

describe('what tools put beside a dump', () => {
  it('raises no doubt when it is of a known kind', () => {
    const known = [
      'a dump of a specimen, read at desk four\n',
      JSON.stringify({ portrait: groups.get(2).toString('base64') }),
      pki.csca.certificate,
      pki.signer.key.privateKey.export({ type: 'pkcs8', format: 'pem' }),
      fromHex('FFD8FFE000104A464946'),
      fromHex('61094F07A0000002471001'),
      fromHex('4703940180'),
    ];
    expect(judge(11, ...known)).toBe('valid');
  });

  it('raises none when only the fingerprints are missing, or nothing is', () => {
    const challenge = fromHex('0102030405060708');
    expect([judge(3, challenge, ''), judge(0, challenge, '')]).toEqual(['valid', 'valid']);
  });
});
