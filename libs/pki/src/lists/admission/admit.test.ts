import { describe, expect, it } from '@jest/globals';
import {
  TrustStore,
  admitTrust,
  der,
  encodeTlv,
  hash,
  parseCertificate,
  parseCrl,
  readTrustFile,
  trustMaterialOf,
} from '#pki';
import { encodeName, issueCrl, signCms } from '#specimens';
import { MDL, authority, daysFrom, ldif, state, vicalProvider } from '../testing/builders.js';
import { Roots } from './roots.js';

const [utopia, arcadia, borduria] = ['UT', 'XA', 'XB'].map((country) => state(country));
const { at } = utopia;
const cert = (signer) => parseCertificate(signer.certificate ?? signer);
const anchor = ({ csca }) => ({ certificate: cert(csca), purpose: 'csca', source: 'test' });
const pinned = (...signers) => ({ pins: signers.map(cert) });
const trusting = (...pkis) => ({ trusted: { anchors: pkis.map(anchor) } });
const NAMED = { vouched: 'everything' };

function admit(files, policy = {}) {
  const admission = admitTrust(readTrustFile(Buffer.concat([files].flat())), { at, vouched: 'nothing', ...policy });
  const anchors = admission.items.flatMap((item) => item.anchors ?? []);
  return {
    ...admission,
    anchors,
    countries: anchors.map(({ certificate }) => certificate.subject.country).sort(),
    codes: admission.problems.map(({ code }) => code),
  };
}

const listOf = (pki, options = {}) => pki.masterList({ cscas: [borduria.csca.certificate], ...options });

describe('a downloaded master list', () => {
  const signer = utopia.issueMasterListSigner();
  const list = listOf(utopia, { signer });

  it.each([
    ['its CSCA', pinned(utopia.csca)],
    ['its signer', pinned(signer)],
    ["its CSCA's fingerprint", { pins: [cert(utopia.csca).fingerprint] }],
  ])('counts when %s is pinned, and the pin does not become an anchor', (_, policy) => {
    expect(admit(list, policy)).toMatchObject({ countries: ['XB'], codes: [] });
  });

  it('counts when the pinned CSCA signed it itself', () => {
    expect(admit(listOf(utopia, { signer: utopia.csca }), pinned(utopia.csca)).countries).toEqual(['XB']);
  });

  it.each([
    ['a bad signature', listOf(utopia, { fault: 'signature' }), {}, 'bad-signature'],
    ['changed content', listOf(utopia, { fault: 'message-digest' }), {}, 'bad-signature'],
    ['another signed content type', listOf(utopia, { fault: 'content-type' }), {}, 'bad-signature'],
    ['no signed attributes', listOf(utopia, { signedAttributes: false }), {}, 'bad-signature'],
    ['a CSCA of the same name', listOf(state('UT')), {}, 'untrusted-signer'],
    ['a trusted state that is not the pinned one', listOf(arcadia), trusting(arcadia), 'untrusted-signer'],
    ['no pin at all', list, { ...trusting(utopia), pins: [] }, 'untrusted-signer'],
    ['a document signer as signer', listOf(utopia, { signer: utopia.signer }), {}, 'untrusted-signer'],
    [
      'an expired signer',
      listOf(utopia, { signer: utopia.issueMasterListSigner({ notAfter: daysFrom(at, -1) }) }),
      {},
      'untrusted-signer',
    ],
    [
      'a revoked signer',
      list,
      { trusted: { anchors: [], crls: [parseCrl(utopia.crl({ revoked: [signer] }))] } },
      'untrusted-signer',
    ],
    [
      'a distrusted pin',
      list,
      { trusted: { anchors: [], distrusted: [cert(utopia.csca).keyFingerprint] } },
      'untrusted-signer',
    ],
    ['a date in the future', listOf(utopia, { signingTime: daysFrom(at, 2) }), {}, 'future-dated'],
    ['no certificates', listOf(utopia, { cscas: [] }), {}, 'empty'],
  ])('is refused for %s', (_, bytes, policy, code) => {
    expect(admit(bytes, { ...pinned(utopia.csca), ...policy })).toMatchObject({
      items: [],
      problems: [{ code, refused: true }],
    });
  });
});

