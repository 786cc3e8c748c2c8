// Nothing here reads a source by URL or follows a distribution point.
import { describe, expect, it } from '@jest/globals';
import {
  DOCUMENT_SIGNER,
  TrustStore,
  admitTrust,
  describeTrustObject,
  isSelfSigned,
  loadTrust,
  parseSignedData,
  parseTlv,
  readTrustFile,
  succeed,
  trustMaterialOf,
  validateCertificate,
} from '#pki';
import { loadTrustFiles } from '../../apps/cli/src/trust-files.js';
import { isRootOrLink, purposeOf } from '../../libs/pki/src/lists/admission/purpose.js';
import { corpusFile, corpusPath } from '../support/corpus.js';

const AT = new Date('2026-12-21');
const [NEW, OLD] = ['2026-05-28-08-28-45', '2024-08-07-07-38-24'].map((date) => `icao/masterlist/DE_ML_${date}.ml`);
const [CSCA07, PREVIOUS] = ['CSCA07', 'previous'].map((name) => `icao/masterlist/DE_ROOT_CA_${name}.cer`);
const [AAMVA, AUSTROADS] = ['aamva-2025-11-18', 'austroads-preprod-2024-12-17'].map(
  (name) => `mdoc/vical/${name}.cbor`,
);

const read = (name) => readTrustFile(corpusFile(name));
const certificate = (name) => read(name).objects[0].certificate;
const admit = (name, policy = {}) => admitTrust(read(name), { at: AT, vouched: 'nothing', ...policy });
const pinned = (name) => ({ pins: [certificate(name)] });
const codes = ({ problems }) => problems.map(({ code }) => code);
const distinct = (values) => new Set(values).size;
const german = trustMaterialOf([['de', admit(NEW, pinned(CSCA07)).items]]);

describe('the German master lists', () => {
  it.each([
    [NEW, CSCA07, [588, 375, 112, 375]],
    [OLD, PREVIOUS, [541, 358, 109, 358]],
  ])('%s verifies, and has the counts of the census', (name, root, counts) => {
    const { items, problems } = admit(name, pinned(root));
    const certificates = items[0].anchors.map((anchor) => anchor.certificate);
    expect(problems).toEqual([]);
    expect([
      certificates.length,
      distinct(certificates.map(({ keyFingerprint }) => keyFingerprint)),
      distinct(certificates.map(({ subject }) => subject.country)),
      certificates.filter(isSelfSigned).length,
    ]).toEqual(counts);
    expect(certificates.filter((each) => !isRootOrLink(each) || purposeOf(each) !== 'csca')).toEqual([]);
  });

  it('are followed from the old root to the new, and not back', () => {
    expect(codes(admit(NEW, pinned(PREVIOUS)))).toEqual([]);
    expect(codes(admit(OLD, pinned(CSCA07)))).toEqual(['untrusted-signer']);
    expect(codes(admit(NEW, { pins: ['2084AED7A991B3158E63AD750D3DC38BC6C9DCF5958F28D1162F49884E91ADA8'] }))).toEqual(
      [],
    );
  });

  it('do not roll back', () => {
    const { items } = admit(NEW, pinned(PREVIOUS));
    const next = succeed(
      { items, issues: new Map([[items[0].id, items[0]]]), downloaded: true },
      admit(OLD, pinned(PREVIOUS)),
    );
    expect([codes(next), next.items[0].anchors.length]).toEqual([['older'], 588]);
  });

  it.each('at cn de fr my nz ru gb id'.split(' '))(
    'anchor the real security object of %s, but for Indonesia',
    async (state) => {
      const { certificates, signers } = parseSignedData(parseTlv(corpusFile(`icao/real/${state}.sod.bin`)).value);
      const [signer] = certificates;
      const at = signers[0].signingTime ?? signer.notBefore;
      const chain = async (...names) => {
        const trust = new TrustStore(await loadTrustFiles(names.map(corpusPath), { at: AT, warn() {} }));
        return validateCertificate(signer, { trust, at, profile: DOCUMENT_SIGNER }).chain.reason;
      };
      expect(await chain(NEW)).toBe(state === 'id' ? 'unknown-issuer' : undefined);
      expect(await chain(NEW, 'icao/certs/id_2020-10_csca.cer')).toBeUndefined();
    },
  );

  it.each([
    ['gb_fp_85824ab57b', 423],
    ['ca_fp_277f80576b', 18],
    ['de_fp_e421c6cf21', 0],
    ['cn_fp_3d2e24fd5f', 0],
    ['cn_fp_7235893e75', 0],
  ])('vouch for the CRL %s', (name, size) => {
    expect(admit(`icao/crl/crl_${name}.crl`, { trusted: german })).toMatchObject({
      items: [{ crl: { size } }],
      problems: [],
    });
    expect(codes(admit(`icao/crl/crl_${name}.crl`))).toEqual(['untrusted-signer']);
  });

  it("vouch for Botswana's list in the PKD, which gives nothing by itself", () => {
    expect(admit('icao/pkd/masterlist-bw.ldif').items).toEqual([]);
    expect(admit('icao/pkd/masterlist-bw.ldif', { trusted: german }).items[0].anchors).toHaveLength(2);
  });
});

