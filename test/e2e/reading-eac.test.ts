// The advanced inspection procedure (ICAO 9303-11 appendix K), reader against specimen chip.
import { createPrivateKey, randomBytes } from 'node:crypto';
import { describe, expect, it } from '@jest/globals';
import { TrustStore, createTerminalSource, parseCvCertificate } from '#pki';
import { accessKeyFromCan, accessKeyFromMrz, inspectPassport, localChannel, verifyPassport } from '#protocols';
import { PassportChip, createSpecimenPki, generateSpecimenKey, passportEacScenarios } from '#specimens';
import { authority, daysFromNow, issueProtected, readProtected, sent } from '../support/extended-access.js';
import { at, issueSpecimen, pki } from '../support/reading.js';

const VERIFY_CERTIFICATE = 0x2a;
const EXTERNAL_AUTHENTICATE = 0x82;
const CAM = { pace: [{ variant: 'ECDH-CAM-AES-128' }] };

const cvca = authority();
const terminals = cvca.source;
const passport = issueProtected(cvca);
const both = (outcome) => ({ fingerprints: outcome, iris: outcome });
const allRead = { verdict: 'valid', warnings: [], requested: both('read') };
const notRead = (reason) => ({ verdict: 'valid', warnings: [reason], requested: both(reason) });
const read = (issue, options = {}) => readProtected(issueProtected(cvca, issue), { terminals, ...options });

describe('a certified terminal', () => {
  it.each([
    ['BAC', { pace: [], chipAuthentication: [{ cipher: '3DES' }] }, {}],
    ['BAC, with a long document number', { pace: [], mrz: { format: 'TD1', documentNumber: 'SPEC00000002' } }, {}],
    ['PACE', {}, {}],
    ['PACE with the CAN', { can: '500540' }, { accessKey: accessKeyFromCan('500540') }],
    ['DH', { pace: [{ variant: 'DH-GM-AES-128', parameters: 0 }], chipAuthentication: [{ parameters: 2 }] }, {}],
    ['the chip authentication mapping alone', { ...CAM, chipAuthentication: [] }, {}],
    ['the mapping and then chip authentication', CAM, {}],
    ['active authentication too', { activeAuthentication: { key: { type: 'ec' } } }, {}],
  ])('reads DG3 and DG4 after %s', async (_, issue, options) => {
    expect(await read(issue, options)).toMatchObject({
      ...allRead,
      data: {
        dataGroups: { DG3: 'matched', DG4: 'matched' },
        extendedAccess: {
          terminal: { certificate: 'UTTERMIS00001', trustPoint: 'UTCVCAIS00001', location: 'application' },
        },
      },
    });
  });

  const rsa = generateSpecimenKey({ type: 'rsa', bits: 2048 });

  it.each([
    ['rsa-pkcs1-sha256', rsa, { extendedLength: true }],
    ['rsa-pss-sha512', rsa, {}],
    ['ecdsa-sha512', { type: 'ec', curve: 'P-521' }, {}],
    ['rsa-pss-sha256', rsa, { extendedLength: true, announcesExtendedLength: false, commandChaining: false }],
    ['rsa-pkcs1-sha1', rsa, { announcesExtendedLength: true }],
  ])('signs with %s, in the form of long commands that the chip takes', async (algorithm, key, chip) => {
    const other = authority({ key, algorithm });
    const { verdict, requested } = await readProtected(issueProtected(other, { chip }), { terminals: other.source });
    expect([verdict, requested]).toEqual(['valid', both('read')]);
  });

  it('says so when neither reader nor chip has a way to carry a long certificate', async () => {
    const other = authority({ key: rsa });
    const document = issueProtected(other, { chip: { extendedLength: true, commandChaining: false } });
    expect(await readProtected(document, { terminals: other.source, extendedLength: false })).toMatchObject(
      notRead('extended-length-needed'),
    );
  });

  it.each([
    ['19794', 'application/octet-stream'],
    ['39794', 'image/png'],
  ])('gets the images of ISO/IEC %s', async (encoding, irisType) => {
    const { data } = await read({ fingerprints: { encoding, width: 16 }, irises: { encoding, width: 16 } });
    const size = { width: 16, height: 20 };
    const finger = { ...size, standard: `ISO/IEC ${encoding}-4`, mediaType: 'image/png', pixelsPerInch: 500 };
    const iris = { ...size, standard: `ISO/IEC ${encoding}-6`, mediaType: irisType };
    expect(data.fingerprints).toMatchObject(['right-index', 'left-index'].map((position) => ({ ...finger, position })));
    expect(data.irises).toMatchObject(['right', 'left'].map((eye) => ({ ...iris, eye })));
  });

  it.each([
    [3, 'fingerprints', 'irises'],
    [4, 'irises', 'fingerprints'],
  ])('finds an altered DG%d', async (group, lost, kept) => {
    const { verdict, failed, data } = await read({ forgery: { alter: [group] } });
    expect([verdict, failed, data.dataGroups[`DG${group}`]]).toEqual(['invalid', ['data-integrity'], 'hash-mismatch']);
    expect([data[lost], data.raw[`DG${group}`], data[kept].length]).toEqual([undefined, undefined, 2]);
  });

  it('reads only what is asked for', async () => {
    const { data } = await readProtected(passport, { terminals, read: ['iris'] });
    expect([data.dataGroups.DG3, data.dataGroups.DG4]).toEqual(['protected', 'matched']);
    const plain = await readProtected(passport, { terminals, read: [] });
    expect([plain.data.extendedAccess, sent(plain.chip, VERIFY_CERTIFICATE)]).toEqual([undefined, []]);
  });

  it('refuses to be asked for what does not exist', async () => {
    await expect(readProtected(passport, { read: ['fingerprint'] })).rejects.toThrow(/takes only fingerprints, iris/);
  });

  it('hands over files that verify as a dump', async () => {
    let files;
    await readProtected(passport, { terminals, onFiles: (given) => (files = given) });
    const { verdict, data } = verifyPassport({ files }, { trust: new TrustStore(pki.trust()), at });
    expect([verdict, data.dataGroups.DG3]).toEqual(['valid', 'matched']);
  });
});

