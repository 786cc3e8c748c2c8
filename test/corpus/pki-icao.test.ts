import { X509Certificate } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { describe, expect, it } from '@jest/globals';
import * as pki from '#pki';
import { corpusFile, corpusPath } from '../support/corpus.js';

const { DOCUMENT_SIGNER, TrustStore, parseCertificate, validateCertificate, verifySignedBy } = pki;
const at = new Date('2026-12-21T00:00:00Z');
const file = (name) => corpusFile(`icao/${name}`);
/** The file of the folder whose name starts so. */
const starting = (folder, start) =>
  file(`${folder}/${readdirSync(corpusPath(`icao/${folder}`)).find((name) => name.startsWith(start))}`);
const certificate = (start, folder = 'certs') => parseCertificate(pki.unwrapInput(starting(folder, start))[0]);
const anchorsOf = (certificates) =>
  certificates.map((entry) => ({ certificate: entry, purpose: 'csca', source: 'corpus' }));
const tally = (values) => values.reduce((counts, value) => ({ ...counts, [value]: (counts[value] ?? 0) + 1 }), {});

function open(name) {
  const bytes = file(name);
  const signedData = pki.parseSignedData(bytes[0] === 0x77 ? pki.readTlv(bytes).value : bytes);
  const [info] = signedData.signers;
  const signer = pki.findSignerCertificate(signedData, info);
  return {
    signedData,
    signer,
    signedAt: info.signingTime,
    signature: pki.verifySigner(signedData, info, signer).status,
  };
}

function masterList(name) {
  const list = open(`masterlist/${name}.ml`);
  const entries = pki.parseTlv(list.signedData.content).children()[1].children();
  return { ...list, certificates: entries.map(({ raw }) => parseCertificate(raw)) };
}

const [current, older] = ['DE_ML_2026-05-28-08-28-45', 'DE_ML_2024-08-07-07-38-24'].map(masterList);
const anchors = anchorsOf(current.certificates);

describe.each([
  {
    year: 2026,
    list: current,
    root: 'DE_ROOT_CA_CSCA07',
    census: { all: 588, keys: 375, countries: 112, roots: 375, links: 201, orphans: 12, expired: 21 },
    keys: [1, 60, 357, 6, 22, 52, 17, 20, 33, 20],
    algorithms: [23, 268, 3, 18, 102, 11, 12, 11, 47, 58, 35],
  },
  {
    year: 2024,
    list: older,
    root: 'DE_ROOT_CA_previous',
    census: { all: 541, keys: 358, countries: 109, roots: 358, links: 176, orphans: 7, expired: 78 },
    keys: [1, 55, 347, 8, 28, 38, 10, 15, 25, 14],
    algorithms: [33, 259, 3, 15, 91, 10, 10, 15, 39, 42, 24],
  },
])('the German master list of $year', ({ list, root, census, keys, algorithms }) => {
  const { certificates } = list;
  const described = certificates.map(pki.describeCertificate);

  it('is signed by a master list signer of its own root, who is no document signer', () => {
    const reason = (name, profile) => {
      const trust = new TrustStore({ anchors: anchorsOf([certificate(name, 'masterlist')]) });
      return validateCertificate(list.signer, { trust, at: list.signedAt, signedAt: list.signedAt, profile }).chain
        .reason;
    };
    const other = ['DE_ROOT_CA_CSCA07', 'DE_ROOT_CA_previous'].find((name) => name !== root);
    expect(list.signature).toBe('passed');
    expect([
      reason(root, pki.MASTER_LIST_SIGNER),
      reason(other, pki.MASTER_LIST_SIGNER),
      reason(root, DOCUMENT_SIGNER),
    ]).toEqual([undefined, 'unknown-issuer', 'wrong-extended-key-usage']);
  });

  it('has the roots and links of the census', () => {
    const others = certificates.filter((entry) => !pki.isSelfSigned(entry));
    const links = others.filter((link) =>
      certificates.some((by) => by.subject.country === link.issuer.country && verifySignedBy(link, by)),
    );
    expect({
      all: certificates.length,
      keys: new Set(described.map(({ keyFingerprint }) => keyFingerprint)).size,
      countries: new Set(described.map(({ country }) => country)).size,
      roots: certificates.length - others.length,
      links: links.length,
      orphans: others.length - links.length,
      expired: certificates.filter(({ notAfter }) => notAfter < at).length,
    }).toEqual(census);
  });

  it('has the keys and algorithms of the census', () => {
    const counts = (names, values) => Object.fromEntries(names.map((name, index) => [name, values[index]]));
    const curves = ['brainpoolP256r1', 'brainpoolP384r1', 'brainpoolP512r1', 'P-256', 'P-384', 'P-521'];
    const keyNames = [...[2048, 3072, 4096, 6144].map((bits) => `RSA-${bits}`), ...curves.map((name) => `EC ${name}`)];
    const algorithmNames = ['RSA', 'RSA-PSS', 'ECDSA']
      .flatMap((scheme) => [1, 256, 384, 512].map((bits) => `${scheme} with SHA-${bits}`))
      .filter((name) => name !== 'RSA-PSS with SHA-1');
    expect(tally(described.map(({ key }) => key))).toEqual(counts(keyNames, keys));
    expect(tally(described.map(({ signatureAlgorithm }) => signatureAlgorithm))).toEqual(
      counts(algorithmNames, algorithms),
    );
  });

  it('has a negative serial number from Albania and a zero from the Vatican', () => {
    const odd = certificates.filter(({ serialNumber }) => serialNumber[0] >= 0x80 || serialNumber.equals(Buffer.of(0)));
    expect(odd.map(({ subject }) => subject.country).sort()).toEqual(['AL', 'VA']);
  });

  it('reads every validity period as OpenSSL does', () => {
    const openssl = certificates.map(({ raw }) => new X509Certificate(raw));
    expect(certificates.map(({ notBefore, notAfter }) => [notBefore, notAfter])).toEqual(
      openssl.map(({ validFrom, validTo }) => [new Date(validFrom), new Date(validTo)]),
    );
  });
});

