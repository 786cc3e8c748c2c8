import { expect, it } from '@jest/globals';
import { der, encodeTlv, readTrustFile, readTrustStream } from '#pki';
import { pem, state, zip } from './testing/builders.js';

const pki = state();
const [root, crl] = [pki.csca.certificate, pki.crl()];
const broken = der.sequence(der.sequence(der.octets(Buffer.alloc(200))), der.sequence(), der.bits(Buffer.of(1)));
const joined = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));

function pkcs7(certificates, crls) {
  const data = der.sequence(der.oid('1.2.840.113549.1.7.1'));
  const bags = [encodeTlv(0xa0, ...certificates), encodeTlv(0xa1, ...crls)];
  const signedData = der.sequence(der.integer(1), der.set(), data, ...bags, der.set());
  return der.sequence(der.oid('1.2.840.113549.1.7.2'), encodeTlv(0xa0, signedData));
}

it.each([
  ['files that end in line breaks', joined(root, '\r\n', crl, '\n'), []],
  ['a damaged certificate among joined files', joined(root, broken, crl), ['unreadable']],
  ['a damaged certificate in a PKCS #7 bundle', pkcs7([broken, root], [crl]), ['unreadable']],
  ['a last file that is cut short', joined(root, crl, crl.subarray(0, -1)), ['truncated']],
  ['bytes that hide what follows', joined(root, crl, 'junk', crl), ['unrecognised']],
])('loses nothing in silence to %s', (_, bytes, codes) => {
  const { objects, problems } = readTrustFile(bytes);
  expect([objects.map(({ type }) => type), problems.map(({ code }) => code)]).toEqual([['certificate', 'crl'], codes]);
});

it.each([
  ['unreadable parts', Buffer.from('dn: a\ncACertificate: x\n'.repeat(9))],
  ['unreadable parts', Buffer.alloc(3 * 9, '308100', 'hex')],
  ['certificates', Buffer.from(pem(root).repeat(9))],
  ['lists and CRLs', zip({ crls: Buffer.concat(Array(9).fill(crl)) })],
])('gives up on a flood of %s', async (what, bytes) => {
  const limits = { certificates: 5, lists: 5, problems: 5, zip: true };
  await expect(readTrustStream([bytes], '', limits)).rejects.toThrow(`the file has more than 5 ${what}`);
});

it('has such a limit by default', () => {
  expect(() => readTrustFile(Buffer.alloc(3 * 10_001, '308100', 'hex'))).toThrow('more than 10000 unreadable parts');
});
