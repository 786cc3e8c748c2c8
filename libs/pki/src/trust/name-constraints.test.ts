import { describe, expect, it } from '@jest/globals';
import { der, encodeTlv } from '../asn1/index.js';
import { fromHex } from '../bytes.js';
import { CA_EXTENSIONS, anchor, authority, extension, name, signer } from '../testing/builder.js';
import { chainOf } from '../testing/validation.js';
import { RFC_5280, followLinks } from './index.js';

const text = (tag) => (value) => encodeTlv(tag, Buffer.from(value));
const [email, dns, uri] = [0x81, 0x82, 0x86].map(text);
const dn = (value) => encodeTlv(0xa4, name(value));
const ip = (hex) => encodeTlv(0x87, fromHex(hex));
const registered = encodeTlv(0x88, Buffer.of(42));
const subtrees =
  (tag) =>
  (...bases) =>
    encodeTlv(tag, ...bases.map((base) => der.sequence(base)));
const [permit, exclude] = [0xa0, 0xa1].map(subtrees);
const constrained = (...lists) => ({
  extensions: [...CA_EXTENSIONS, extension('nameConstraints', der.sequence(...lists), true)],
});
const altNames = (...names) => ({ more: [extension('subjectAltName', der.sequence(...names))] });

const REFUSED = 'failed name-not-permitted';
const root = authority('CN=Root');
const through = (via, options, top = root) =>
  chainOf(signer(via[0] ?? top, options), { anchors: [anchor(top, 'generic')] }, { profile: RFC_5280, via });
const under = (list, options) => through([authority('CN=CA', root, constrained(list))], options);

describe('name constraints', () => {
  it.each([
    [dn('C=UT,O=North'), dn('C=ut,O=NORTH,CN=A'), dn('C=UT,O=Northern')],
    [dns('a.example'), dns('www.A.example'), dns('aa.example')],
    [dns('a.example'), dns('a.example.'), dns('example')],
    [email('a.example'), email('x@a.example'), email('x@www.a.example')],
    [email('.a.example'), email('x@www.a.example'), email('x@a.example')],
    [email('x@a.example'), email('x@A.example'), email('y@a.example')],
    [uri('a.example'), uri('https://b.example@a.example:8/x'), uri('https://a.example@b.example/')],
    [ip('c0000200 ffffff00'), ip('c0000207'), ip('c0000307')],
  ])('tell a name inside a subtree from one outside (%#)', (base, inside, outside) => {
    const subject = 'C=UT,O=North';
    const check = (list, other) =>
      [inside, outside].map((each) => under(list, { subject: other ?? subject, ...altNames(each) }));
    expect(check(permit(base))).toEqual(['passed', REFUSED]);
    expect(check(exclude(base), 'CN=DS')).toEqual([REFUSED, 'passed']);
  });

  it('hold the subject, under every authority above it', () => {
    const upper = authority('CN=CA', root, constrained(permit(dn('C=UT'))));
    const lower = authority('C=UT,CN=Sub', upper, constrained(permit(dn('C=UT,O=A'), dn('C=DE'))));
    expect(['C=UT,O=A', 'C=UT,O=B', 'C=DE'].map((subject) => through([lower, upper], { subject }))).toEqual([
      'passed',
      REFUSED,
      REFUSED,
    ]);
  });

  it('hold an intermediate unless it is self-issued, and a signer even then', () => {
    const ca = authority('CN=CA', root, constrained(permit(dn('C=UT'))));
    expect([
      through([authority('CN=Sub', ca), ca]),
      through([authority('CN=CA', ca), ca]),
      through([ca], { subject: 'CN=CA' }),
    ]).toEqual([REFUSED, 'passed', REFUSED]);
  });

  it('refuse a name that cannot be compared, but only if its form is constrained', () => {
    expect([
      under(exclude(registered), altNames(encodeTlv(0x88, Buffer.of(43)))),
      under(exclude(uri('a.example')), altNames(uri('urn:a'))),
      under(exclude(dns('www.a.example')), altNames(dns('*.a.example'))),
      under(permit(registered), altNames(uri('urn:a'))),
    ]).toEqual([REFUSED, REFUSED, REFUSED, 'passed']);
  });

  it.each([
    ['is unreadable', der.null(), {}],
    ['has a maximum', encodeTlv(0xa0, der.sequence(dn('C=UT'), encodeTlv(0x81, Buffer.of(1)))), {}],
    ['has too many subtrees', exclude(...Array(257).fill(dns('a'))), {}],
    ['meets too many names', exclude(dns('a')), altNames(...Array(257).fill(dns('b')))],
    ['meets unreadable names', exclude(dns('a')), { more: [extension('subjectAltName', der.null())] }],
  ])('fail closed when one %s', (_, list, options) => {
    expect(under(list, options)).toBe('failed malformed-certificate');
  });

  it('of an anchor apply, and no link sheds them', () => {
    const limited = authority('C=UT,CN=Limited', undefined, constrained(permit(dn('C=UT,O=A'))));
    expect(['C=UT,O=A', 'C=UT,O=B'].map((subject) => through([], { subject }, limited))).toEqual(['passed', REFUSED]);

    const free = authority('C=UT,CN=Free');
    const follow = (from, { certificate }) => followLinks({ anchors: [anchor(from)] }, [certificate]).anchors;
    expect(follow(limited, authority('C=UT,CN=Next', limited))).toEqual([]);
    expect(follow(free, authority('C=UT,CN=Next', free, constrained(permit(dn('C=UT')))))).toEqual([]);
  });
});
