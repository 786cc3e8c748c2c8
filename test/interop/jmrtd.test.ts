// An independent reader, JMRTD, reads the specimen chip; Bouncy Castle verifies what JMRTD only fetches.
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { TrustStore } from '#pki';
import { PACE_PROTOCOLS, verifyPassport } from '#protocols';
import { createSpecimenPki, createTerminalPki, generateSpecimenKey, issuePassport } from '#specimens';
import { startJmrtd } from './jmrtd/peer.js';

const FIRST_BUILD_MS = 600_000;
const VERIFIED = { signature: true, chain: true };
const CIPHERS = ['3DES', 'AES-128', 'AES-192', 'AES-256'];

const defaultPki = createSpecimenPki({ at: new Date('2026-06-01T00:00:00Z') });
const rsa = generateSpecimenKey({ type: 'rsa', bits: 2048 });
let jmrtd;

beforeAll(() => {
  jmrtd = startJmrtd();
}, FIRST_BUILD_MS);
afterAll(() => jmrtd?.stop());

async function attempt(options, { pki = defaultPki, ...job } = {}) {
  const passport = issuePassport(pki, { chipAuthentication: [], portrait: { bytes: 0 }, ...options });
  const chip = passport.chip();
  const report = await jmrtd.inspect(chip, {
    ...passport.fields,
    csca: pki.csca.certificate.toString('base64'),
    ...job,
  });
  const commands = chip.commands.flatMap(({ command }) => command ?? []);
  return { ...report, passport, chip, commands, lastStatus: chip.commands.at(-1).status };
}

/** A reading that ends well, with every readable group as it was signed. */
async function read(options, job) {
  const report = await attempt(options, job);
  expect(report.error).toBeUndefined();
  expect(report.sod).toEqual(VERIFIED);
  expect(report.matchingGroups).toEqual([...report.passport.files.dataGroups.keys()].filter((dg) => dg < 3 || dg > 4));
  return report;
}

/** The standard's name for a variant, which JMRTD finds from the identifier. */
const standardName = (variant) => variant.replace('3DES', '3DES-CBC-CBC').replace('AES-', 'AES-CBC-CMAC-');

describe('access control', () => {
  it.each([false, true])('BAC, reading by short identifier: %s', async (sfi) => {
    expect((await read({ pace: [] }, { sfi })).access).toBe('BAC');
  });

  const variants = PACE_PROTOCOLS.map(({ name }) => name);
  const withLongNonce = variants.filter((name) => name.endsWith('IM-AES-192'));

  it.each(variants.filter((name) => !withLongNonce.includes(name)))('PACE %s', async (variant) => {
    const report = await read({ bac: false, pace: [{ variant }] });
    expect(report.access).toBe(`id-PACE-${standardName(variant)}`);
    expect(report.mappingProved).toBe(variant.includes('CAM') ? true : undefined);
    expect(report.cardSecurity).toEqual(variant.includes('CAM') ? VERIFIED : undefined);
  });

  // ICAO 9303-11 §4.4.3.3 makes the nonce t as long as the key, 24 bytes.
  it.each(withLongNonce)('PACE %s is refused, because JMRTD sends a nonce of 32 bytes', async (variant) => {
    const { error, commands, lastStatus } = await attempt({ pace: [{ variant }] });
    expect([commands.at(-1).data.subarray(0, 4).toString('hex'), lastStatus]).toEqual(['7c228120', 0x6a80]);
    expect(error).toBeDefined();
  });

  it.each([
    ...[0, 1, 2].flatMap((id) => ['DH-GM-AES-128', 'DH-IM-AES-128'].map((variant) => [variant, id])),
    ...[8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18].map((id) => ['ECDH-GM-AES-128', id]),
    ...[8, 9, 11, 12, 13, 14, 15, 16, 17, 18].map((id) => ['ECDH-IM-AES-256', id]),
    ...[12, 18].map((id) => ['ECDH-CAM-AES-256', id]),
  ])('PACE %s with the parameters %d', async (variant, parameters) => {
    const report = await read(
      { pace: [{ variant, parameters }] },
      { extendedLength: parameters === 1 || parameters === 2 },
    );
    expect([report.access, report.mappingProved ?? true]).toEqual([`id-PACE-${standardName(variant)}`, true]);
  });

  it('PACE with explicit parameters', async () => {
    expect((await read({ pace: [{ variant: 'ECDH-GM-AES-128', explicit: true }] })).access).toMatch(/^id-PACE/);
  });

  it('PACE with the CAN', async () => {
    expect((await read({ can: '500540' }, { can: '500540', documentNumber: 'UNUSED000' })).access).toMatch(/^id-PACE/);
  });

  it.each([
    ['BAC', { pace: [] }],
    ['PACE', {}],
  ])('%s fails with another MRZ', async (_, options) => {
    const report = await attempt(options, { documentNumber: 'OTHER0000' });
    expect([report.access, report.commands.some(({ ins }) => ins === 0x82 || ins === 0x86)]).toEqual([undefined, true]);
  });
});

