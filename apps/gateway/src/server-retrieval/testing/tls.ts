// Servers that must not be given a token.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { pipeline } from 'node:stream';
import { expect, it } from '@jest/globals';
import fc from 'fast-check';
import { TrustStore, checkOcspResponse, parseCertificate, parseCrl } from '#pki';
import { createMdocIssuer } from '#specimens';
import {
  issueJwsSigner,
  issueOcspResponse,
  issueOcspSigner,
  issueTlsServer,
  pemOf,
} from '../../../../../libs/specimens/src/mdoc/server/certificates.js';
import { HOST, bothStates, faults, issuer, neighbour, resolver } from './bench.js';

const certificate = issueTlsServer(issuer, HOST);
const ordinaryCa = createMdocIssuer({ iaca: { subject: { C: 'UT', CN: 'Specimen Web CA' } } });
const ordinary = { certificate: issueTlsServer(ordinaryCa, HOST), staple: null };
const stapling = (options, subject = certificate) => ({
  certificate,
  staple: issueOcspResponse(issuer.iaca, subject, options),
});
const revoking = (...revoked) => new TrustStore({ ...issuer.trust(), crls: [parseCrl(issuer.crl({ revoked }))] });
const withoutCrl = new TrustStore({ anchors: issuer.trust().anchors });
const responder = issueOcspSigner(issuer);
const past = new Date(Date.now() - 2 * 86_400_000);
const forOtherType = new TrustStore({ anchors: [{ ...issuer.trust().anchors[0], docTypes: ['org.example.other'] }] });

const [UNTRUSTED, REVOKED, UNKNOWN] = ['issuer-tls-untrusted', 'issuer-tls-revoked', 'issuer-tls-status-unknown'];

