import { describe, expect, it } from '@jest/globals';
import jpeg from 'jpeg-js';
import { hash, readTlv, toHex } from '#pki';
import { parseSecurityInfos } from '#protocols';
import { createSpecimenPki } from '../pki/specimen-pki.js';
import { Terminal } from '../testing/terminal.js';
import { issuePassport } from './issue.js';
import { loadChip } from './load.js';
import { mrzLines, mrzPassword } from './mrz.js';
import { specimenPortrait } from './portrait.js';

const pki = createSpecimenPki({ at: new Date('2026-06-01T00:00:00Z') });

describe('the zone', () => {
  const { fields } = issuePassport(pki, { mrz: { dateOfBirth: '740812', dateOfExpiry: '120415' } });

  // The lines of the specimens in ICAO 9303 parts 4, 5 and 6.
  it.each([
    [{ documentNumber: 'L898902C3', optionalData: 'ZE184226B' }, 1, 'L898902C36UTO7408122F1204159ZE184226B<<<<<10'],
    [{ format: 'TD2', documentNumber: 'D23145890' }, 1, 'D231458907UTO7408122F1204159<<<<<<<6'],
    [{ format: 'TD1', documentCode: 'I', documentNumber: 'D23145890' }, 0, 'I<UTOD231458907<<<<<<<<<<<<<<<'],
    [{ format: 'TD1', documentCode: 'I', documentNumber: 'D23145890' }, 1, '7408122F1204159UTO<<<<<<<<<<<6'],
    [{ format: 'TD1', documentCode: 'I', documentNumber: 'D23145890734' }, 0, 'I<UTOD23145890<7349<<<<<<<<<<<'],
  ])('of %j has the line that the standard prints', (changes, line, text) => {
    expect(mrzLines({ ...fields, ...changes })[line]).toBe(text);
  });

  it('gives the password of appendix D', () => {
    const changes = { documentNumber: 'L898902C', dateOfBirth: '690806', dateOfExpiry: '940623' };
    expect(mrzPassword({ ...fields, ...changes })).toBe('L898902C<369080619406236');
  });

  it('refuses a number that does not fit', () => {
    expect(() => mrzLines({ ...fields, documentNumber: 'TOOLONG123' })).toThrow(/does not fit/);
  });
});

it.each([15 * 1024, 60 * 1024, 200_000])('draws a JPEG of %d bytes', (bytes) => {
  const image = specimenPortrait(bytes);
  expect(image).toHaveLength(bytes);
  expect(jpeg.decode(image, { tolerantDecoding: false })).toMatchObject({ width: 120, height: 160 });
});

describe('a forgery', () => {
  const options = { activeAuthentication: { key: { type: 'ec' } } };
  const signedGroups = ({ files }) =>
    [...files.dataGroups].filter(([, file]) => files.sod.includes(hash('sha256', file))).map(([group]) => group);

  it.each([
    [undefined, [1, 2, 14, 15], '61756E6F'],
    [{ alter: [1] }, [2, 14, 15], '61756E6F'],
    [{ alter: [2] }, [1, 14, 15], '61756E6F'],
    [{ hide: [14, 15] }, [1, 2], '6175'],
    [{ clone: true }, [1, 2, 14, 15], '61756E6F'],
  ])('%j leaves the groups %j as they were signed', (forgery, groups, tagList) => {
    const passport = issuePassport(pki, { ...options, forgery });
    expect(signedGroups(passport)).toEqual(groups);
    expect(toHex(readTlv(passport.files.com).find(0x5c).value)).toBe(tagList);
  });

  it('changes EF.CardAccess and not DG14', () => {
    const { files } = issuePassport(pki, { forgery: { cardAccess: [{ variant: 'DH-IM-3DES' }] } });
    const variants = (set) => parseSecurityInfos(set).pace.map(({ protocol }) => protocol.name);
    expect(variants(files.cardAccess)).toEqual(['DH-IM-3DES']);
    expect(variants(readTlv(files.dataGroups.get(14)).value)).toEqual(['ECDH-GM-AES-128']);
  });

  it('hides EF.CardAccess of a chip that had no BAC, and opens with BAC', () => {
    const passport = issuePassport(pki, { bac: false, forgery: { cardAccess: 'hidden' } });
    expect(passport.files.cardAccess).toBeUndefined();
    expect(new Terminal(passport.chip()).bac(mrzPassword(passport.fields))).toBe('9000');
  });

  it('opens with a printed zone that is not DG1', () => {
    const passport = issuePassport(pki, { forgery: { printedMrz: { documentNumber: 'OTHER0001' } } });
    expect([passport.mrz.includes('OTHER0001'), passport.files.dataGroups.get(1).includes('SPEC00001')]).toEqual([
      true,
      true,
    ]);
    expect(new Terminal(passport.chip()).bac(mrzPassword(passport.fields))).toBe('9000');
  });
});

it('loads no key that the files do not announce', () => {
  const pkcs8 = pki.signer.key.privateKey.export({ type: 'pkcs8', format: 'pem' });
  expect(() => loadChip({ files: issuePassport(pki).files, chipAuthenticationKeys: [Buffer.from(pkcs8)] })).toThrow(
    /no public key/,
  );
});