describe('chip authentication', () => {
  it.each(CIPHERS.flatMap((cipher) => [['ECDH', cipher, 13] as const, ['DH', cipher, 0] as const]))(
    '%s with %s',
    async (agreement, cipher, parameters) => {
      const report = await read({ chipAuthentication: [{ cipher, parameters }] });
      expect(report.chipAuthentication).toBe(`id-CA-${agreement}-${standardName(cipher)}`);
      // MSE:Set KAT for 3DES, and MSE:Set AT for AES.
      expect(report.commands.find(({ ins, p1 }) => ins === 0x22 && p1 === 0x41).p2).toBe(
        cipher === '3DES' ? 0xa6 : 0xa4,
      );
    },
  );

  it('after BAC, with the second of two keys', async () => {
    const keys = [{ cipher: '3DES' }, { cipher: 'AES-256', parameters: 15, keyId: 195 }];
    expect((await read({ pace: [], chipAuthentication: keys })).chipAuthentication).toMatch(/CMAC-256$/);
  });

  it('with a DH key of 2048 bits', async () => {
    const report = await read({ chipAuthentication: [{ parameters: 2 }] }, { extendedLength: true });
    expect(report.chipAuthentication).toBe('id-CA-DH-AES-CBC-CMAC-128');
  });

  it('fails on a clone', async () => {
    const report = await attempt({ chipAuthentication: [{}], forgery: { clone: true } });
    expect([report.sod, report.matchingGroups, report.lastStatus]).toEqual([VERIFIED, undefined, 0x6988]);
  });

  it("fails within PACE's mapping on a clone", async () => {
    expect((await read({ pace: [{ variant: 'ECDH-CAM-AES-128' }], forgery: { clone: true } })).mappingProved).toBe(
      false,
    );
  });
});

describe('terminal authentication', () => {
  const { at } = defaultPki;
  // JMRTD's parser of certificates knows no extensions, which the rights to LDS2 would need.
  const rights = ['read-dg3', 'read-dg4'];
  const plain = { cvca: { rights }, dv: { rights }, terminal: { rights } };
  const authority = (options = {}) => createTerminalPki({ at, type: 'inspection', ...plain, ...options });

  function inspect({ root, certificates, terminal }, issue = {}, job = {}) {
    const images = { width: 32 };
    const { privateKey } = terminal;
    return attempt(
      {
        chipAuthentication: [{}],
        fingerprints: images,
        irises: images,
        terminalAuthentication: { trustPoints: [root] },
        ...issue,
      },
      {
        ...job,
        terminal: {
          chain: [...certificates, terminal.certificate].map(({ der }) => der.toString('base64')),
          key: privateKey.export({ type: 'pkcs8', format: 'der' }).toString('base64'),
          keyType: privateKey.asymmetricKeyType.toUpperCase(),
        },
      },
    );
  }
  const outcome = ({ error, trustPoint, matchingGroups }) => ({ error, trustPoint, matchingGroups });
  const allRead = { trustPoint: 'UTCVCAIS00001', matchingGroups: [1, 2, 3, 4, 14] };

  it.each([
    ['BAC and 3DES', { pace: [], chipAuthentication: [{ cipher: '3DES' }] }],
    ['BAC and DH', { pace: [], chipAuthentication: [{ parameters: 0 }] }],
    ['PACE', {}],
    ['PACE with DH', { pace: [{ variant: 'DH-GM-AES-128', parameters: 0 }] }],
    ["PACE's mapping and chip authentication", { pace: [{ variant: 'ECDH-CAM-AES-128' }] }],
  ])('after %s', async (_, issue) => {
    expect(outcome(await inspect(authority(), issue))).toEqual(allRead);
  });

  it.each([
    ['ecdsa-sha224', { type: 'ec', curve: 'brainpoolP224r1' }],
    ['ecdsa-sha384', { type: 'ec', curve: 'P-384' }],
    ['rsa-pkcs1-sha256', rsa],
    ['rsa-pss-sha256', rsa],
  ])('with %s', async (algorithm, key) => {
    const report = await inspect(
      authority({ algorithm, key }),
      { chip: { extendedLength: true } },
      { extendedLength: true },
    );
    expect(outcome(report)).toEqual(allRead);
  });

  it('with a link certificate', async () => {
    const report = await inspect(authority().link(plain), { chip: { extendedLength: true } }, { extendedLength: true });
    expect(outcome(report)).toEqual(allRead);
    expect(report.chip.trustPoints.references('inspection')).toEqual(['UTCVCAIS00002', 'UTCVCAIS00001']);
  });

  it.each(['19794', '39794'])('JMRTD and idgate find the same images in ISO %s', async (encoding) => {
    const { error, content, passport } = await inspect(authority(), {
      fingerprints: { encoding },
      irises: { encoding },
    });
    const { data } = verifyPassport({ files: passport.files }, { trust: new TrustStore(defaultPki.trust()), at });
    const codes = { 'right-index': 2, 'left-index': 7, right: 1, left: 2 };
    expect([error, data.fingerprints.length, data.irises.length]).toEqual([undefined, 2, 2]);
    expect(content.dg3).toEqual(data.fingerprints.map(({ position, base64 }) => [codes[position], base64]));
    expect(content.dg4).toEqual(data.irises.map(({ eye, base64 }) => [codes[eye], base64]));
  });

  it('gives no DG4 without the right to it', async () => {
    const report = await inspect(authority({ terminal: { rights: ['read-dg3'] } }));
    expect([report.terminalAuthentication, report.lastStatus]).toEqual([expect.any(String), 0x6982]);
  });

  it('fails with another key', async () => {
    const cvca = authority();
    const report = await inspect({ ...cvca, terminal: { ...cvca.terminal, privateKey: cvca.dv.privateKey } });
    expect([report.terminalAuthentication, report.lastStatus]).toEqual([undefined, 0x6300]);
  });
});

