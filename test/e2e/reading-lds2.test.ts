// The multi-application procedure (ICAO 9303-11 J.2), and the signatures of what was written after issuance (§5.1.2).
import { describe, expect, it } from '@jest/globals';
import { TrustStore, fromHex, lds2ReadRights } from '#pki';
import { PROFILES } from '#protocols';
import {
  PassportChip,
  biometricsFile,
  certificateRecord,
  createSpecimenPki,
  generateSpecimenKey,
  issueLds2Signer,
  specimenLds2,
  travelRecord,
  visaRecord,
} from '#specimens';
import { authority, daysFromNow, issueProtected, readProtected, sent } from '../support/extended-access.js';
import { at, chipWith, issueSpecimen, pki } from '../support/reading.js';

const APPLICATIONS = ['travel-records', 'visa-records', 'additional-biometrics'];
const CAM = { pace: [{ variant: 'ECDH-CAM-AES-128' }] };

const cvca = authority();
const lds2 = specimenLds2(pki);
const passport = issueProtected(cvca, { lds2 });
const each = (outcome, names = APPLICATIONS) => Object.fromEntries(names.map((name) => [name, outcome]));
const read = (document, options = {}, chip?) =>
  readProtected(document, { terminals: cvca.source, read: APPLICATIONS, ...options }, chip);

