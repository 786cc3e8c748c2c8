import { readdirSync } from 'node:fs';
import { describe, expect, it } from '@jest/globals';
import * as pki from '#pki';
import { corpusFile, corpusPath } from '../support/corpus.js';

const load = (name) => pki.parseCertificate(pki.unwrapInput(corpusFile(`mdoc/${name}`))[0]);

/** The certificates inside a CBOR file, in order, found by how they start. */
function certificatesIn(name) {
  const bytes = corpusFile(`mdoc/${name}`);
  // eslint-disable-next-line no-control-regex
  const starts = bytes.toString('latin1').matchAll(/\x30\x82..\x30(\x82.|\x81).\xa0\x03\x02\x01\x02/gs);
  return Array.from(starts, ({ index }) => pki.parseCertificate(pki.readTlv(bytes, index).raw));
}

function validate([certificate, ...intermediates], root, profile, day) {
  const trust = new pki.TrustStore({ anchors: [{ certificate: load(root), purpose: profile.purpose, source: root }] });
  return (
    pki.validateCertificate(certificate, { trust, at: new Date(day), profile, intermediates }).chain.reason ?? 'passed'
  );
}

describe('ISO/IEC 18013-5 Annex D', () => {
  it.each([
    ['MDL_DOCUMENT_SIGNER', '2021-01-01', 'passed'],
    ['MDL_DOCUMENT_SIGNER', '2021-10-02', 'signer-expired'],
    ['JWS_SIGNER', '2021-01-01', 'wrong-extended-key-usage'],
  ])('its document signer as %s on %s', (profile, day, expected) => {
    expect(validate([load('annex-d/ds.pem')], 'annex-d/iaca.pem', pki[profile], day)).toBe(expected);
  });

  it('its reader', () => {
    const chain = certificatesIn('annex-d/device-request.cbor');
    expect(validate(chain, 'annex-d/reader-root.pem', pki.READER_AUTHENTICATION, '2021-01-01')).toBe('passed');
  });

  it('its JWS signer', () => {
    const [header] = /eyJ[\w-]{200,}/.exec(corpusFile('mdoc/annex-d.json').toString());
    const chain = JSON.parse(Buffer.from(header, 'base64url')).x5c.map((text) =>
      pki.parseCertificate(Buffer.from(text, 'base64')),
    );
    expect(validate(chain, 'annex-d/iaca.pem', pki.JWS_SIGNER, '2021-01-05T14:00:00Z')).toBe('passed');
  });
});

describe("other implementations' signers", () => {
  it.each([
    ['paradym', 'eu.europa.ec.eudi.pid.1', '2026-01-12'],
    ['cmwallet', 'org.iso.18013.5.1.mDL', '2025-02-20'],
    ['auth0', 'org.iso.18013.5.1.mDL', '2024-01-01'],
    ['waltid-loose-types', 'org.iso.18013.5.1.mDL', '2025-08-01'],
  ])('%s', (folder, docType, day) => {
    const chain = certificatesIn(`responses/${folder}/device-response.cbor`);
    expect(validate(chain, `responses/${folder}/trust.pem`, pki.mdocSignerProfile(docType), day)).toBe('passed');
  });
});

describe('VICALs and IACAs', () => {
  it.each([
    ['aamva-2025-11-18', 'aamva-root', 3, 14, '2025-11-19'],
    ['austroads-preprod-2024-12-17', 'austroads-preprod-root', 1, 40, '2024-12-18'],
  ])('%s: the signer chains, and every entry has a key', (name, root, chainLength, entries, day) => {
    const certificates = certificatesIn(`vical/${name}.cbor`);
    expect(validate(certificates.slice(0, chainLength), `vical/${root}.pem`, pki.VICAL_SIGNER, day)).toBe('passed');
    expect(certificates.slice(chainLength).map(({ publicKey }) => publicKey.type)).toEqual(Array(entries).fill('ec'));
  });

  it.each(readdirSync(corpusPath('mdoc/iaca')))('%s is a self-signed authority', (name) => {
    const iaca = load(`iaca/${name}`);
    expect([pki.isSelfSigned(iaca), pki.isAuthority(iaca), iaca.subject.country]).toEqual([true, true, 'US']);
  });
});