describe('a pinned root that rolls over', () => {
  const old = state('UT', { at, csca: { notAfter: daysFrom(at, 10) } });
  const { pki: next, link } = old.rollOver(
    { subject: { C: 'UT', CN: 'Renamed CSCA' } },
    { notAfter: daysFrom(at, 10) },
  );
  const listWith = (links, pki = next) => pki.masterList({ cscas: [next.csca.certificate, ...links] });
  const later = { at: daysFrom(at, 20), ...pinned(old.csca) };

  it('is followed through a link in the list, and through two', () => {
    expect(admit(listWith([link]), pinned(old.csca)).codes).toEqual([]);
    const third = next.rollOver();
    expect(admit(listWith([link, third.link], third.pki), pinned(old.csca)).codes).toEqual([]);
  });

  it('is still followed after the old root has expired, but only if that was seen in time', () => {
    const { links } = admit(listWith([link]), pinned(old.csca));
    expect(admit(listWith([]), { ...later, links }).codes).toEqual([]);
    expect(admit(listWith([link]), later).codes).toEqual(['untrusted-signer']);
  });

  it('is forgotten when the pin is changed', () => {
    const { links } = admit(listWith([link]), pinned(old.csca));
    expect(admit(listWith([link]), { ...pinned(utopia.csca), links }).codes).toEqual(['untrusted-signer']);
  });

  const { key, subject } = next.csca;
  it.each([
    ['no link', []],
    ['a link signed by another key of that name', [state('UT').rollOver({ key, subject }).link]],
    ['a document signer certificate for the new key', [old.issueSigner({ key, subject }).certificate]],
  ])('is not followed with %s', (_, links) => {
    expect(admit(listWith(links), pinned(old.csca)).codes).toEqual(['untrusted-signer']);
  });

  it('is not searched for without end when many lists are stuffed with false links', () => {
    const pin = [{ certificate: cert(utopia.csca) }];
    const link = cert(utopia.rollOver().link);
    const stuffing = Array(400).fill(cert(utopia.issueMasterListSigner()));
    const roots = new Roots({ at, vouched: 'nothing' });
    expect(roots.rolledOver(pin, [link])).toHaveLength(2);
    for (let list = 0; list < 25; list++) roots.rolledOver(pin, stuffing);
    expect(roots.rolledOver(pin, [link])).toHaveLength(1);
  });

  it('is not followed into another state', () => {
    const cross = old.rollOver({ key: arcadia.csca.key, subject: arcadia.csca.subject }).link;
    expect(admit(arcadia.masterList({ cscas: [cross] }), pinned(old.csca)).codes).toEqual(['untrusted-signer']);
  });

  it('lets a bare link and root in on the word of a trusted anchor, for as long as that is trusted', () => {
    const { items, countries, codes } = admit([link, next.csca.certificate, arcadia.csca.certificate], trusting(old));
    expect([countries, codes]).toEqual([['UT', 'UT'], ['untrusted-signer']]);
    const sources = [
      ['links', items],
      ['root', admit(old.csca.certificate, NAMED).items],
    ];
    expect(trustMaterialOf(sources).anchors).toHaveLength(3);
    expect(trustMaterialOf(sources.slice(0, 1)).anchors).toEqual([]);
    expect(trustMaterialOf(sources, [cert(old.csca).keyFingerprint]).anchors.map(({ source }) => source)).toEqual([
      'root',
    ]);
  });
});

describe('a PKD download', () => {
  const download = ldif(
    ['ml', utopia.masterList({ cscas: [arcadia.csca.certificate] })],
    ['ml', listOf(arcadia)],
    ['dsc', borduria.csca.certificate],
    ['crl', arcadia.crl()],
  );

  it.each([
    ['nothing by itself', {}, []],
    ["nothing for lying in the operator's folder", { vouched: 'outside-pkd' }, []],
    ['the list of a pinned state, and none that this list would vouch for', pinned(utopia.csca), ['XA']],
    ['the list of a trusted state, and none that this list would vouch for', trusting(utopia), ['XA']],
    [
      'nothing on the word of an anchor that came the same way',
      { trusted: { anchors: [{ ...anchor(utopia), via: ['key'] }] } },
      [],
    ],
    ['nothing on the word of an IACA', { trusted: { anchors: [{ ...anchor(utopia), purpose: 'iaca' }] } }, []],
    ['every list when the user names it', NAMED, ['XA', 'XB']],
  ])('gives %s', (_, policy, countries) => {
    const admitted = admit(download, policy);
    expect(admitted.countries).toEqual(countries);
    expect(admitted.items.filter(({ crl }) => crl)).toHaveLength(countries.length > 0 ? 1 : 0);
  });
});