describe('reading', () => {
  it('gives the records of all three applications', async () => {
    const verified = (number, content) => ({
      number,
      status: 'verified',
      signer: expect.stringContaining('SPECIMEN'),
      content,
    });
    const stamp = { state: 'UTO', inspectionLocation: 'AIRPORT', modeOfTravel: 'air' };
    const { result, ...outcome } = await read(passport);
    expect(outcome).toMatchObject({
      verdict: 'valid',
      warnings: [],
      requested: each('read'),
      data: {
        travelRecords: {
          entries: [
            verified(1, { ...stamp, date: '2026-04-02', daysOfStay: 90 }),
            verified(2, { ...stamp, date: '2026-05-22', daysOfStay: 90 }),
          ],
          exits: [verified(1, { ...stamp, date: '2026-04-17' })],
        },
        visaRecords: [
          verified(1, {
            passportNumber: 'SPEC00001',
            numberOfEntries: 2,
            durationOfStay: { days: 90, months: 0, years: 0 },
            dateOfExpiry: '2027-03-03',
            biometricsFile: 1,
          }),
        ],
        additionalBiometrics: [verified(1, { mediaType: 'image/jpeg' })],
      },
    });
    expect(result.stats.roundTrips).toBe(13);
  });

  it.each([
    ['chip authentication', {}],
    ['the mapping alone', { ...CAM, chipAuthentication: [] }],
    ['the mapping and chip authentication', CAM],
  ])('one authentication in the master file, after %s, opens DG3 too', async (_, issue) => {
    const names = ['fingerprints', ...APPLICATIONS];
    const { chip, ...outcome } = await read(issueProtected(cvca, { lds2, ...issue }), { read: names });
    expect(outcome).toMatchObject({ verdict: 'valid', warnings: [], requested: each('read', names) });
    expect([outcome.data.extendedAccess.terminal.location, sent(chip, 0x82).length]).toEqual(['master-file', 1]);
  });

  it.each([0, 6, 7, 254])('finds the end of %d records', async (count) => {
    const travel = lds2['travel-records'];
    const entries = Array.from({ length: count }, () => Buffer.of(0));
    const document = issueProtected(cvca, { lds2: { 'travel-records': { ...travel, entries } } });
    const { data, requested } = await read(document);
    expect(data.travelRecords.entries).toHaveLength(count);
    expect(requested).toEqual({ ...each('not-on-document'), 'travel-records': 'read' });
  });

  it('does not take a bare status for the end of the records', async () => {
    const chip = passport.chip({ answers: [{ ins: 0xb2, p1: 2, occurrence: 2, status: 0x6a83, bare: true }] });
    const { data } = await read(passport, { read: ['travel-records'] }, chip);
    expect([data.travelRecords.entries.length, sent(chip, 0x82).length]).toEqual([2, 2]);
  });

  it('nor a status that was changed beside a record, where the MAC leaves it out', async () => {
    const chip = passport.chip({ secureMessagingFault: { kind: 'no-status' } });
    const transmit = (apdu) => {
      const answer = chip.transmit(apdu);
      return apdu[1] === 0xb2 && apdu[2] === 2 ? Buffer.concat([answer.subarray(0, -2), fromHex('6A83')]) : answer;
    };
    const { requested } = await read(passport, { read: ['travel-records'] }, { transmit });
    expect(requested).toEqual({ 'travel-records': 'sensitive-read-failed' });
  });

  it('gives no part of an application that it cannot read whole', async () => {
    const chip = passport.chip({ answers: [{ ins: 0xb2, p1: 2, occurrence: 2, status: 0x6581 }] });
    const { data, requested } = await read(passport, {}, chip);
    expect([data.travelRecords, requested]).toEqual([
      undefined,
      { ...each('read'), 'travel-records': 'sensitive-read-failed' },
    ]);
  });

  it('reads the applications for which the terminal has the rights', async () => {
    const terminals = cvca.issueTerminal({ rights: lds2ReadRights('visa-records') }).source;
    const { requested } = await read(passport, { terminals });
    expect(requested).toEqual({ ...each('terminal-right-missing'), 'visa-records': 'read' });
  });

  it('goes by the signed copy of EF.DIR', async () => {
    const chip = new PassportChip(
      { ...passport.contents, dir: fromHex('61094F07A0000002471001') },
      { extendedLength: true },
    );
    expect(await read(passport, {}, chip)).toMatchObject({ warnings: ['ef-dir-differs'], requested: each('read') });
  });

  it.each([
    ['a passport without LDS2', 'not-on-document', () => read(issueSpecimen())],
    ['a passport with BAC alone', 'not-on-document', () => read(issueSpecimen({ pace: [] }))],
    [
      'a chip that is opened by BAC',
      'sensitive-read-failed',
      () => read(issueProtected(cvca, { lds2, forgery: { cardAccess: 'hidden' } })),
    ],
    [
      'a chip that fails at EF.CardSecurity',
      'sensitive-read-failed',
      () => read(passport, {}, passport.chip({ fileStatus: { CardSecurity: 0x6581 } })),
    ],
    ['a reader without extended length', 'extended-length-needed', () => read(passport, { extendedLength: false })],
    [
      'a wrong signature of EF.CardSecurity',
      'chip-not-verified',
      () => read(issueProtected(cvca, { lds2, cardSecurity: { fault: 'signature' } })),
    ],
  ])('%s: %s', async (_, reason, run) => {
    const { failed, requested, chip } = await run();
    expect([failed, requested, sent(chip, 0x2a)]).toEqual([[], each(reason), []]);
  });

  it.each([
    ['in the run of secure messaging in which it proved that of DG14', 'read', {}],
    [
      'in another run',
      'chip-not-verified',
      { answers: [{ ins: 0x22, p1: 0x41, occurrence: 2, status: 0x6988, bare: true }] },
    ],
  ])('a chip proves a key of EF.CardSecurity alone, %s: %s', async (_, outcome, behaviour) => {
    const [own, other] = [1, 2].map((keyId) => issueProtected(cvca, { lds2, chipAuthentication: [{ keyId }] }));
    const contents = { ...own.contents, chipKeys: [...own.contents.chipKeys, ...other.contents.chipKeys] };
    const chip = chipWith(
      { contents },
      { cardSecurity: other.files.cardSecurity },
      { extendedLength: true, ...behaviour },
    );
    expect(await read(own, {}, chip)).toMatchObject({ verdict: 'valid', requested: each(outcome) });
  });

  it.each([
    ['additional-biometrics', { endSession: { atAbsentFile: true } }],
    ['visa-records', { extendedLength: false }],
  ])('soon gives %s up on a chip that ends every session there', async (name, behaviour) => {
    const { requested, chip } = await read(passport, { read: [name] }, passport.chip(behaviour));
    expect([requested, sent(chip, 0x82).length]).toEqual([{ [name]: 'sensitive-read-failed' }, 3]);
  });

  it("falls back to the application for DG3 when EF.CardSecurity is another chip's", async () => {
    const { cardSecurity } = issueProtected(cvca, { lds2 }).files;
    const chip = chipWith(passport, { cardSecurity }, { extendedLength: true });
    const { requested, data } = await read(passport, { read: ['fingerprints', 'visa-records'] }, chip);
    expect(requested).toEqual({ fingerprints: 'read', 'visa-records': 'chip-not-verified' });
    expect(data.extendedAccess.terminal.location).toBe('application');
  });
});

