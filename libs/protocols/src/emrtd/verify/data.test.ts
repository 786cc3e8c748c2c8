import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { FormatError, HASH_OIDS, der, encodeTlv, hash, parseCertificate } from '#pki';
import { signCms } from '#specimens';
import { mutationsOf } from '../../../../pki/src/testing/mutations.js';
import { PROFILES } from '../../result/index.js';
import { decodeSod } from '../lds/index.js';
import { accessKeyFromCan, accessKeyFromFields, accessKeyFromMrz } from '../mrz/index.js';
import { check, declared, issue, pki, summary, trusting, verifyDump, verifyLive, withFiles } from './testing/bench.js';

const genuine = issue({ groups: [3, 11, 12, 13] });
const groups = genuine.files.dataGroups;
const NO_MRZ = '?issuer-country:no-signed-mrz';

function withGroup(number, file, passport = genuine) {
  const dataGroups = new Map(passport.files.dataGroups);
  dataGroups.delete(number);
  return withFiles(passport, { dataGroups: file ? dataGroups.set(number, file) : dataGroups });
}

const altered = (number) => withGroup(number, Buffer.from(groups.get(number)).fill(0x58, 20, 24));

describe('data-integrity', () => {
  it('alone fails for an altered portrait, which is not given out', () => {
    const result = verifyLive(altered(2));
    expect(summary(result)).toBe('invalid data-integrity:hash-mismatch');
    expect(check(result, 'data-integrity').message).toBe('DG2 does not match the hash that the issuer signed');
    expect(result.data).not.toHaveProperty('faces');
    expect(result.data.dataGroups.DG2).toBe('hash-mismatch');
    expect(Object.keys(result.data.raw)).toEqual(['DG3', 'DG13']);
  });

  it('decides nothing from an altered DG1', () => {
    expect(summary(verifyLive(altered(1)))).toBe(
      `invalid data-integrity:hash-mismatch ${NO_MRZ} ?validity:no-signed-mrz ?mrz-match:no-signed-mrz`,
    );
  });

  it.each([
    [1, `indeterminate ${NO_MRZ} ?data-integrity:mandatory-group-missing ?validity:no-signed-mrz`],
    [2, 'indeterminate ?data-integrity:mandatory-group-missing'],
    [11, 'valid'],
    [14, 'valid'],
  ])('judges a dump without DG%i', (number, want) => {
    expect(summary(verifyDump(withGroup(number)))).toBe(want);
  });

  it.each([
    [2, 'absent', 'withheld', 'invalid data-integrity:group-withheld'],
    [2, 'protected', 'withheld', 'invalid data-integrity:group-withheld'],
    [3, 'protected', 'protected', 'valid'],
    [11, 'denied', 'withheld', 'valid !group-not-read'],
    [13, 'absent', 'withheld', 'valid !group-not-read'],
  ])('judges a chip whose DG%i is %s', (number, cause, status, want) => {
    const result = verifyLive(withGroup(number), { unread: new Map([[number, cause]]) });
    expect([summary(result), result.data.dataGroups[`DG${number}`]]).toEqual([want, status]);
  });

  it('never gives out a group that EF.SOD does not list', () => {
    const result = verifyDump(issue({ groups: [11, 13], sod: { unlisted: [11, 13] } }));
    expect(summary(result)).toBe('valid !com-differs !group-not-signed !group-not-signed');
    expect(result.data).not.toHaveProperty('personalDetails');
    expect(result.data.raw).toEqual({});
  });

  it('fails when EF.SOD does not cover the portrait', () => {
    const want = /^invalid data-integrity:mandatory-group-not-signed( !|$)/;
    expect(summary(verifyDump(issue({ sod: { unlisted: [2] } })))).toMatch(want);
    expect(summary(verifyLive(issue({ dataGroups: { 2: null } })))).toMatch(want);
  });

  it('ignores padding, and nothing else, after a group', () => {
    const followed = (bytes) => verifyDump(withGroup(1, Buffer.concat([groups.get(1), Buffer.from(bytes)])));
    expect(summary(followed([0xff, 0xff]))).toBe('valid !file-padded');
    expect(followed([0, 1]).verdict).toBe('invalid');
  });

  it('gives a signed group that cannot be decoded raw', () => {
    const junk = encodeTlv(0x6b, Buffer.of(0x5f, 0x0e, 0x7f));
    const result = verifyDump(issue({ dataGroups: { 11: junk } }));
    expect([summary(result), result.data.raw]).toEqual(['valid !group-undecodable', { DG11: junk.toString('base64') }]);
  });

  it('is never valid with a DG1 that cannot be decoded', () => {
    const passport = issue({ dataGroups: { 1: encodeTlv(0x61, encodeTlv(0x5f1f, Buffer.from('P<UTO'))) } });
    expect(summary(verifyDump(passport))).toMatch(/^indeterminate .*data-integrity:mrz-unreadable/);
  });

  it('only warns of a wrong check digit that the issuer signed, and of a broken EF.COM', () => {
    const dg1 = Buffer.from(groups.get(1));
    dg1[dg1.length - 1] ^= 1;
    expect(summary(verifyDump(issue({ dataGroups: { 1: dg1 } })))).toBe('valid !mrz-check-digit');
    expect(summary(verifyDump(withFiles(genuine, { com: Buffer.of(0x60, 5) })))).toBe('valid !com-differs');
  });
});

