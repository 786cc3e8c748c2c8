// OCSP responses laid out field by field (RFC 6960 §4.2.1), and the server's certificate that they speak of.
import { sign } from 'node:crypto';
import { describe, expect, it } from '@jest/globals';
import { der, encodeTlv } from '../asn1/index.js';
import {
  SHA_256,
  anchor,
  authority,
  crl,
  digest,
  ext,
  extension,
  generalizedTime,
  name,
  newKeys,
  signer,
} from '../testing/builder.js';
import { AT } from '../testing/validation.js';
import { OCSP_SIGNING, checkOcspResponse } from './ocsp.js';
import { TrustStore } from './store.js';
import { validateTlsServer } from './tls-server.js';

const [MINUTE, DAY] = [60_000, 86_400_000];
const STATUS = { good: encodeTlv(0x80), revoked: encodeTlv(0xa1, generalizedTime(AT)), unknown: encodeTlv(0x82) };
const TLS_SERVER = ext.purposes('1.3.6.1.5.5.7.3.1');
const named = (host) => extension('subjectAltName', der.sequence(encodeTlv(0x82, Buffer.from(host))));
const access = (method) =>
  der.sequence(der.sequence(der.oid(method), encodeTlv(0x86, Buffer.from('http://a.invalid'))));

const root = authority('C=UT,CN=IACA');
const serverWith = (...more) => signer(root, { subject: 'C=UT,CN=a.example', more });
const server = serverWith(TLS_SERVER, named('a.example'), extension('1.3.6.1.5.5.7.1.1', access('1.3.6.1.5.5.7.48.1')));
const responderWith = ({ more = [], ...options } = {}) =>
  signer(root, { subject: 'C=UT,CN=OCSP', more: [ext.purposes(OCSP_SIGNING), ...more], ...options });
const responder = responderWith();

function single({ status = 'good', of = server, issuerName = root.subject, issuer = root, from = 0, to = DAY } = {}) {
  const point = issuer.certificate.spki.subarray(-65);
  const hashes = [name(issuerName), point].map((part) => der.octets(digest(part)));
  const certId = der.sequence(SHA_256, ...hashes, encodeTlv(0x02, of.certificate.serialNumber));
  const nextUpdate = to === null ? [] : [encodeTlv(0xa0, generalizedTime(AT.getTime() + to))];
  return der.sequence(certId, STATUS[status], generalizedTime(AT.getTime() + from), ...nextUpdate);
}

function response(singles = [{}], by = root, certificates = by === root ? [] : [by]) {
  const data = der.sequence(
    encodeTlv(0xa1, name(by.subject)),
    generalizedTime(AT),
    der.sequence(...singles.map(single)),
  );
  const basic = der.sequence(
    data,
    der.sequence(der.oid('1.2.840.10045.4.3.2')),
    der.bits(sign('sha256', data, by.keys.privateKey)),
    encodeTlv(0xa0, der.sequence(...certificates.map(({ certificate }) => certificate.raw))),
  );
  const bytes = der.sequence(der.oid('1.3.6.1.5.5.7.48.1.1'), der.octets(basic));
  return der.sequence(encodeTlv(0x0a, Buffer.of(0)), encodeTlv(0xa0, bytes));
}

const told = ({ status, reason }) => reason ?? status;