describe('link certificates', () => {
  it.each([
    ['masterlist', 'DE_ROOT_CA_previous', ['DE_LINK', 'DE_ROOT_CA_CSCA07']],
    ['certs', 'csca_de_1.', ['lcsca_de_9d', 'csca_de_3e8']],
    ['certs', 'csca_es_187c', ['lcsca_es', 'csca_es_3a94']],
    ['certs', 'id_2010', ['id_2016-01_csca_link', 'id_2016-01_csca.', 'id_2020-10_csca_link', 'id_2020-10_csca.']],
  ])('lead on from %s/%s, and not back', (folder, first, names) => {
    const [root, ...rest] = [first, ...names].map((name) => certificate(name, folder));
    const from = (start) => pki.followLinks({ anchors: anchorsOf([start]) }, [root, ...rest]).anchors;
    expect(
      from(root)
        .map((anchor) => anchor.certificate.fingerprint)
        .sort(),
    ).toEqual(rest.map(({ fingerprint }) => fingerprint).sort());
    expect(from(rest.at(-1))).toEqual([]);
  });

  it("are all proved by the list's roots, but for the two between GB and BM", () => {
    const roots = anchors.filter((anchor) => pki.isSelfSigned(anchor.certificate));
    const proved = pki
      .followLinks({ anchors: roots }, current.certificates)
      .anchors.map((anchor) => anchor.certificate);
    expect(proved).toHaveLength(201 - 2);
    expect(proved.filter(({ subject, issuer }) => subject.country !== issuer.country)).toEqual([]);
    const notCa = proved.filter(({ extensions }) => !extensions.basicConstraints?.ca);
    expect(tally(notCa.map(({ subject }) => subject.country))).toEqual({ BE: 1, CM: 1, IT: 1, LU: 2, PT: 1, TR: 2 });
  });
});

const CRLS = [
  ['crl_gb', 423, '492EF3F0', 'ECDSA with SHA-256', '2021-09-22'],
  ['crl_ca', 18, '4942D32B', 'RSA-PSS with SHA-256', '2021-10-06'],
  ['crl_de', 0, undefined, 'ECDSA with SHA-512', '2021-05-24'],
  ['crl_cn_fp_3d2e', 0, undefined, 'ECDSA with SHA-384', '2021-08-09'],
  ['crl_cn_fp_7235', 0, undefined, 'RSA-PSS with SHA-256', '2021-10-15'],
];
const crlOf = (name) => pki.parseCrl(pki.unwrapInput(starting('crl', name))[0]);