describe('a file that the user names', () => {
  it('is refused if it is a list with a bad signature', () => {
    expect(admit(listOf(utopia, { fault: 'signature' }), NAMED)).toMatchObject({ items: [], codes: ['bad-signature'] });
  });

  it('gives no anchor if it is a signer, even a self-signed one with a stated purpose', () => {
    const selfSigned = authority('CSCA', at, { keyUsage: ['digitalSignature'], basicConstraints: null });
    const admitted = admit([utopia.signer.certificate, selfSigned.certificate], { ...NAMED, purpose: 'csca' });
    expect(admitted).toMatchObject({ anchors: [], codes: ['not-an-anchor', 'not-an-anchor'] });
  });

  it.each([
    ['explicit parameters', 'Root', { key: { type: 'ec' } }, {}, 'csca'],
    ['no CA flag', 'Root', { key: { type: 'ec' }, keyUsage: null, basicConstraints: null }, {}, 'csca'],
    ["a named curve and a state's MRZ code", 'Root', { state: 'UTO' }, { assume: 'iaca' }, 'csca'],
    ["a named curve and an IACA's name", 'Utopia IACA', {}, { assume: 'csca' }, 'iaca'],
    ['a named curve and no marks', 'Root', {}, {}, undefined],
    ['no marks, in a command for passports', 'Root', {}, { assume: 'csca' }, 'csca'],
    ['a stated purpose', 'Utopia IACA', {}, { purpose: 'csca' }, 'csca'],
  ])('gets its purpose as a root with %s', (_, name, options, policy, purpose) => {
    expect(admit(authority(name, at, options).certificate, { ...NAMED, ...policy }).anchors[0]?.purpose).toBe(purpose);
  });
});

describe('a downloaded CRL', () => {
  const forged = issueCrl({ ...utopia.csca, key: arcadia.csca.key }, at);

  it.each([
    ['of a trusted anchor', utopia.crl(), []],
    ['with a bad signature', forged, ['bad-signature']],
    ['of an unknown issuer', arcadia.crl(), ['untrusted-signer']],
    ['dated in the future', utopia.crl({ thisUpdate: daysFrom(at, 2) }), ['future-dated']],
    [
      'that is only a delta',
      utopia.crl({ extensions: [{ oid: '2.5.29.27', critical: true, value: der.integer(1) }] }),
      ['unreadable'],
    ],
  ])('%s is judged', (_, crl, codes) => {
    const admitted = admit(crl, trusting(utopia));
    expect([admitted.codes, admitted.items.length]).toEqual([codes, 1 - codes.length]);
  });
});

describe('a VICAL', () => {
  const provider = vicalProvider(at);
  const iaca = authority('IACA', at);
  const entries = [{ certificate: iaca.certificate, docType: [MDL] }];
  const list = provider.vical(entries);

  it('gives IACA anchors for their document types alone', () => {
    const other = { ...entries[0], certificateProfile: ['urn:oid:1.0.18013.5.1.6'] };
    const { anchors, codes } = admit(
      provider.vical([...entries, other], { nextUpdate: daysFrom(at, -1) }),
      pinned(provider.root),
    );
    expect(anchors).toMatchObject([{ purpose: 'iaca', docTypes: [MDL] }]);
    expect(codes).toEqual(['out-of-scope', 'stale']);
  });

  it('is refused when it was changed, or its own root is not the pinned one', () => {
    const changed = Buffer.from(list.toString('latin1').replace('5.1.mDL', '5.1.mDX'), 'latin1');
    expect(admit(changed, NAMED)).toMatchObject({ items: [], codes: ['bad-signature'] });
    expect(admit(list, pinned(vicalProvider(at).root))).toMatchObject({ items: [], codes: ['untrusted-signer'] });
  });

  it.each([[{ extendedKeyUsage: ['1.0.18013.5.1.2'] }], [{ keyUsage: ['keyAgreement'] }]])(
    'is refused for a signer with %j',
    (options) => {
      const { root, vical } = vicalProvider(at, options);
      expect(admit(vical(entries), pinned(root))).toMatchObject({ items: [], codes: ['untrusted-signer'] });
    },
  );

  it("does not have its provider's root, lying beside it, taken for a CSCA", () => {
    const objects = [list, provider.root.certificate].flatMap((bytes) => readTrustFile(bytes).objects);
    const { items, problems } = admitTrust({ objects, problems: [] }, { at, ...NAMED, assume: 'csca' });
    expect([items, problems]).toMatchObject([[{ kind: 'vical' }], [{ code: 'not-an-anchor', refused: false }]]);
  });

  it("hands an IACA's document types on to its link", () => {
    const link = authority('New root', at, {}, iaca).certificate;
    const { anchors } = admit(link, { trusted: { anchors: admit(list, NAMED).anchors } });
    expect(anchors).toMatchObject([{ purpose: 'iaca', docTypes: [MDL] }]);
  });
});

