import { describe, expect, it } from '@jest/globals';
import { RFC_5280, TrustStore, parseCertificate, parseCrl, validateCertificate } from '#pki';
import { corpusFile } from '../support/corpus.js';

const cases = JSON.parse(corpusFile('pkits/cases.json').toString());

/** NIST gives no reason codes. These follow from each case's name, so that none is refused for the wrong cause. */
const REASONS = {
  'bad-certificate-signature': '4.1.2 4.1.3 4.1.6',
  'intermediate-not-yet-valid': '4.2.1',
  'signer-not-yet-valid': '4.2.2',
  'intermediate-expired': '4.2.5',
  'signer-expired': '4.2.6 4.2.7',
  'unknown-issuer': '4.3.1',
  'issuer-name-mismatch': '4.3.2',
  'no-crl': '4.4.1 4.4.4 4.4.5 4.4.6 4.4.21 4.7.4 4.7.5',
  'issuer-revoked': '4.4.2',
  'signer-revoked': '4.4.3 4.4.8 4.4.9 4.4.15 4.4.18 4.4.20 4.5.2 4.5.5 4.5.7',
  'crl-unusable': '4.4.10',
  'crl-stale': '4.4.11 4.4.12',
  'issuer-not-ca': '4.5.8 4.6.1 4.6.2 4.6.3 4.7.1 4.7.2',
  'path-too-long': '4.6.5 4.6.6 4.6.9 4.6.10 4.6.11 4.6.12 4.6.16',
  'unknown-critical-extension': '4.16.2',
};
const reasonOf = (id) => Object.keys(REASONS).find((reason) => REASONS[reason].split(' ').includes(id));

describe('NIST PKITS', () => {
  it('has 78 cases', () => {
    expect(cases).toHaveLength(78);
  });

  it.each(cases)('$id $name', ({ id, chain: files, crls, expected }) => {
    const [root, ...intermediates] = files.map((name) => parseCertificate(corpusFile(`pkits/certs/${name}`)));
    const certificate = intermediates.pop();
    const trust = new TrustStore({
      anchors: [{ certificate: root, purpose: 'generic', source: 'PKITS' }],
      crls: crls.map((name) => parseCrl(corpusFile(`pkits/crls/${name}`))),
    });
    const at = new Date('2011-04-15T00:00:00Z');
    const { chain, revocation } = validateCertificate(certificate, { trust, at, profile: RFC_5280, intermediates });
    const reason = chain.reason ?? revocation.reason;
    expect({ verdict: reason ? 'invalid' : 'valid', reason }).toEqual({ verdict: expected, reason: reasonOf(id) });
  });
});
