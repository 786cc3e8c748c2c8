// OCSP responses that OpenSSL's responder made, and the specimen's before OpenSSL's verifier.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, it } from '@jest/globals';
import { TrustStore, parseCertificate, validateTlsServer } from '#pki';
import { createMdocIssuer } from '#specimens';
import {
  issueOcspResponse,
  issueOcspSigner,
  issueTlsServer,
  pemOf,
} from '../../libs/specimens/src/mdoc/server/certificates.js';

const host = 'issuer.specimen.invalid';
const issuer = createMdocIssuer();
const parties = { iaca: issuer.iaca, server: issueTlsServer(issuer, host), responder: issueOcspSigner(issuer) };
const trust = new TrustStore({ anchors: issuer.trust().anchors });
const cwd = mkdtempSync(join(tmpdir(), 'idgate-'));
for (const [name, party] of Object.entries(parties)) {
  writeFileSync(join(cwd, `${name}.pem`), Object.values(pemOf(party)).join(''));
}
afterAll(() => rmSync(cwd, { recursive: true }));

const ocsp = (options) => execFileSync('openssl', ['ocsp', ...options.split(' ')], { cwd, stdio: 'pipe' }).toString();
const serial = parties.server.serialNumber.toString('hex').toUpperCase();
const INDEX = {
  good: `V\t491231000000Z\t\t${serial}\tunknown\t/CN=a\n`,
  revoked: `R\t491231000000Z\t200101000000Z,keyCompromise\t${serial}\tunknown\t/CN=a\n`,
  absent: '',
};

it.each([
  ['good', '-sha1', '-rsigner iaca.pem', undefined],
  ['good', '-sha256', '-rsigner responder.pem -resp_key_id -ndays 1', undefined],
  ['revoked', '-sha1', '-rsigner responder.pem', 'ocsp-revoked'],
  ['absent', '-sha1', '-rsigner responder.pem', 'ocsp-unknown'],
  ['good', '-sha1', '-rsigner server.pem', 'ocsp-untrusted'],
])("reads OpenSSL's answer for a certificate that is %s, with %s %s", (state, hash, signer, reason) => {
  writeFileSync(join(cwd, 'index.txt'), INDEX[state]);
  ocsp(`-issuer iaca.pem ${hash} -cert server.pem -reqout request.der`);
  ocsp(`-index index.txt -CA iaca.pem ${signer} -reqin request.der -respout response.der`);
  const options = { trust, at: new Date(), host, staple: readFileSync(join(cwd, 'response.der')) };
  const { chain, revocation } = validateTlsServer(parseCertificate(parties.server.certificate), options);
  expect([chain.status, revocation.reason]).toEqual(['passed', reason]);
});

it("has OpenSSL verify the specimen's response", () => {
  writeFileSync(
    join(cwd, 'specimen.der'),
    issueOcspResponse(issuer.iaca, parties.server, { responder: parties.responder }),
  );
  expect(ocsp('-respin specimen.der -CAfile iaca.pem -issuer iaca.pem -cert server.pem -no_nonce')).toContain(
    'server.pem: good',
  );
});
