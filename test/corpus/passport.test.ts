// `idgate verify passport` against published specimens, and against the security objects of issued passports.
import { describe, expect, it } from '@jest/globals';
import { TrustStore } from '#pki';
import { PROFILES, verifyPassport } from '#protocols';
import { loadTrustFiles } from '../../apps/cli/src/trust-files.js';
import { biometricDepartures } from '../../libs/protocols/src/emrtd/conformity/biometrics.js';
import { decodeDg14 } from '../../libs/protocols/src/emrtd/lds/data-groups.js';
import { decodeCardSecurity } from '../../libs/protocols/src/emrtd/lds/sod.js';
import { isAssignedCountry } from '../../libs/protocols/src/emrtd/verify/country-codes.js';
import { checkIssuerCountry } from '../../libs/protocols/src/emrtd/verify/issuer-country.js';
import { corpusFile, corpusPath } from '../support/corpus.js';
import { idgate } from '../support/offline-cli.js';

const TODAY = '2026-12-21';
const MASTER_LIST = corpusPath('icao/masterlist/DE_ML_2026-05-28-08-28-45.ml');
const ETSI_CSCA = corpusPath('icao/certs/csca_de_0130846f22c2.der');

const outcomes = ({ checks }) => Object.fromEntries(checks.map(({ id, status, reason }) => [id, reason ?? status]));
const codes = ({ warnings }) => [...new Set(warnings.map(({ code }) => code))];
const having = ({ data }, status) =>
  Object.keys(data.dataGroups).flatMap((name) => (data.dataGroups[name] === status ? [Number(name.slice(2))] : []));

function verify(path, at, ...trust) {
  const run = idgate(['verify', 'passport', corpusPath(`icao/${path}`), '--trust', ...trust, '--at', at, '--json']);
  return { status: run.status, ...run.json() };
}

describe('specimens', () => {
  it("finds ETSI's valid while its signer was, and invalid since", () => {
    const result = verify('specimens/etsi', '2012-01-01', ETSI_CSCA);
    expect(result).toMatchObject({ status: 0, verdict: 'valid' });
    expect(having(result, 'matched')).toEqual([1, 2, 3, 4, 14, 15]);
    expect(result.data.mrz).toMatchObject({
      documentNumber: 'C11T002JM',
      dateOfBirth: '1996-08-12',
      dateOfExpiry: '2013-10-31',
    });
    const late = verify('specimens/etsi', '2012-06-07', ETSI_CSCA);
    expect([late.status, outcomes(late)['issuer-chain']]).toEqual([1, 'signer-expired']);
    expect(outcomes(verify('specimens/etsi', TODAY, ETSI_CSCA)).validity).toBe('document-expired');
  });

  it.each([
    ['bsi-2013', '2014-06-01', 'sha256', [1, 2, 3, 4, 14], [15], [], 'C11T002JM', '1996-08-12', '2023-10-31'],
    ['bsi-2008', '2008-06-01', 'sha1', [1, 2, 14], [15], [3], 'C11T002JM', '1996-08-12', '2013-10-31'],
    ['nld-2006', '2008-06-01', 'sha256', [1, 2, 15], [], [], 'XX0001328', '1971-10-19', '2011-10-01'],
  ])('finds %s intact, of an unknown issuer', (name, at, hashAlgorithm, matched, unsigned, absent, ...mrz) => {
    const result = verify(`specimens/${name}`, at, ETSI_CSCA);
    expect(result).toMatchObject({ status: 3, data: { securityObject: { version: 0, hashAlgorithm } } });
    expect(outcomes(result)).toMatchObject({
      'issuer-signature': 'passed',
      'issuer-chain': 'unknown-issuer',
      'data-integrity': 'passed',
      validity: 'passed',
      conformity: 'passed',
    });
    expect(['matched', 'not-signed', 'not-supplied'].map((status) => having(result, status))).toEqual([
      matched,
      unsigned,
      absent,
    ]);
    expect('activeAuthenticationKey' in result.data).toBe(matched.includes(15));
    expect(result.data.mrz).toMatchObject({ documentNumber: mrz[0], dateOfBirth: mrz[1], dateOfExpiry: mrz[2] });
  });
});

it.each(['AllFields', 'MandFields'])("finds nothing wrong with ICAO's sample of ISO/IEC 39794-5, %s", (name) => {
  const dg2 = corpusFile(`icao/specimens/dg2-39794/ICAO_39794_5_AP_DG2_${name}.dat`);
  expect(biometricDepartures(new Map([[2, dg2]]))).toEqual([]);
});

const at = new Date(TODAY);
const material = await loadTrustFiles([MASTER_LIST], { at, warn: () => undefined });
const trust = new TrustStore(material);
const real = (name) => corpusFile(`icao/real/${name}.bin`);