describe('each record is judged alone, and none decides the verdict', () => {
  const abroad = createSpecimenPki({ at, country: 'NL' });
  const signerOf = (options = {}, state = pki, applications = APPLICATIONS) =>
    issueLds2Signer(state, applications, options);
  const good = signerOf();
  const revoked = signerOf();
  const noCrl = abroad.trust(null);
  const home = pki.trust({ revoked: [{ serialNumber: revoked.serialNumber }] });
  const trust = new TrustStore({ ...home, anchors: [...home.anchors, ...noCrl.anchors] });
  const stamp = (signer, fields = {}, seal = {}) => travelRecord({ date: at, ...fields }, { signer, ...seal });
  const altered = (record, from, to) => Buffer.from(record.toString('latin1').replace(from, to), 'latin1');
  const outcomeOf = ({ status, reason, content, unverified }) =>
    [status, reason, content && 'content', unverified && 'unverified'].filter(Boolean).join(' ');

  async function readRecords(application, signer, contents, options = {}) {
    const files = { [application]: { certificates: [certificateRecord(signer)], ...contents } };
    const chip = new PassportChip({ ...passport.contents, lds2: { ...lds2, ...files } }, { extendedLength: true });
    const { verdict, warnings, data } = await read(passport, { read: [application], trust, ...options }, chip);
    const records = data.travelRecords?.entries ?? data.visaRecords ?? data.additionalBiometrics;
    const outcomes = records.map(outcomeOf);
    expect([verdict, warnings]).toEqual([
      'valid',
      outcomes.every((one) => one === 'verified content') ? [] : ['record-not-verified'],
    ]);
    return outcomes;
  }

  it('by its own bytes', async () => {
    const cases = [
      [stamp(good), 'verified content'],
      [stamp(good, {}, { hash: 'sha512', plain: true }), 'verified content'],
      [Buffer.concat([stamp(good), Buffer.alloc(9)]), 'verified content'],
      [altered(stamp(good), '20260601', '20260602'), 'failed bad-signature'],
      [stamp(signerOf()), 'failed bad-signature'],
      [stamp(good, {}, { hash: 'sha1' }), 'failed bad-signature'],
      [stamp(good, {}, { certificateNumber: 2 }), 'failed signer-not-found'],
      [stamp(good, {}, { certificateNumber: 0 }), 'failed signer-not-found'],
      [stamp(good).subarray(0, -2), 'failed malformed-record'],
      [stamp(good, { state: 'NLD' }), 'failed country-mismatch'],
      [stamp(good, { state: 'QQQ' }), 'indeterminate unknown-state unverified'],
    ];
    const entries = cases.map(([record]) => record);
    expect(await readRecords('travel-records', good, { entries, exits: [] })).toEqual(
      cases.map(([, outcome]) => outcome),
    );
  });

  it.each([
    ['of another trusted state', signerOf({}, abroad), 'NLD', 'verified content'],
    [
      'of an unknown state',
      signerOf({}, createSpecimenPki({ at, country: 'SE' })),
      'SWE',
      'indeterminate unknown-issuer unverified',
    ],
    ['that is revoked', revoked, 'UTO', 'failed signer-revoked'],
    ['that has expired', signerOf({ notAfter: daysFromNow(-1) }), 'UTO', 'failed signer-expired'],
    ['of visas', signerOf({}, pki, ['visa-records']), 'UTO', 'failed wrong-extended-key-usage'],
    ['of documents', pki.signer, 'UTO', 'failed wrong-extended-key-usage'],
    [
      'with an RSA key',
      signerOf({ key: generateSpecimenKey({ type: 'rsa', bits: 1024 }) }),
      'UTO',
      'failed unsupported-algorithm',
    ],
  ])('by a signer %s', async (_, signer, state, outcome) => {
    expect(await readRecords('travel-records', signer, { entries: [stamp(signer, { state })], exits: [] })).toEqual([
      outcome,
    ]);
  });

  it('by the profile, where there is no CRL', async () => {
    const signer = signerOf({}, abroad);
    const contents = { entries: [stamp(signer, { state: 'NLD' })], exits: [] };
    expect(await readRecords('travel-records', signer, contents, { profile: PROFILES['tr-03135'] })).toEqual([
      'indeterminate no-crl unverified',
    ]);
  });

  it('a visa, by the passport and the state that it names', async () => {
    const visas = [{}, { passportNumber: 'OTHER0001' }, { state: 'NLD' }].map((fields) =>
      visaRecord({ issuedAt: at, ...fields }, { signer: good }),
    );
    expect(await readRecords('visa-records', good, { visas })).toEqual([
      'verified content',
      'failed other-document',
      'failed country-mismatch',
    ]);
  });

  it('a biometric file, by its signature', async () => {
    const file = biometricsFile(Buffer.from('template'), { signer: good });
    const files = new Map([
      [2, file],
      [64, altered(file, 'template', 'Template')],
    ]);
    expect(await readRecords('additional-biometrics', good, { files })).toEqual([
      'verified content',
      'failed bad-signature',
    ]);
  });
});