export function tlsTests(bench) {
  it.each(
    [
      ['a certificate from an ordinary CA', () => ordinary, UNTRUSTED, 'not issued by a trusted key'],
      [
        "a certificate from another state's IACA",
        () => ({ certificate: issueTlsServer(neighbour, HOST), staple: null }),
        UNTRUSTED,
        'UT-SO.* is not one of its iacas',
        bothStates,
      ],
      ['an IACA of another docType', () => ({}), UNTRUSTED, 'not trusted for this document type', forOtherType],
      [
        'a certificate for another host',
        () => ({ certificate: issueTlsServer(issuer, 'other.invalid') }),
        UNTRUSTED,
        'not for',
      ],
      [
        'the host only as the common name',
        () => ({ certificate: issueTlsServer(issuer, HOST, { extensions: [] }) }),
        UNTRUSTED,
        'not for',
      ],
      [
        "a JWS signer's key usage",
        () => ({ certificate: issueTlsServer(issuer, HOST, { extendedKeyUsage: ['1.0.18013.5.1.3'] }) }),
        UNTRUSTED,
        'extended key usage',
      ],
      [
        'an expired certificate',
        () => ({ certificate: issueTlsServer(issuer, HOST, { notAfter: past }) }),
        UNTRUSTED,
        'expired',
      ],
      ['a staple that revokes it', () => stapling({ status: 'revoked' }), REVOKED, 'OCSP'],
      ['a CRL that revokes it', () => stapling(), REVOKED, 'revoked', revoking(certificate)],
      ['a stale staple', () => stapling({ thisUpdate: past }), UNKNOWN, 'not current'],
      ['a staple without a status', () => stapling({ status: 'unknown' }), UNKNOWN, 'does not give'],
      ["another certificate's staple", () => stapling({}, issuer.signer), UNKNOWN, 'does not give'],
      ['a staple that it signed itself', () => stapling({ responder: certificate }), UNKNOWN, 'not signed by'],
      ['a staple from a JWS signer', () => stapling({ responder: issueJwsSigner(issuer) }), UNKNOWN, 'not signed by'],
      [
        "a staple from another CA's responder",
        () => stapling({ responder: issueOcspSigner(ordinaryCa) }),
        UNKNOWN,
        'not signed by',
      ],
      [
        'a staple from a revoked responder',
        () => stapling({ responder }),
        UNKNOWN,
        'not signed by',
        revoking(responder),
      ],
      ['a staple that is no OCSP', () => ({ staple: Buffer.from('30030a0103', 'hex') }), UNKNOWN, 'cannot be read'],
      ['neither staple nor CRL', () => ({ staple: null }), UNKNOWN, 'did not staple', withoutCrl],
      [
        'only a CBC suite',
        () => ({ tls: { maxVersion: 'TLSv1.2', ciphers: 'ECDHE-ECDSA-AES128-SHA256' } }),
        'issuer-unreachable',
        '',
      ],
      [
        'only TLS 1.1',
        () => ({ tls: { minVersion: 'TLSv1', maxVersion: 'TLSv1.1', ciphers: 'ALL:@SECLEVEL=0' } }),
        'issuer-unreachable',
        '',
      ],
    ].map(([name, options, reason, detail, trust]) => ({ name, options, reason, detail, trust })),
  )('sends nothing to a server with $name', async ({ options, reason, detail, trust }) => {
    const site = await bench().start(options());
    const result = await site.ask('webapi', trust && { trust });
    expect([faults(result), site.seen]).toEqual([[reason], []]);
    expect(result.message).toMatch(new RegExp(`issuer utopia: .*${detail}`));
  });

  it.each([
    ...['AES128-GCM-SHA256', 'AES256-GCM-SHA384', 'CHACHA20-POLY1305'].map((suite) => [
      `TLS 1.2 and ${suite}`,
      { tls: { maxVersion: 'TLSv1.2', ciphers: `ECDHE-ECDSA-${suite}` } },
      withoutCrl,
    ]),
    ['TLS 1.3 and a staple from the IACA', { ...stapling(), tls: { minVersion: 'TLSv1.3' } }, withoutCrl],
    [
      'a brainpool key, as Table B.5 allows',
      {
        certificate: issueTlsServer(issuer, HOST, { curve: 'brainpoolP256r1' }),
        tls: { maxVersion: 'TLSv1.2', ecdhCurve: 'P-256:brainpoolP256r1' },
      },
      withoutCrl,
    ],
    ['a CRL in place of a staple', { staple: null }, revoking()],
  ])('accepts a server with %s', async (_, options, trust) => {
    expect((await (await bench().start(options)).ask('webapi', { trust })).verdict).toBe('valid');
  });

  it('never throws on a damaged staple, and never reads a revoking one as good', () => {
    const { staple } = stapling({ status: 'revoked', responder });
    const [subject, authority] = [certificate, issuer.iaca].map((one) => parseCertificate(one.certificate));
    const damage = fc.property(fc.nat(staple.length - 1), fc.nat(255), (index, byte) => {
      const damaged = Buffer.from(staple).fill(byte, index, index + 1);
      return checkOcspResponse(damaged, subject, { issuer: authority, at: new Date() }).status !== 'passed';
    });
    fc.assert(damage, { numRuns: 100 });
  });

  it('judges an open connection again when trust changes', async () => {
    const site = await bench().start({ certificate });
    expect((await site.ask('webapi')).verdict).toBe('valid');
    expect([faults(await site.ask('webapi', { trust: revoking(certificate) })), site.seen.length]).toEqual([
      [REVOKED],
      1,
    ]);
  });

  it('judges an open connection again when time has passed', async () => {
    const site = await bench().start();
    expect((await site.ask('webapi')).verdict).toBe('valid');
    expect(faults(await site.ask('webapi', { clock: () => new Date(Date.now() + 2 * 86_400_000) }))).toEqual([UNKNOWN]);
  });

  it('does not let a server renegotiate', async () => {
    const site = await bench().start({ tls: { maxVersion: 'TLSv1.2' } }, { timeout: '5s' });
    const renegotiated = (socket) =>
      new Promise((resolve) => socket.on('error', () => socket.destroy()).renegotiate({}, resolve));
    site.behave({ answer: (_, usual, { socket }) => renegotiated(socket).then(usual) });
    expect(faults(await site.ask('webapi'))).toEqual(['issuer-unreachable']);
  });

  it('judges the server in the same way through HTTPS_PROXY, which is given the checked address', async () => {
    const [good, revoked] = [await bench().start(), await bench().start(stapling({ status: 'revoked' }))];
    const [targets, sockets] = [[], []];
    const tunnel = createServer().on('connect', ({ url: target }, socket) => {
      targets.push(target.split(':')[0]);
      if (targets.length === 3) return socket.end('HTTP/1.1 403 Forbidden\r\n\r\n');
      const onward = connect(Number(target.split(':')[1]), '127.0.0.1', () => socket.write('HTTP/1.1 200 OK\r\n\r\n'));
      sockets.push(socket, onward);
      pipeline(socket, onward, socket, () => undefined);
    });
    await once(tunnel.listen(0, '127.0.0.1'), 'listening');
    const env = { HTTPS_PROXY: `http://127.0.0.1:${tunnel.address().port}` };
    const retrieve = await bench().proxyFor({ good: good.entry, revoked: revoked.entry }, { resolver, env });
    const ask = async ({ url, token }) => faults(await retrieve({ method: 'webapi', url, token }));
    const found = [await ask(good), await ask(revoked), await ask(good)];
    sockets.forEach((socket) => socket.destroy());
    tunnel.close();
    expect([found, targets]).toEqual([[[], [REVOKED], ['issuer-unreachable']], Array(3).fill('127.0.0.1')]);
  });

  it('takes an ordinary CA where that is configured, with its host name and its staple', async () => {
    const settings = { tlsTrust: 'ordinary', caFile: bench().write('ca.der', ordinaryCa.iaca.certificate) };
    const staple = (status) => ({
      ...ordinary,
      staple: issueOcspResponse(ordinaryCa.iaca, ordinary.certificate, { status }),
    });
    const found = [];
    for (const options of [ordinary, staple('good'), staple('revoked'), { ...ordinary, host: 'other.invalid' }, {}]) {
      found.push(faults(await (await bench().start(options, settings)).ask('webapi')));
    }
    expect(found).toEqual([[], [], [REVOKED], [UNTRUSTED], [UNTRUSTED]]);
  });

  it("does not outlast an ordinary certificate's expiry on an open connection", async () => {
    const caFile = bench().write('ca.der', ordinaryCa.iaca.certificate);
    const site = await bench().start(ordinary, { tlsTrust: 'ordinary', caFile });
    expect(faults(await site.ask('webapi'))).toEqual([]);
    const later = await site.ask('webapi', { clock: () => new Date(Date.now() + 400 * 86_400_000) });
    expect([faults(later), site.seen.length]).toEqual([[UNTRUSTED], 1]);
  });

  it('shows each issuer the client certificate that is configured for it', async () => {
    const tls = { requestCert: true, rejectUnauthorized: true, ca: pemOf(ordinaryCa.iaca).cert };
    const { cert, key } = pemOf(ordinaryCa.issueSigner({ extendedKeyUsage: ['1.3.6.1.5.5.7.3.2'] }));
    bench().write('client.pem', key + cert);
    const [first, second] = [await bench().start({ tls }), await bench().start({ tls })];
    const retrieve = await bench().proxyFor({
      first: { ...first.entry, clientCertFile: 'client.pem' },
      second: second.entry,
    });
    const ask = async ({ url, token }) => faults(await retrieve({ method: 'webapi', url, token }));
    expect([await ask(first), await ask(second)]).toEqual([[], ['issuer-unreachable']]);
  });
}