describe('real CRLs', () => {
  it.each(CRLS)('%s', (name, size, first, algorithm, nextUpdate) => {
    const crl = crlOf(name);
    const { revoked, signatureAlgorithm, ...description } = pki.describeCrl(crl);
    expect([
      revoked.length,
      revoked[0]?.serialNumber,
      signatureAlgorithm,
      description.nextUpdate.slice(0, 10),
      crl.unusable,
    ]).toEqual([size, first, algorithm, nextUpdate, undefined]);
    expect(current.certificates.some((by) => by.subject.key === crl.issuer.key && verifySignedBy(crl, by))).toBe(true);
  });
});

describe('real security objects', () => {
  const trust = new TrustStore({ anchors, crls: CRLS.map(([name]) => crlOf(name)) });
  const validate = (name, options = {}) => {
    const { signer, signedAt, signature } = open(name);
    const { chain, revocation, warnings } = validateCertificate(signer, {
      trust,
      at,
      profile: DOCUMENT_SIGNER,
      signedAt,
      documentCode: 'P<',
      ...options,
    });
    return {
      signature,
      chain: chain.reason ?? 'passed',
      revocation: revocation.reason ?? 'passed',
      warnings: [...new Set(warnings.map(({ code }) => code))],
    };
  };

  it.each([
    ...['at.sod', 'cn.sod', 'de.sod', 'de.cardsecurity', 'fr.sod', 'my.sod', 'nz.sod'].map((name) => [name, {}]),
    ['ru.sod', { warnings: ['weak-algorithm'] }],
    ['gb.sod', { revocation: 'crl-stale' }],
    ['id.sod', { chain: 'unknown-issuer', revocation: 'no-chain', warnings: ['malformed-extension'] }],
  ])('%s', (name, expected) => {
    expect(validate(`real/${name}.bin`)).toEqual({
      signature: 'passed',
      chain: 'passed',
      revocation: 'no-crl',
      warnings: [],
      ...expected,
    });
  });

  it("clears the British signer while its CRL was current, but not China's by those of Hong Kong and Macao", () => {
    const then = { at: new Date('2021-08-01') };
    expect(['gb', 'cn'].map((state) => validate(`real/${state}.sod.bin`, then).revocation)).toEqual([
      'passed',
      'no-crl',
    ]);
  });

  it('passes the Indonesian signer once its CSCA is added', () => {
    const added = new TrustStore({ anchors: [...anchors, ...anchorsOf([certificate('id_2020-10_csca.')])] });
    expect(validate('real/id.sod.bin', { trust: added }).chain).toBe('passed');
  });

  it.each([
    ['2012-01-01', 'passed'],
    ['2013-01-01', 'signer-expired'],
    ['2017-01-01', 'anchor-expired'],
  ])("judges ETSI's specimen on %s", (day, chain) => {
    const etsi = new TrustStore({ anchors: anchorsOf([certificate('csca_de_0130846f22c2')]) });
    expect(validate('specimens/etsi/EF_SOD.bin', { trust: etsi, at: new Date(day) })).toMatchObject({
      signature: 'passed',
      chain,
    });
  });

  it.each(['bsi-2008/EF_SOD', 'bsi-2013/EF_SOD', 'nld-2006/ef011D'])('verifies %s, whose CSCA is unknown', (name) => {
    expect(validate(`specimens/${name}.bin`)).toMatchObject({ signature: 'passed', chain: 'unknown-issuer' });
  });
});

describe("chips' keys", () => {
  it.each([
    ['specimens/dg14-dh-example.bin', 'DH-1024'],
    ['specimens/bsi-2013/Datagroup14.bin', 'EC brainpoolP224r1'],
    ['real/at.dg14.bin', 'EC brainpoolP256r1'],
    ['real/no-ca-info.dg14.bin', 'EC P-256'],
  ])('reads the key of %s', (name, expected) => {
    const infos = pki.parseTlv(file(name)).children()[0].children();
    const spki = infos.map((info) => info.children()[1]).find(({ tag }) => tag === 0x30);
    expect(pki.describeKey(pki.parsePublicKey(spki.raw))).toBe(expected);
  });
});
