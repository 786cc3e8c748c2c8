// Input that is small enough to be let in, and would cost far more than its size.
import { describe, expect, it } from '@jest/globals';
import { der, encodeTlv, parseTlv } from '../asn1/index.js';
import { parseSignedData } from '../cms/index.js';
import { parsePublicKey, standardizedParameters } from '../keys/index.js';
import { attribute, attributesFor, authority, signedData, signer } from '../testing/builder.js';
import { parseCrl } from './index.js';

const failure = (code) => expect.objectContaining({ code });
const nulls = (count) => Buffer.alloc(2 * count, der.null());
const indefinite = (...parts) => Buffer.concat([Buffer.of(0x30, 0x80), ...parts, Buffer.of(0, 0)]);
const root = authority('CN=Root');

describe('bounded work', () => {
  it('refuses a CRL of countless tiny objects', () => {
    expect(() => parseCrl(encodeTlv(0x30, nulls(2 ** 20 + 1)))).toThrow(failure('too-large'));
  });

  it('counts objects across nested indefinite lengths', () => {
    const half = indefinite(nulls(2 ** 19));
    expect(() => parseTlv(indefinite(half, half))).toThrow(failure('too-large'));
  });

  it('refuses huge signed attributes', () => {
    const content = Buffer.from('content');
    const attributes = [...attributesFor(content), attribute(99, nulls(2 ** 15))];
    expect(() => parseSignedData(signedData(root, content, { attributes }))).toThrow(failure('too-large'));
  });

  it("does not validate a certificate's Diffie-Hellman key, which takes long and signs nothing", () => {
    const { p, g, q } = standardizedParameters(0).group;
    const algorithm = der.sequence(der.oid('1.2.840.10046.2.1'), der.sequence(...[p, g, q].map((n) => der.integer(n))));
    const spki = der.sequence(algorithm, der.bits(der.integer(2)));
    expect(() => parsePublicKey(spki)).toThrow(failure('malformed'));
    expect(() => signer(root, { spki }).certificate.publicKey).toThrow(failure('unsupported'));
  });
});