describe('an OCSP response', () => {
  const judge = (bytes) => told(checkOcspResponse(bytes, server.certificate, { issuer: root.certificate, at: AT }));

  it.each([
    ['is good', [{}], 'passed'],
    ['revokes', [{ status: 'revoked' }], 'ocsp-revoked'],
    ['is good and revokes, long ago', [{}, { status: 'revoked', from: -9 * DAY, to: -8 * DAY }], 'ocsp-revoked'],
    ['does not know', [{ status: 'unknown' }], 'ocsp-unknown'],
    ['is of another serial number', [{ of: responder }], 'ocsp-unknown'],
    ["is of another issuer's name", [{ issuerName: 'C=UT,CN=Other' }], 'ocsp-unknown'],
    ["is of another issuer's key", [{ issuer: responder }], 'ocsp-unknown'],
    ['starts in five minutes', [{ from: 5 * MINUTE }], 'passed'],
    ['starts later', [{ from: 5 * MINUTE + 1000 }], 'ocsp-stale'],
    ['ended five minutes ago', [{ from: -9 * DAY, to: -5 * MINUTE }], 'passed'],
    ['ended earlier', [{ from: -9 * DAY, to: -5 * MINUTE - 1000 }], 'ocsp-stale'],
    ['has no end, and is a day old', [{ from: -DAY, to: null }], 'passed'],
    ['has no end, and is older', [{ from: -DAY - 6 * MINUTE, to: null }], 'ocsp-stale'],
    ['has a stale answer and a current one', [{ from: DAY }, {}], 'passed'],
  ])('that %s', (_, singles, want) => {
    expect(judge(response(singles))).toBe(want);
  });

  it.each([
    ['a delegate', responder, [server, responder], 'passed'],
    ["another key than the delegate's", server, [responder], 'ocsp-untrusted'],
    ['a certificate for another job', server, [server], 'ocsp-untrusted'],
    ['a certificate for no job', serverWith(), undefined, 'ocsp-untrusted'],
    ['an expired delegate', responderWith({ to: '2025-01-01' }), undefined, 'ocsp-untrusted'],
    [
      'a delegate that names another issuer',
      responderWith({ issuerName: 'C=UT,CN=Other' }),
      undefined,
      'ocsp-untrusted',
    ],
    ['a delegate that the issuer did not sign', responderWith({ signWith: newKeys() }), undefined, 'ocsp-untrusted'],
  ])('signed by %s', (_, by, certificates, want) => {
    expect(judge(response([{}], by, certificates))).toBe(want);
  });

  it('that is cut short', () => {
    expect(judge(response().subarray(0, -1))).toBe('ocsp-unusable');
  });
});

describe("a server's certificate", () => {
  function judge({ certificate }, { crls = [], host = 'a.example', staple } = {}) {
    const trust = new TrustStore({ anchors: [anchor(root, 'iaca')], crls });
    const { chain, revocation } = validateTlsServer(certificate, { trust, at: AT, host, staple });
    return [told(chain), told(revocation)];
  }

  it.each([
    ['another host', server, 'b.example', 'host-mismatch'],
    ['the host as its common name alone', serverWith(TLS_SERVER), 'a.example', 'host-mismatch'],
    ['a partial wildcard', serverWith(TLS_SERVER, named('a*.b.example')), 'aa.b.example', 'host-mismatch'],
    ['a host that is no name', server, 'a.example\0.b.example', 'host-mismatch'],
    ['another job and another host', responder, 'a.example', 'wrong-extended-key-usage'],
  ])('for %s fails', (_, party, host, reason) => {
    expect(judge(party, { host })[0]).toBe(reason);
  });

  const unchecked = responderWith({ more: [extension('1.3.6.1.5.5.7.48.1.5', der.null())] });
  const foreign = responderWith({ subject: 'C=FR,CN=OCSP' });

  it.each([
    ['a good staple', { staple: response([{}], responder) }, 'passed'],
    ['a staple that revokes', { staple: response([{ status: 'revoked' }]), crls: [crl(root)] }, 'ocsp-revoked'],
    ['a good staple, on a CRL', { staple: response(), crls: [crl(root, [server])] }, 'signer-revoked'],
    ['a revoked responder', { staple: response([{}], responder), crls: [crl(root, [responder])] }, 'ocsp-untrusted'],
    [
      'a responder that is not checked',
      { staple: response([{}], unchecked), crls: [crl(root, [unchecked])] },
      'passed',
    ],
    ['a responder of another country', { staple: response([{}], foreign) }, 'ocsp-untrusted'],
    ['no staple', {}, 'ocsp-missing'],
    ['no staple, and a current CRL', { crls: [crl(root)] }, 'passed'],
  ])('with %s', (_, options, want) => {
    expect(judge(server, options)).toEqual(['passed', want]);
  });

  it('needs no staple unless it promises one', () => {
    const issuers = extension('1.3.6.1.5.5.7.1.1', access('1.3.6.1.5.5.7.48.2'));
    const elsewhere = extension('1.2.3', access('1.3.6.1.5.5.7.48.1'));
    expect(judge(serverWith(TLS_SERVER, named('a.example'), issuers, elsewhere))).toEqual(['passed', 'no-crl']);
  });
});