describe('link certificates', () => {
  const first = authority({ at: daysFromNow(-300) });
  const second = first.link({ at: daysFromNow(-200) });
  const third = second.link({ at: daysFromNow(-1) });

  it('update the trust points, and are shown only once', async () => {
    const document = issueProtected(first);
    const chip = document.chip();
    const startOf = async () => {
      chip.reset();
      const before = sent(chip, VERIFY_CERTIFICATE).length;
      const { data } = await readProtected(document, { terminals: third.source }, chip);
      return [data.extendedAccess.terminal.trustPoint, sent(chip, VERIFY_CERTIFICATE).length - before];
    };
    expect(await startOf()).toEqual(['UTCVCAIS00001', 4]);
    expect(chip.trustPoints.references('inspection')).toEqual(['UTCVCAIS00003', 'UTCVCAIS00002']);
    expect(await startOf()).toEqual(['UTCVCAIS00003', 2]);
  });

  it("serve a terminal under the older of the chip's two trust points", async () => {
    const trustPoints = [cvca.link().cvca.certificate, cvca.root];
    expect(await read({ terminalAuthentication: { trustPoints } })).toMatchObject(allRead);
  });

  it.each([16, 160])('travel in one batch with the rest of the chain; images %d wide', async (width) => {
    const document = issueProtected(first, { fingerprints: { width } });
    const chip = document.chip();
    const channel = localChannel(chip.transmit);
    const certificatesPerBatch = [];
    const exchange = async (batch) => {
      const before = sent(chip, VERIFY_CERTIFICATE).length;
      const answers = await channel.exchange(batch);
      certificatesPerBatch.push(sent(chip, VERIFY_CERTIFICATE).length - before);
      return answers;
    };
    const { data } = await inspectPassport(
      { ...channel, exchange },
      {
        accessKey: accessKeyFromMrz(document.mrz),
        trust: new TrustStore(pki.trust()),
        at,
        random: randomBytes,
        read: ['fingerprints', 'iris'],
        terminals: third.source,
      },
    );
    expect([data.fingerprints.length, certificatesPerBatch]).toEqual([2, [0, 0, 0, 0, 0, 0, 0, 4, 0, 0]]);
  });
});

