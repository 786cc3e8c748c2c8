// Every profile against the same departures from a good certificate.
import { expect, it } from '@jest/globals';
import { anchor, authority, certify, ext } from '../testing/builder.js';
import { chainOf } from '../testing/validation.js';
import * as profiles from './profiles.js';

const root = authority('C=UT,CN=Root');
const OCSP_SIGNING = '1.3.6.1.5.5.7.3.9';

/** The departures that the profile lets pass, where `none` is the good certificate. */
function toleratedBy(profile, purpose) {
  const job = purpose ? [ext.purposes(purpose)] : [];
  const signing = [ext.usage('digitalSignature'), ...job];
  const issue = (extensions, more = {}) => certify('C=UT,CN=Signer', root, { extensions, ...more });
  const judge = (party, options = {}) =>
    chainOf(party, { anchors: [anchor(root, profile.purpose)] }, { profile, ...options });
  const outcomes = {
    none: judge(issue(signing)),
    anchor: judge(root),
    ca: judge(issue([ext.ca(), ...signing])),
    'non-repudiation': judge(issue([ext.usage('nonRepudiation'), ...job])),
    'key-agreement': judge(issue([ext.usage('keyAgreement'), ...job])),
    'other-job': judge(issue([ext.usage('digitalSignature'), ext.purposes(OCSP_SIGNING)])),
    'reordered-name': judge(issue(signing, { issuerName: 'CN=Root,C=UT' })),
    'early-signature': judge(issue(signing), { signedAt: new Date('2019-01-01') }),
    'late-key': judge(issue([...signing, ext.keyPeriod('2020-01-01', '2024-01-01')]), {
      signedAt: new Date('2024-01-09'),
    }),
  };
  return Object.keys(outcomes)
    .filter((departure) => outcomes[departure] === 'passed')
    .join(' ');
}

it.each(
  [
    [profiles.RFC_5280, undefined, 'none anchor ca non-repudiation key-agreement other-job early-signature'],
    [profiles.DOCUMENT_SIGNER, undefined, 'none non-repudiation reordered-name early-signature late-key'],
    [profiles.DOCUMENT_SIGNER, '2.23.136.1.1.1', 'none non-repudiation reordered-name early-signature late-key'],
    [profiles.MASTER_LIST_SIGNER, '2.23.136.1.1.3', 'none anchor reordered-name early-signature'],
    [
      profiles.LDS2_SIGNERS['visa-records'],
      '2.23.136.1.1.9.8.2',
      'none non-repudiation key-agreement reordered-name early-signature',
    ],
    [profiles.BLOCK_LIST_SIGNER, undefined, 'none anchor non-repudiation early-signature'],
    [profiles.signatureCardProfile(), '1.3.6.1.5.5.7.3.2', 'none non-repudiation'],
    [profiles.mdocSignerProfile('org.iso.18013.5.1.mDL'), '1.0.18013.5.1.2', 'none anchor'],
    [profiles.mdocSignerProfile('org.example'), '1.2.3', 'none anchor'],
    [profiles.JWS_SIGNER, '1.0.18013.5.1.3', 'none'],
    [profiles.READER_AUTHENTICATION, '1.0.18013.5.1.6', 'none'],
    [profiles.VICAL_SIGNER, '1.0.18013.5.1.8', 'none anchor non-repudiation'],
  ].map(([profile, purpose, want]) => [`${profile.name} (${profile.spec})`, want, profile, purpose]),
)('%#: a %s passes with: %s', (_, want, profile, purpose) => {
  expect(toleratedBy(profile, purpose)).toBe(want);
});