describe('active authentication', () => {
  const key = generateSpecimenKey({ type: 'rsa', bits: 1536 });

  it.each([
    ...['sha1', 'sha224', 'sha256', 'sha384', 'sha512'].map((hash) => [`RSA SHA-${hash.slice(3)}`, { key, hash }]),
    ['ECDSA', { key: { type: 'ec' } }],
    ['ECDSA', { key: { type: 'ec', curve: 'P-521' }, hash: 'sha512' }],
  ])('%s', async (outcome, activeAuthentication) => {
    expect((await read({ activeAuthentication })).activeAuthentication).toBe(outcome);
  });

  it('RSA-2048, with extended length', async () => {
    const report = await read({ activeAuthentication: { key: rsa } }, { extendedLength: true });
    expect(report.activeAuthentication).toBe('RSA SHA-1');
  });

  it.each([{}, { key: { type: 'ec' } }])('fails on a clone with %j', async (activeAuthentication) => {
    expect((await read({ activeAuthentication, forgery: { clone: true } })).activeAuthentication).toBe('invalid');
  });
});

describe('passive authentication', () => {
  it.each([
    ['RSA', { key: rsa }, { version: 0, hash: 'sha1' }],
    ['RSA-PSS', { key: rsa, signing: { pss: true, hash: 'sha512' } }, { hash: 'sha512' }],
    ['DSA', { key: { type: 'dsa' } }, {}],
    ['a named curve', { key: { type: 'ec', curve: 'P-384', named: true }, signing: { hash: 'sha384' } }, {}],
    ['plain rsaEncryption', { key: rsa }, { plainRsaEncryption: true }],
    ['indefinite lengths', {}, { indefiniteLengths: true }],
    ['no signing time', {}, { signingTime: null }],
  ])('with %s', async (_, keys, sod) => {
    const report = await read({ sod }, { pki: createSpecimenPki({ csca: keys, signer: keys }) });
    expect(report.matchingGroups).toEqual([1, 2, 14]);
  });

  it('finds an altered group, a wrong signature and an unknown CSCA', async () => {
    expect((await attempt({ forgery: { alter: [1] } })).matchingGroups).toEqual([2, 14]);
    expect((await attempt({ sod: { fault: 'signature' } })).sod).toEqual({ signature: false, chain: true });
    expect((await attempt({ signer: createSpecimenPki().signer })).sod).toEqual({ signature: true, chain: false });
  });
});

describe('files', () => {
  const image = (bytes) => ({ type: 'image/jpeg', width: 120, bytes });

  it.each([
    ['TD3', 'SPEC00001'],
    ['TD2', 'SPEC00001'],
    ['TD1', 'SPEC00001'],
    ['TD1', 'SPEC00000002'],
  ])('DG1 in %s with the number %s', async (format, documentNumber) => {
    const { content } = await read({ mrz: { format, documentNumber } });
    expect(content.dg1).toEqual([documentNumber, 'SPECIMEN', '910412', '340530']);
  });

  it.each(['19794-5', '39794-5'])('DG2 in ISO %s', async (encoding) => {
    expect((await read({ portrait: { encoding } })).content.dg2).toEqual(image(15 * 1024));
  });

  it.each([
    ['3DES', { pace: [] }],
    ['AES', {}],
  ])('a portrait of 60 KB under %s, with the odd instruction', async (_, access) => {
    const { content, commands } = await read({ ...access, portrait: { bytes: 60 * 1024 } });
    expect([content.dg2, commands.some(({ ins }) => ins === 0xb1)]).toEqual([image(60 * 1024), true]);
  });

  it.each([false, true])('the optional groups, with dates in BCD: %s', async (bcdDates) => {
    const { content } = await read({ groups: [3, 4, 5, 7, 11, 12, 13, 16], details: { bcdDates } });
    expect(content).toMatchObject({
      com: [1, 2, 3, 4, 5, 7, 11, 12, 13, 14, 16],
      dg5: image(expect.any(Number)),
      dg7: image(expect.any(Number)),
      dg11: ['SPECIMEN<<TEST<HOLDER', ['SPÉCIMEN<<ÉCHANTILLON'], '19910412', ['SPECIMEN CITY', 'UTOPIA']],
      dg12: ['SPECIMEN AUTHORITY OF UTOPIA', '20250527'],
    });
  });
});