describe("EF.SOD's list of hashes", () => {
  const right = (number) => hash('sha256', groups.get(number));
  const wrong = Buffer.alloc(32, 1);
  const FAILS = 'invalid data-integrity:hash-mismatch !odd-hash-list';

  it.each([
    [
      'the same hash twice',
      [
        [2, right(2)],
        [2, right(2)],
      ],
      'valid !odd-hash-list',
    ],
    [
      'a wrong hash before the right one',
      [
        [2, wrong],
        [2, right(2)],
      ],
      FAILS,
    ],
    [
      'a wrong hash between right ones',
      [
        [2, right(2)],
        [2, wrong],
        [2, right(2)],
      ],
      FAILS,
    ],
    ['a hash that is cut short', [[2, right(2).subarray(0, 4)]], FAILS],
    ['an empty hash', [[2, Buffer.alloc(0)]], FAILS],
    [
      'a group 0',
      [
        [2, right(2)],
        [0, wrong],
      ],
      'valid !odd-hash-list',
    ],
    [
      'a group 258 in place of DG2',
      [[258, right(2)]],
      'invalid data-integrity:mandatory-group-not-signed !odd-hash-list !group-not-signed',
    ],
  ])('with %s', (_, entries, want) => {
    const list = [[1, right(1)], ...entries].map(([number, digest]) =>
      der.sequence(der.integer(number), der.octets(digest)),
    );
    const content = der.sequence(der.integer(0), der.sequence(der.oid(HASH_OIDS.sha256)), der.sequence(...list));
    const sod = encodeTlv(0x77, signCms(pki.signer, '2.23.136.1.1.1', content));
    const dataGroups = new Map([1, 2].map((number) => [number, groups.get(number)]));
    expect(summary(verifyDump({ files: { sod, dataGroups } }))).toBe(want);
  });
});

describe('a declared wrong hash', () => {
  const trust = trusting({ declaredFaults: [declared('data-group-hash-wrong', { dataGroups: [1, 2, 12, 14] })] });

  it('drops DG12 with a warning (IT)', () => {
    const result = verifyDump(altered(12), { trust });
    expect(summary(result)).toBe('valid !group-excused');
    expect(result.data).not.toHaveProperty('documentDetails');
  });

  it.each([
    [1, 'default'],
    [2, 'default'],
    [14, 'default'],
    [12, 'tr-03135'],
  ])('explains, but does not excuse DG%i under the profile %s', (number, profile) => {
    expect(check(verifyDump(altered(number), { trust, profile: PROFILES[profile] }), 'data-integrity')).toMatchObject({
      status: 'failed',
      message: expect.stringContaining('declares data-group-hash-wrong'),
    });
  });

  it.each([
    [{ documentType: 'P', documentNumbers: ['SPEC00001'] }, 'valid'],
    [{ issued: { first: new Date('2025-01-01'), last: pki.at } }, 'valid'],
    [{ documentType: 'I' }, 'invalid'],
    [{ documentNumbers: ['SPEC00002'] }, 'invalid'],
    [{ issued: { first: pki.at, last: pki.at } }, 'invalid'],
    [{ country: 'FR' }, 'invalid'],
  ])('that is limited to %j leaves the document %s', (scope, verdict) => {
    const declaredFaults = [declared('data-group-hash-wrong', { dataGroups: [12], ...scope })];
    expect(verifyDump(altered(12), { trust: trusting({ declaredFaults }) }).verdict).toBe(verdict);
  });

  it('excuses no other group', () => {
    expect(summary(verifyDump(altered(11), { trust }))).toBe('invalid data-integrity:hash-mismatch');
  });
});