describe('deviation and defect lists', () => {
  const [DEVIATION, DEFECT] = ['2.23.136.1.1.7', '0.4.0.127.0.7.3.1.5'];
  const signed = (pki, type, usage, ...entries) =>
    signCms(
      pki.issueMasterListSigner({ extendedKeyUsage: [usage] }),
      type,
      der.sequence(der.integer(0), der.set(...entries)),
      { signingTime: at },
    );
  const hashWrong = der.set(
    der.sequence(encodeTlv(0x13, Buffer.from('DG12')), der.oid(`${DEVIATION}.2.2`), encodeTlv(0xa0, der.integer(12))),
  );
  const deviations = (...documents) =>
    signed(
      utopia,
      DEVIATION,
      '2.23.136.1.1.8',
      ...documents.map((fields) => der.sequence(der.sequence(...fields), hashWrong)),
    );
  const revoked = ({ signer }) =>
    der.sequence(encodeTlv(0x80, signer.keyId), der.set(der.sequence(der.oid(`${DEFECT}.1.1`))));
  const defects = signed(utopia, DEFECT, '0.4.0.127.0.7.3.11.2.1.2', revoked(utopia), revoked(arcadia));

  function faults(list, policy, ...pkis) {
    const store = new TrustStore(
      trustMaterialOf([
        ['list', admit(list, policy).items],
        ['root', admit(utopia.csca.certificate, NAMED).items],
      ]),
    );
    return pkis.map(({ signer }) => store.declaredFaultsFor(cert(signer)));
  }

  it.each([
    [
      'issuer and serial number',
      ({ issuer, serialNumber }) => encodeTlv(0xa1, encodeName(issuer), encodeTlv(2, serialNumber)),
    ],
    ['key identifier', ({ keyId }) => encodeTlv(0x82, keyId)],
    ['digest', ({ certificate }) => encodeTlv(0x83, hash('sha256', certificate))],
  ])("name a signer by %s, but not another state's", (_, name) => {
    const list = deviations([name(utopia.signer)], [name(arcadia.signer)]);
    expect(faults(list, trusting(utopia), utopia, arcadia, { signer: utopia.issueSigner() })).toMatchObject([
      [{ kind: 'data-group-hash-wrong', dataGroups: [12], description: 'DG12', country: 'UT' }],
      [],
      [],
    ]);
  });

  it('keep every restriction, and lose an entry that has an unknown one', () => {
    const time = (text) => encodeTlv(0x18, Buffer.from(text));
    const fields = [
      encodeTlv(0x80, Buffer.from('P<')),
      encodeTlv(0xa4, time('20170101000000Z'), time('20180101000000Z')),
      encodeTlv(0xa5, encodeTlv(0x13, Buffer.from('X1'))),
    ];
    const issued = { first: new Date('2017-01-01'), last: new Date('2018-01-01') };
    expect(faults(deviations(fields, [encodeTlv(0x86, Buffer.of(1))]), trusting(utopia), utopia)).toMatchObject([
      [{ documentType: 'P', issued, documentNumbers: ['X1'] }],
    ]);
  });

  it.each([
    ['its own state when pinned', pinned(utopia.csca), [1, 0]],
    ['its own state when named', NAMED, [1, 0]],
    ['the states that it is pinned for', { ...pinned(utopia.csca), speaksFor: ['XA'] }, [1, 1]],
    ['all states when pinned for all', { ...pinned(utopia.csca), speaksFor: 'all' }, [1, 1]],
    ['its own state when it is only trusted', { ...trusting(utopia), speaksFor: 'all' }, [1, 0]],
    ['nobody when its state is unknown', trusting(arcadia), [0, 0]],
  ])('let a defect list speak of %s', (_, policy, counts) => {
    expect(faults(defects, policy, utopia, arcadia).map(({ length }) => length)).toEqual(counts);
  });

  it('are refused from a document signer', () => {
    const list = signCms(utopia.signer, DEVIATION, der.sequence(der.integer(0), der.set()));
    expect(admit(list, trusting(utopia)).codes).toEqual(['untrusted-signer']);
  });
});
