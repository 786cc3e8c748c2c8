import { expect, it } from '@jest/globals';
import { der, parseTlv } from '../asn1/index.js';
import { authority, signedData, signer } from '../testing/builder.js';
import { parseCertificate } from '../x509/index.js';
import { parseSignedData } from './index.js';
import { findSignerCertificate, identifiesCertificate } from './verify.js';

const party = signer(authority('CN=Root'));
const { certificate } = party;
const { serialNumber, issuer, subject, extensions } = certificate;

it.each([
  ['its key', { type: 'key-id', keyId: extensions.subjectKeyId }, true],
  ["its issuer's key", { type: 'key-id', keyId: extensions.authorityKeyId }, false],
  ['its issuer and serial number', { serialNumber, issuer }, true],
  ['its serial number under another issuer', { serialNumber, issuer: subject }, false],
])('a certificate is told by %s', (_, id, want) => {
  expect(identifiesCertificate(id, certificate)).toBe(want);
});

it("takes a defect list's replacement before the embedded certificate", () => {
  const replacement = signer(authority('CN=Root'), { keys: party.keys }).certificate;
  const parsed = parseSignedData(signedData(party, Buffer.from('content')));
  const trust = { findReplacements: () => [replacement], findSigners: () => [] };
  expect(findSignerCertificate(parsed, parsed.signers[0], trust)).toBe(replacement);
});

it('takes no certificate with a field after its signature', () => {
  const longer = der.sequence(parseTlv(certificate.raw).value, der.null());
  expect(() => parseCertificate(longer)).toThrow('a field after its signature');
});
