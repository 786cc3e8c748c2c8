import { describe, expect, it } from '@jest/globals';
import { der } from '../asn1/index.js';
import { CA_EXTENSIONS, anchor, authority, crl, ext, extension, newKeys, signer } from '../testing/builder.js';
import { chainOf } from '../testing/validation.js';
import { followLinks } from './index.js';

const old = authority('C=UT,CN=CSCA', undefined, { to: '2025-01-01' });
const next = authority(old.subject);
const linkTo = ({ subject, keys }, by, options = {}) => authority(subject, by, { keys, ...options });
const certificates = (parties) => parties.map(({ certificate }) => certificate);
const follow = (parties, material = {}) => followLinks({ anchors: [anchor(old)], ...material }, certificates(parties));
const proved = (...args) => follow(...args).anchors.map(({ certificate }) => certificate.fingerprint);
const fingerprints = (...parties) => parties.map(({ certificate }) => certificate.fingerprint);

describe('followLinks', () => {
  it('proves the new root through a link that has expired with the old one', () => {
    const link = linkTo(next, old, { to: '2025-01-01' });
    const { anchors, warnings } = follow([next, link, old]);
    expect([proved([next, link, old]), warnings]).toEqual([fingerprints(link, next), []]);
    expect(chainOf(signer(next), { anchors })).toBe('passed');
  });

  it('follows links in any order, and round a cycle', () => {
    const third = authority(old.subject);
    const links = [linkTo(next, old), linkTo(third, next), linkTo(old, third)];
    expect(proved(links.toReversed())).toEqual(fingerprints(...links));
  });

  it.each([
    ['says it is no CA, but has keyCertSign', { extensions: [ext.usage('keyCertSign')] }],
    ['misnames its issuer', { issuerName: 'C=UT,CN=Other' }],
    ['has no key identifiers', { keyIds: false }],
  ])('takes a link that %s', (_, options) => {
    expect(proved([linkTo(next, old, options)])).toHaveLength(1);
  });

  it.each([
    ['a root with no link', next],
    ['a forged link', linkTo(next, old, { signWith: newKeys() })],
    ['a link from new to old', linkTo(old, next)],
    ["a signer's certificate", signer(old)],
    ['a certificate with no extensions', linkTo(next, old, { extensions: [] })],
    ['a link to another country', authority('C=DE,CN=CSCA', old)],
    ['a link made after the old root expired', linkTo(next, old, { from: '2025-01-02' })],
    [
      'an unknown critical extension',
      linkTo(next, old, { extensions: [ext.ca(), extension('1.2.3', der.null(), true)] }),
    ],
  ])('refuses %s', (_, party) => {
    expect(proved([party])).toEqual([]);
  });

  it('refuses a link that is revoked, or that leads from or to a distrusted key', () => {
    const link = linkTo(next, old);
    const distrust = ({ certificate }) => ({ distrusted: [certificate.keyFingerprint] });
    const materials = [
      { crls: [crl(old, [link])] },
      distrust(old),
      distrust(next),
      { anchors: [anchor(old, 'reader-ca')] },
    ];
    expect(materials.map((material) => proved([link, next], material))).toEqual([[], [], [], []]);
  });

  it('warns of a change of name that is not announced', () => {
    const codes = (extensions) =>
      follow([authority('C=UT,CN=New', old, { extensions })]).warnings.map(({ code }) => code);
    expect(codes(CA_EXTENSIONS)).toEqual(['unannounced-name-change']);
    expect(codes([...CA_EXTENSIONS, extension('nameChange', der.null())])).toEqual([]);
  });

  it("hands on an IACA's document types and state, and nothing wider", () => {
    const iaca = authority('C=UT,ST=North,CN=IACA');
    const links = ['C=UT,ST=North,CN=IACA', 'C=UT,ST=South,CN=IACA', 'C=UT,CN=IACA'].map((name) =>
      authority(name, iaca),
    );
    const { anchors } = follow(links, { anchors: [anchor(iaca, 'iaca', { docTypes: ['a'] })] });
    expect(anchors).toEqual([anchor(links[0], 'iaca', { docTypes: ['a'] })]);
  });
});