describe('without the rights, the rest still verifies', () => {
  const failing = (sign) => {
    const choice = terminals.choose('inspection', [cvca.root.holderReference], at);
    return { has: () => true, choose: () => ({ ...choice, terminal: { ...choice.terminal, sign } }) };
  };

  it.each([
    ['no-terminal-certificate', undefined],
    ['no-terminal-certificate', authority({ type: 'authentication' }).source],
    ['no-terminal-certificate', cvca.issueTerminal({ effectiveAt: daysFromNow(2) }).source],
    ['terminal-certificate-expired', cvca.issueTerminal({ expiresAt: daysFromNow(-1) }).source],
    ['unknown-cvca', authority({ country: 'XA' }).source],
  ])('%s, before the chip is shown anything', async (reason, source) => {
    const outcome = await readProtected(passport, { terminals: source });
    expect(outcome).toMatchObject({
      ...notRead(reason),
      data: { dataGroups: { DG1: 'matched', DG2: 'matched', DG3: 'protected', DG4: 'protected' } },
    });
    expect(outcome.result.warnings[0].message).toMatch(/^Not read: fingerprints and iris, because /);
    expect([outcome.data.fingerprints, sent(outcome.chip, VERIFY_CERTIFICATE)]).toEqual([undefined, []]);
  });

  it('terminal-right-missing names each right, and the chip is shown nothing', async () => {
    const { result, chip, ...outcome } = await readProtected(passport, {
      terminals: cvca.issueTerminal({ rights: [] }).source,
    });
    expect(outcome).toMatchObject({ verdict: 'valid', requested: both('terminal-right-missing') });
    expect(result.warnings.map(({ message }) => message.split(' ').at(-1))).toEqual(['read-dg3', 'read-dg4']);
    expect(sent(chip, VERIFY_CERTIFICATE)).toEqual([]);
  });

  it('a right that the DV lacks is missing too, and the other is used', async () => {
    const other = authority({ dv: { rights: ['read-dg3'] } });
    expect(await readProtected(issueProtected(other), { terminals: other.source })).toMatchObject({
      verdict: 'valid',
      requested: { fingerprints: 'read', iris: 'terminal-right-missing' },
    });
  });

  it.each([
    ['another CVCA key of the same name', 'terminal-refused', authority().source],
    ['a wrong signature', 'terminal-refused', failing(() => Promise.resolve(Buffer.alloc(64, 1)))],
    ['a key store that is down', 'terminal-key-unavailable', failing(() => Promise.reject(new Error('/secret/path')))],
  ])('%s: %s', async (_, reason, source) => {
    const outcome = await readProtected(passport, { terminals: source });
    expect(outcome).toMatchObject(notRead(reason));
    expect([outcome.data.extendedAccess.terminal, JSON.stringify(outcome.result).includes('/secret')]).toEqual([
      undefined,
      false,
    ]);
  });

  it("a certificate that has expired by the chip's date is refused by the chip", async () => {
    const terminalAuthentication = { ...passport.contents.terminalAuthentication, personalisedAt: daysFromNow(31) };
    const chip = new PassportChip({ ...passport.contents, terminalAuthentication });
    expect(await readProtected(passport, { terminals }, chip)).toMatchObject(notRead('terminal-refused'));
  });

  it.each([
    ['not-on-document', {}],
    ['extended-access-not-offered', { groups: [3, 4] }],
    ['extended-access-not-offered', { groups: [3, 4], chipAuthentication: [], pace: [] }],
  ])('%s: %j', async (reason, issue) => {
    expect(await readProtected(issueSpecimen(issue), { terminals })).toMatchObject(notRead(reason));
  });
});

describe('a chip in doubt is shown no certificate and no signature', () => {
  it.each([
    ['a clone', 'invalid', { forgery: { clone: true } }],
    ['a clone with the mapping', 'invalid', { ...CAM, chipAuthentication: [], forgery: { clone: true } }],
    ['an altered portrait', 'invalid', { forgery: { alter: [2] } }],
    ['a downgrade', 'invalid', { forgery: { cardAccess: [{ variant: 'ECDH-GM-3DES' }] } }],
    ['a wrong signature of EF.SOD', 'invalid', { sod: { fault: 'signature' } }],
    [
      'an unknown issuer',
      'indeterminate',
      { signer: createSpecimenPki({ at, csca: { subject: { C: 'UT', CN: 'Other' } } }).signer },
    ],
  ])('%s', async (_, verdict, issue) => {
    const outcome = await read(issue);
    expect(outcome).toMatchObject({ verdict, requested: both('chip-not-verified') });
    expect([...sent(outcome.chip, VERIFY_CERTIFICATE), ...sent(outcome.chip, EXTERNAL_AUTHENTICATE)]).toEqual([]);
  });

  it('a revoked signer', async () => {
    const trust = new TrustStore(pki.trust({ revoked: [{ serialNumber: pki.signer.serialNumber }] }));
    const { failed, requested, chip } = await readProtected(passport, { terminals, trust });
    expect([failed, requested, sent(chip, VERIFY_CERTIFICATE)]).toEqual([
      ['revocation'],
      both('chip-not-verified'),
      [],
    ]);
  });

  it('an expired passport is not in doubt', async () => {
    expect(await read({ expiresAt: daysFromNow(-30) })).toMatchObject({
      failed: ['validity'],
      requested: both('read'),
    });
  });
});