it('knows the country of every CSCA in the master list, and lets each sign for the MRZ code that it states', () => {
  const claims = material.anchors.flatMap((anchor) =>
    (anchor.certificate.extensions.subjectAltName?.names ?? [])
      .flatMap(({ attributes }) => attributes)
      // Some state their two-letter code, which no MRZ has.
      .filter(({ oid, value }) => oid === '2.5.4.7' && value.length !== 2)
      .map(({ value }) => checkIssuerCountry(value, { anchor })),
  );
  expect(claims.length).toBeGreaterThan(300);
  expect(claims.filter(({ status }) => status !== 'passed')).toEqual([]);
  expect(material.anchors.filter(({ certificate }) => !isAssignedCountry(certificate.subject.country))).toEqual([]);
});

describe('issued passports', () => {
  it.each([
    ['at', [14], []],
    ['cn', [], ['legacy-content-type']],
    ['de', [14], []],
    ['fr', [], []],
    ['my', [14], []],
    ['nz', [15], []],
    ['ru', [], ['weak-algorithm']],
    ['gb', [], []],
  ])('%s: the signature holds, and chains to the German master list', (state, groups, warnings) => {
    const dataGroups = new Map(groups.map((number) => [number, real(`${state}.dg${number}`)]));
    const result = verifyPassport({ files: { sod: real(`${state}.sod`), dataGroups } }, { trust, at });
    expect(outcomes(result)).toMatchObject({
      'issuer-signature': 'passed',
      'issuer-chain': 'passed',
      'data-integrity': 'mandatory-group-missing',
    });
    expect([result.verdict, having(result, 'matched'), codes(result)]).toEqual(['indeterminate', groups, warnings]);
    expect(result.data.anchor.country).toBe(state.toUpperCase());
  });

  it.each(['at', 'cn', 'de', 'fr', 'gb', 'id', 'my', 'nz', 'ru'])(
    '%s: what tr-03135 makes of its encoding',
    (state) => {
      const groups = { at: [14], de: [14], my: [14], nz: [15] }[state] ?? [];
      const dataGroups = new Map(groups.map((number) => [number, real(`${state}.dg${number}`)]));
      const master = state === 'de' && { cardAccess: real('de.cardaccess'), cardSecurity: real('de.cardsecurity') };
      const files = { sod: real(`${state}.sod`), dataGroups, ...master };
      const conformity = (profile) => outcomes(verifyPassport({ files }, { trust, at, profile })).conformity;
      expect(conformity(PROFILES.default)).toBe('passed');
      expect(conformity(PROFILES['tr-03135'])).toBe(state === 'cn' ? 'content-type-legacy' : 'passed');
    },
  );

  it("id: the issuer is unknown until Indonesia's CSCA is trusted", () => {
    const unknown = verify('real/id.sod.bin', TODAY, MASTER_LIST);
    const known = verify('real/id.sod.bin', TODAY, MASTER_LIST, corpusPath('icao/certs/id_2020-10_csca.cer'));
    expect([unknown.status, known.status]).toEqual([3, 3]);
    expect(outcomes(unknown)).toMatchObject({ 'issuer-signature': 'passed', 'issuer-chain': 'unknown-issuer' });
    expect(outcomes(known)).toMatchObject({ 'issuer-signature': 'passed', 'issuer-chain': 'passed' });
  });

  function read(state, more, protocol = 'PACE', proofs = []) {
    const dg14 = real(`${state}.dg14`);
    const { publicKey } = decodeDg14(dg14).chipAuthenticationKeys[0];
    const files = { sod: real(`${state}.sod`), dataGroups: new Map([[14, dg14]]), ...more };
    const proof = { protocol: 'CA', outcome: 'proved', publicKey, detail: 'assumed' };
    const chip = { access: { protocol }, unread: new Map(), proofs: [...proofs, proof], warnings: [] };
    const result = verifyPassport({ files, chip }, { trust, at });
    // The groups with personal data are not published.
    const warnings = codes(result).filter((code) => code !== 'group-not-read');
    return [outcomes(result)['device-authentication'], outcomes(result).downgrade, warnings];
  }

  it('sees no downgrade in real access parameters, and sees one when they are swapped', () => {
    expect(read('at', { cardAccess: real('at.cardaccess') })).toEqual(['passed', 'passed', []]);
    expect(read('de', { cardAccess: real('de.cardaccess') })).toEqual(['passed', 'passed', []]);
    expect(read('my', {}, 'BAC')).toEqual(['passed', 'no-pace', []]);
    expect(read('de', { cardAccess: real('at.cardaccess') })).toEqual(['passed', 'card-access-mismatch', []]);
  });

  it("accepts Germany's EF.CardSecurity, whose mapping key is not in DG14, beside chip authentication", () => {
    const cardSecurity = real('de.cardsecurity');
    const { publicKey } = decodeCardSecurity(cardSecurity).securityInfos.chipAuthenticationKeys[0];
    const mapping = { protocol: 'PACE-CAM', outcome: 'proved', publicKey, detail: 'assumed' };
    expect(read('de', { cardAccess: real('de.cardaccess'), cardSecurity }, 'PACE', [mapping])).toEqual([
      'passed',
      'passed',
      [],
    ]);
    expect(read('at', { cardAccess: real('at.cardaccess'), cardSecurity })[2]).toEqual(['card-security-not-verified']);
  });
});