describe('validity', () => {
  it.each([
    ['260615', '2026-06-15T23:59:59.999Z', 'valid'],
    ['260615', '2026-06-16T00:00:00.000Z', 'invalid validity:document-expired'],
    ['999999', '2026-06-15', 'valid'],
    ['261315', '2026-06-15', 'indeterminate ?validity:expiry-unreadable'],
  ])('judges the expiry %s at %s', (dateOfExpiry, time, want) => {
    expect(summary(verifyLive(issue({ mrz: { dateOfExpiry } }), {}, { at: new Date(time) }))).toBe(want);
  });
});

describe('mrz-match', () => {
  const scan = (mrz) => accessKeyFromMrz(issue({ mrz }).mrz);

  it('takes a repaired character either way, and no other difference', () => {
    const passport = issue({ mrz: { optionalData: 'OO8' } });
    const zone = (optionalData) => accessKeyFromMrz(passport.mrz).mrz.replace('OO8', optionalData);
    const judge = (repaired, unrepaired) =>
      verifyLive(passport, { accessKey: { ...accessKeyFromMrz(zone(repaired)), unrepaired } }).verdict;
    expect([judge('OO8', zone('0O8')), judge('0O8', zone('OO8')), judge('0O8', zone('OOB'))]).toEqual(
      Array(3).fill('valid'),
    );
    const others = [
      judge('0O8'),
      judge('0O8', zone('QO8')),
      judge('008', zone('O08')),
      judge('0O8', `${zone('OO8')}<`),
    ];
    expect(others).toEqual(Array(4).fill('invalid'));
  });

  it.each([
    ['surname', scan({ surname: 'OTHER' })],
    ['nationality and sex', scan({ nationality: 'D', sex: 'M' })],
    ['document number', scan({ documentNumber: 'SPEC00002' })],
    ['date of birth', accessKeyFromFields({ ...genuine.fields, dateOfBirth: '1970-01-01' })],
    ['check digits or fillers', accessKeyFromMrz(`${genuine.mrz.slice(0, -1)}<`)],
  ])('alone fails for another %s', (fields, accessKey) => {
    const result = verifyLive(genuine, { accessKey });
    expect(summary(result)).toBe('invalid mrz-match:mrz-mismatch');
    expect(check(result, 'mrz-match').message).toContain(`in: ${fields}`);
    expect(summary(verifyDump(genuine, { printed: accessKey }))).toBe('invalid mrz-match:mrz-mismatch');
  });

  it('compares typed fields, also a long number (BE), and is skipped without an MRZ', () => {
    const card = issue({ mrz: { format: 'TD1', documentNumber: '000590696101' } });
    const results = [accessKeyFromFields(card.fields), accessKeyFromCan('123456')].map((accessKey) =>
      verifyLive(card, { accessKey }),
    );
    const statuses = [...results, verifyDump(card)].map((result) => check(result, 'mrz-match').status);
    expect(statuses).toEqual(['passed', 'skipped', 'skipped']);
  });
});

describe('damage', () => {
  const verdictOf = (passport) => {
    try {
      return verifyDump(passport).verdict;
    } catch (error) {
      expect(error).toBeInstanceOf(FormatError);
      return 'unreadable';
    }
  };

  it.each([...groups.keys()])('to DG%i is always invalid', (number) => {
    const isInvalid = (file) => verdictOf(withGroup(number, file)) === 'invalid';
    fc.assert(fc.property(mutationsOf(groups.get(number)), isInvalid), { numRuns: 25 });
  });

  it('to EF.SOD never crashes, and is never valid if it touches what is signed', () => {
    const { content, signers } = decodeSod(genuine.files.sod).signedData;
    const { tbs, signature } = parseCertificate(pki.signer.certificate);
    const signed = [content, signers[0].signedAttributes.signedBytes.subarray(1), signers[0].signature, tbs, signature];
    const property = fc.property(mutationsOf(genuine.files.sod), (sod) => {
      return verdictOf(withFiles(genuine, { sod })) !== 'valid' || signed.every((part) => sod.includes(part));
    });
    fc.assert(property, { numRuns: 500 });
  });
});