describe('the VICALs', () => {
  it("AAMVA's verifies on its day, and no longer once its signer has expired", () => {
    const policy = { pins: ['3B545614BE42EF018B1C1050EBCE9B96FA33ECEC0C7115B8E70664C6454C5104'] };
    expect(policy.pins).toEqual([certificate('mdoc/vical/aamva-root.pem').fingerprint]);
    const { items, problems } = admit(AAMVA, { ...policy, at: new Date('2025-11-19') });
    expect([problems, items[0].anchors.length]).toEqual([[], 14]);
    expect(items[0]).toMatchObject({ edition: { sequence: 227602n }, nextUpdate: new Date('2025-11-19T18:38:12Z') });
    expect(codes(admit(AAMVA, policy))).toEqual(['untrusted-signer']);
  });

  it("Austroads' verifies under its own root alone, and keeps each entry's document types", () => {
    const at = new Date('2024-12-18');
    const { items, problems } = admit(AUSTROADS, { ...pinned('mdoc/vical/austroads-preprod-root.pem'), at });
    expect([problems, items[0].anchors.length, items[0].edition.sequence, items[0].nextUpdate]).toEqual([
      [],
      40,
      27n,
      undefined,
    ]);
    expect(items[0].anchors.map(({ docTypes }) => docTypes)).toContainEqual(['org.iso.7367.1.mVRC']);
    expect(items[0].anchors.filter((anchor) => purposeOf(anchor.certificate) === 'csca')).toEqual([]);
    expect(codes(admit(AUSTROADS, { ...pinned('mdoc/vical/aamva-root.pem'), at }))).toEqual(['untrusted-signer']);
  });
});

it('tells every US root for an IACA, even in a command for passports', async () => {
  const { anchors } = await loadTrustFiles([corpusPath('mdoc/iaca')], { at: AT, warn() {}, assume: 'csca' });
  expect(anchors.map(({ purpose }) => purpose)).toEqual(Array(9).fill('iaca'));
});

it('reads the German test lists', () => {
  expect(describeTrustObject(corpusFile('eid/security/test-masterlist.der')).certificates).toHaveLength(11);
  const { type, signature, faults } = describeTrustObject(corpusFile('eid/lists/defect-list.cms'));
  expect([type, signature]).toEqual(['defect-list', 'valid']);
  expect(faults.map(({ kind, signer }) => `${signer.serialNumber} ${kind}`).sort()).toEqual([
    '0142 signer-replaced',
    ...['0411', '0412', '04C5', '04C6'].map((serial) => `${serial} signer-revoked`),
  ]);
});

it("finds the German test defect list's replacement for a signer's certificate", () => {
  const { trust } = loadTrust([{ name: 'defects', bytes: corpusFile('eid/lists/defect-list.cms') }], new Date());
  const found = trust.material.declaredFaults.flatMap(({ signer }) => trust.findReplacements(signer));
  expect(found.map(({ serialNumber }) => serialNumber.toString('hex'))).toEqual(['0142']);
});