describe('odd chips', () => {
  it.each([
    ['the printed number as its identifier after PACE', { chip: { printedChipId: true } }],
    ['EF.CVCA elsewhere', { terminalAuthentication: { trustPoints: [cvca.root], cvcaFile: { fid: 0x0120 } } }],
    ['short reads', { chip: { shortReads: 100, pastEnd: '6282' } }],
    ['no short identifiers', { chip: { refuseSfi: { status: 0x6a82 } } }],
  ])('%s', async (_, issue) => {
    expect(await read(issue)).toMatchObject(allRead);
  });

  it('one that does not protect DG3 gives it without a terminal', async () => {
    const document = issueSpecimen({ fingerprints: { width: 16 }, irises: { width: 16 } });
    const chip = new PassportChip({ ...document.contents, protectedGroups: [4] });
    expect(await readProtected(document, {}, chip)).toMatchObject({
      verdict: 'valid',
      requested: { fingerprints: 'read', iris: 'no-terminal-certificate' },
      data: { dataGroups: { DG3: 'matched', DG4: 'protected' } },
    });
  });

  it('one that does not announce terminal authentication, and ends the session at a denied file', async () => {
    const document = issueSpecimen({ fingerprints: { width: 16 }, irises: { width: 16 } });
    const { terminalAuthentication } = passport.contents;
    const chip = new PassportChip(
      { ...document.contents, terminalAuthentication },
      { endSession: { atDeniedFile: true } },
    );
    expect(await readProtected(document, { terminals }, chip)).toMatchObject({
      verdict: 'valid',
      requested: both('read'),
    });
  });

  it('secure messaging may break at any command from the first certificate on', async () => {
    const linked = authority({ at: daysFromNow(-9) }).link({ at });
    const document = issueProtected(linked, { portrait: { bytes: 0 }, chip: { extendedLength: true } });
    const { chip } = await readProtected(document, { terminals: linked.source });
    const secured = chip.commands.filter(({ apdu }) => (apdu[0] & 0x0c) === 0x0c);
    const first = secured.findIndex(({ command }) => command.ins === VERIFY_CERTIFICATE);
    expect(secured.length - first).toBeGreaterThan(9);
    for (let atCommand = first; atCommand <= secured.length; atCommand++) {
      const broken = document.chip({ endSession: { atCommand } });
      const { verdict, requested } = await readProtected(document, { terminals: linked.source }, broken);
      expect([atCommand, verdict, requested]).toEqual([atCommand, 'valid', both('read')]);
    }
  });

  it.each([
    ['declares a DG3 past the limit', { declaredLength: { file: 'DG3', length: 2 ** 24, endless: true } }],
    ['has lost DG3', { fileStatus: { DG3: 0x6a82 }, refuseSfi: { status: 0x6a82 } }],
  ])('one that %s keeps its verdict', async (_, chip) => {
    expect(await read({ chip })).toMatchObject({
      verdict: 'valid',
      requested: { fingerprints: 'sensitive-read-failed' },
    });
  });

  it('one that is taken away during terminal authentication has no verdict', async () => {
    const { chip } = await readProtected(passport, { terminals });
    const after = chip.commands.findIndex(({ command }) => command?.ins === EXTERNAL_AUTHENTICATE);
    expect(await readProtected(passport, { terminals }, passport.chip({ removed: { after } }))).toMatchObject({
      verdict: 'aborted',
      reason: 'card-removed',
    });
  });
});

describe('the scenarios', () => {
  const { scenarios, trust, terminalFiles } = passportEacScenarios(at);
  const filesOf = (ending) =>
    Object.entries(terminalFiles).flatMap(([name, bytes]) => (name.endsWith(ending) ? [bytes] : []));
  const source = createTerminalSource({
    certificates: filesOf('.cvcert').map((bytes) => parseCvCertificate(bytes)),
    keys: filesOf('.pkcs8').map((key) => createPrivateKey({ key, format: 'der', type: 'pkcs8' })),
  });
  const outcomes = {
    'passport-eac': ['read', 'read'],
    'passport-eac-no-right': ['read', 'terminal-right-missing'],
    'passport-eac-expired': ['terminal-certificate-expired', 'terminal-certificate-expired'],
    'passport-eac-unknown-cvca': ['unknown-cvca', 'unknown-cvca'],
    'passport-eac-cloned': ['chip-not-verified', 'chip-not-verified'],
    'passport-lds2': ['read', 'read', 'read'],
  };

  it.each(scenarios)('$name', async ({ name, session, expected, present }) => {
    const { chip, scan } = present();
    const options = { ...session, terminals: source, trust: new TrustStore(trust) };
    const { verdict, requested } = await readProtected({ mrz: scan.text }, options, chip);
    expect([verdict, Object.values(requested)]).toEqual([expected.verdict, outcomes[name]]);
  });
});
