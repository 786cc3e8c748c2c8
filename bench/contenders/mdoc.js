import { ok } from 'node:assert';
import { X509Certificate, createPublicKey, hash, verify } from 'node:crypto';

async function idgate({ at, iaca, crl, sessionTranscript }, { cold }) {
  const { TrustStore, parseCertificate, parseCrl } = await import('#pki');
  const { REQUEST_PROFILES, verifyMdoc } = await import('#protocols');
  const anchors = [{ certificate: parseCertificate(iaca), purpose: 'iaca', source: 'specimen' }];
  const material = { anchors, crls: [parseCrl(crl)] };
  const known = new TrustStore(material);
  return ({ response }) => {
    const trust = cold ? new TrustStore(material) : known;
    ok(verifyMdoc(response, { trust, at, request: REQUEST_PROFILES.identity, sessionTranscript }).verdict === 'valid');
  };
}

// The two libraries throw when a check fails.
export const CONTENDERS = {
  'floor (node:crypto)': ({ signer }) => {
    const signerKey = new X509Certificate(signer).publicKey;
    const holds = ([data, signature], key) => verify('sha256', data, { key, dsaEncoding: 'ieee-p1363' }, signature);
    return ({ items, mso, device, jwk }) => {
      ok(items.every(([item, digest]) => hash('sha256', item, 'base64') === digest));
      ok(holds(mso, signerKey) && holds(device, createPublicKey({ key: jwk, format: 'jwk' })));
    };
  },
  idgate: (setting) => idgate(setting, { cold: false }),
  'idgate, new trust store': (setting) => idgate(setting, { cold: true }),
  '@auth0/mdl': async ({ iaca, sessionTranscriptBytes }) => {
    const { default: auth0 } = await import('@auth0/mdl');
    const verifier = new auth0.Verifier([new X509Certificate(iaca).toString()]);
    return ({ response }) => verifier.verify(response, { encodedSessionTranscript: sessionTranscriptBytes });
  },
  '@owf/mdoc': async ({ at, iaca, sessionTranscript }) => {
    const { Verifier } = await import('@owf/mdoc');
    const { owfContext } = await import('../../test/support/owf-context.js');
    const options = { sessionTranscript, trustedCertificates: [{ issuance: [iaca] }], now: at };
    return ({ response }) => Verifier.verifyDeviceResponse({ ...options, deviceResponse: response }, owfContext);
  },
};
