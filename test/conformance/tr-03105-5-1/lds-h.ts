// EF.SOD, and the certificate of its signer.
import assert from 'node:assert/strict';
import { TrustStore, decodeOid, der, encodeTlv, fromHex, parseCertificate, parseTlv } from '#pki';
import type { CertificateOptions, Signing } from '#specimens';
import { type Row, type Trial, unit } from '../plan.js';
import { CAM, type Configuration, EAC, PACE } from './configurations.js';
import { type Edit, all, at, content, flipped, followedBy, removed, replaced, tagged, text, value } from './edits.js';
import { DEFAULT_ISSUER, RSA, dsaKeys, ec, issuer } from './issuers.js';
import {
  MD5,
  RSA_WITH_MD5,
  SignedData,
  SignerInfo,
  Tbs,
  certified,
  inCertificate,
  inSignedData,
  inSignerInfo,
  signedAgain,
} from './sod-edits.js';
import { Because, deletedIn, envelopeFaults, fails, hasRead, named, succeeds, tolerated } from './trials.js';

const withOptions = (sod, base = EAC): Configuration => ({ ...base, sod: { ...base.sod, ...sod } });

function signedWith(chain: Configuration['issuer'], sod) {
  return succeeds({ ...withOptions(sod), issuer: chain }, (result, chip) => {
    hasRead('fingerprints', 'irises')(result, chip);
    assert.equal(result.data.securityObject.hashAlgorithm, sod.hash);
  });
}

/** One scheme and one hash, from the CSCA's certificate down to the data groups. */
const throughout = (number: number, name: string, keys, signing: Signing, sod = {}): Row => [
  number,
  `${name} with ${signing.hash!.replace('sha', 'SHA-')}`,
  signedWith(issuer(keys, signing), { hash: signing.hash, ...sod }),
];
const pkcs1 = (number: number, hash) => throughout(number, 'RSA v1.5', RSA, { hash });
const rsaEncryption = (number: number, hash) =>
  throughout(number, 'rsaEncryption', RSA, { hash }, { plainRsaEncryption: true });
const pss = (number: number, hash) => throughout(number, 'RSA-PSS', RSA, { hash, pss: true });
const dsa = (number: number, hash): Row => {
  const rowWith = (keys?) => throughout(number, 'DSA', keys, { hash }) as [number, string, Trial];
  const [, title, { expect }] = rowWith();
  return [number, title, { expect, setUp: async () => rowWith(await dsaKeys())[2].setUp() }];
};
const EC_KEYS = { sha1: ec(256, 224), sha224: ec(256, 224), sha256: ec(256), sha384: ec(384), sha512: ec(512) };
const ecdsa = (number: number, hash) => throughout(number, 'ECDSA of ANSI X9.62', EC_KEYS[hash], { hash });
const plain = (number: number, hash) =>
  throughout(number, 'ECDSA of BSI TR-03111', EC_KEYS[hash], { hash, plain: true });

const PSS = { hash: 'sha256', pss: true } as const;
const knowingTheSigner = () => {
  const { pki } = issuer(RSA, {})();
  return { pki, trust: new TrustStore({ ...pki.trust(), signers: [parseCertificate(pki.signer.certificate)] }) };
};

const ALGORITHMS: Row[] = [
  ...[pkcs1(1, 'sha1'), pkcs1(4, 'sha224'), pkcs1(5, 'sha256'), pkcs1(6, 'sha384'), pkcs1(7, 'sha512')],
  ...[pss(2, 'sha1'), pss(94, 'sha224'), pss(3, 'sha256'), pss(95, 'sha384'), pss(96, 'sha512')],
  ...[dsa(8, 'sha1'), dsa(97, 'sha224'), dsa(98, 'sha256')],
  ...[ecdsa(9, 'sha1'), ecdsa(70, 'sha224'), ecdsa(71, 'sha256'), ecdsa(72, 'sha384'), ecdsa(73, 'sha512')],
  ...Object.keys(EC_KEYS).map((hash, index) => plain(10 + index, hash)),
  ...Object.keys(EC_KEYS).map((hash, index) => rsaEncryption(79 + index, hash)),
  [
    15,
    "The signer's certificate is in the trust data alone",
    signedWith(knowingTheSigner, { hash: 'sha256', certificates: [] }),
  ],
  [16, 'The same with ECDSA', deletedIn('1.5')],
  [74, 'The groups have another hash than the signature', signedWith(DEFAULT_ISSUER, { hash: 'sha224' })],
  [75, 'SHA-224 as the digest, under a signature with SHA-256', succeeds(digestApart(DEFAULT_ISSUER))],
  [
    76,
    'The same with RSA v1.5, under a CSCA with ECDSA',
    succeeds(digestApart(issuer({ ...RSA, csca: EC_KEYS.sha256.csca }, { hash: 'sha224' }, { hash: 'sha256' }))),
  ],
  [
    77,
    'The certificates have another hash than EF.SOD',
    signedWith(issuer(RSA, { hash: 'sha224', pss: true }, PSS), { hash: 'sha256' }),
  ],
  [
    78,
    'The certificates have RSA v1.5, and EF.SOD has PSS',
    signedWith(issuer(RSA, { hash: 'sha256' }, PSS), { hash: 'sha256' }),
  ],
];

/** SHA-224 for the groups and for the signed digest, and the signer's own scheme for the signature. */
function digestApart(chain: NonNullable<Configuration['issuer']>): Configuration {
  const sod = signedAgain(undefined, chain);
  return { ...withOptions({ hash: 'sha224', signing: { hash: 'sha224' } }), issuer: chain, files: { sod } };
}

const edited = (sod: Edit, base = EAC): Configuration => ({ ...base, files: { sod } });
const unreadable = (configuration: Configuration, says: RegExp) =>
  fails(configuration, 'aborted:chip-error', new RegExp(`EF.SOD: .*${says.source}`));
const irregular = (configuration: Configuration, says: RegExp) =>
  fails(configuration, 'conformity:sod-malformed', says);
const misnamed = (configuration: Configuration) =>
  tolerated(Because.signerName, fails(configuration, 'conformity:signer-misnamed', /another issuer/));

const BY_KEY_ID = withOptions({ signerId: 'key-id' });
const MESSAGE_DIGEST = '1.2.840.113549.1.9.4';
const withoutDigest = content((attributes) =>
  Buffer.concat(
    parseTlv(der.set(attributes))
      .children()
      .flatMap((each) => (decodeOid(each.children()[0].value) === MESSAGE_DIGEST ? [] : each.raw)),
  ),
);
const outside = envelopeFaults(0x78);

const ENVELOPE: Row[] = [
  [17, 'The tag is 78', unreadable(edited(outside.tag), /has tag 78/)],
  [18, 'The length is too small', unreadable(edited(outside.short), /declares \d+ bytes, but \d+ follow/)],
  [19, 'The length is too large', unreadable(edited(outside.long), /ends before its declared length/)],
  [
    20,
    "The signed data's version is wrong",
    irregular(edited(inSignedData([SignedData.version], value('0F'))), /version is not 3/),
  ],
  [
    21,
    "The signed data's version is missing",
    unreadable(edited(inSignedData([SignedData.version], removed)), /signed content has tag A0/),
  ],
  [
    22,
    'The list of digests has MD5',
    irregular(edited(inSignedData([SignedData.digests, 0], replaced(MD5))), /digest algorithm that is not allowed/),
  ],
  [
    23,
    'The list of digests is missing',
    unreadable(edited(inSignedData([SignedData.digests], removed)), /signed content has tag A0/),
  ],
  [
    24,
    'The content type is wrong',
    named(
      "a master list's",
      fails(withOptions({ contentType: '2.23.136.1.1.2' }), 'issuer-signature:wrong-content-type', /2.23.136.1.1.2/),
    ),
    tolerated(
      Because.contentType,
      fails(
        withOptions({ contentType: '1.2.840.113549.1.7.1' }),
        'conformity:content-type-legacy',
        /1.2.840.113549.1.7.1/,
      ),
    ),
  ],
  [
    25,
    'The content type is missing',
    unreadable(edited(inSignedData([SignedData.content, 0], removed)), /content's type has tag A0/),
  ],
  [
    26,
    "The signer's version is wrong",
    irregular(edited(inSignerInfo([SignerInfo.version], value('0F'))), /signer whose version is not 1/),
  ],
  [
    27,
    "The signer's version is missing",
    unreadable(edited(inSignerInfo([SignerInfo.version], removed)), /signer's digest has tag A0/),
  ],
  [
    28,
    'The signer is named by a wrong issuer and serial number',
    misnamed(edited(inSignerInfo([SignerInfo.id, 0], flipped()))),
    named(
      'the serial number',
      irregular(edited(inSignerInfo([SignerInfo.id, 1], flipped())), /names another certificate/),
    ),
  ],
  [
    29,
    'The signer is named by a wrong key identifier',
    irregular(edited(inSignerInfo([SignerInfo.id], flipped()), BY_KEY_ID), /names another certificate/),
  ],
  [
    30,
    "The signer's digest is MD5",
    fails(
      edited(inSignerInfo([SignerInfo.digest], replaced(MD5))),
      'issuer-signature:unsupported-algorithm',
      /digest algorithm/,
    ),
  ],
  [
    31,
    "The signer's digest is missing",
    unreadable(edited(inSignerInfo([SignerInfo.digest], removed)), /signer's digest has tag A0/),
  ],
  [
    32,
    'The signed digest is wrong',
    fails(withOptions({ fault: 'message-digest' }), 'issuer-signature:digest-mismatch', /digest/),
  ],
  [
    33,
    'The signed digest is missing',
    fails(
      edited(all(inSignerInfo([SignerInfo.attributes], withoutDigest), signedAgain())),
      'issuer-signature:malformed-attributes',
      /digest is missing/,
    ),
  ],
  [34, 'The signing time is wrong', deletedIn('1.1')],
  [35, 'The signing time is missing', deletedIn('1.1')],
  [
    36,
    'The signature uses MD5',
    fails(edited(signedAgain('md5')), 'issuer-signature:unsupported-algorithm', /signature algorithm/),
  ],
  [
    37,
    'The signature is wrong',
    fails(withOptions({ fault: 'signature' }), 'issuer-signature:bad-signature', /does not verify/),
  ],
  [
    38,
    'The signature is missing',
    unreadable(edited(inSignerInfo([SignerInfo.signature], removed)), /signature is missing/),
  ],
  [
    84,
    'A signer of version 3 is named by issuer and serial number',
    irregular(edited(inSignerInfo([SignerInfo.version], value('03'))), /signer whose version is not 1/),
  ],
  [
    85,
    'A signer of version 1 is named by key identifier',
    named('version 3, as a control', succeeds(BY_KEY_ID)),
    irregular(edited(inSignerInfo([SignerInfo.version], value('01')), BY_KEY_ID), /signer whose version is not 3/),
  ],
];

const listing = (securityObject: Edit, base = EAC): Configuration => ({ ...base, securityObject });
/** The hashes are in the order of the groups. */
const hashOf = (group: 1 | 2, path: number[], edit: Edit) => at([2, group - 1, ...path], edit);
const adding = (group: number) =>
  at([2, -1], followedBy(der.sequence(der.integer(group), der.octets(Buffer.alloc(32, 0xff)))));
const unsigned = (configuration: Configuration, group: string) =>
  fails(configuration, 'data-integrity:mandatory-group-not-signed', new RegExp(`no hash of ${group}$`));
const notInCom = (configuration: Configuration) =>
  tolerated(Because.com, fails(configuration, 'conformity:com-inconsistent', /other groups/));
const VERSION_1_8 = withOptions({ version: 1 });
const hasLdsVersion =
  (version: string) =>
  ({ data }) =>
    assert.equal(data.securityObject.ldsVersion, version);
/** DG3 is on the chip, and in neither list. */
const WITH_DG3: Configuration = {
  ...withOptions({ unlisted: [3] }, PACE),
  fingerprints: EAC.fingerprints,
  files: { com: at([2], value('61 75 6E')) },
};

const CONTENT: Row[] = [
  [39, "The security object's version is wrong", irregular(listing(at([0], value('0F'))), /unknown version/)],
  [40, "The security object's version is missing", unreadable(listing(at([0], removed)), /hash algorithm has tag 30/)],
  [
    41,
    'The groups are hashed with MD5',
    unreadable(listing(at([1], replaced(MD5))), /1.2.840.113549.2.5 is not supported/),
  ],
  [42, "The groups' hash algorithm is missing", unreadable(listing(at([1], removed)), /hash algorithm has tag 30/)],
  [43, "DG2's hash is wrong", fails(listing(hashOf(2, [1], flipped())), 'data-integrity:hash-mismatch', /^DG2/)],
  [
    44,
    "DG1's hash is missing",
    named('the value', unreadable(listing(hashOf(1, [1], removed)), /data group hash is missing/)),
    named('the entry', unsigned(listing(hashOf(1, [], removed)), 'DG1')),
  ],
  [45, 'There is a hash for a DG10', notInCom(listing(adding(10)))],
  [46, "DG1's number is FF", unsigned(listing(hashOf(1, [0], value('FF'))), 'DG1')],
  [47, "DG2's number is missing", unreadable(listing(hashOf(2, [0], removed)), /data group number has tag 04/)],
  [
    69,
    'A changed DG2 fails its hash before it is decoded',
    fails(
      {
        ...EAC,
        contents: ({ files }) => ({
          files: { ...files, dataGroups: new Map(files.dataGroups).set(2, flipped()(files.dataGroups!.get(2)!)) },
        }),
      },
      'data-integrity:hash-mismatch',
      /^DG2/,
      ({ data }) => assert.deepEqual([data.faces, data.raw.DG2], [undefined, undefined]),
    ),
  ],
  [86, 'The LDS version is 1.8', succeeds(VERSION_1_8, hasLdsVersion('1.8'))],
  [
    87,
    'LDS 1.8 in a security object of version 0',
    irregular(listing(at([0], value('00')), VERSION_1_8), /version 0 with an LDS version/),
  ],
  [88, 'LDS 1.7 in a security object of version 1', irregular(listing(at([0], value('01'))), /version 1 without/)],
  [
    89,
    'The LDS version is 1.9',
    succeeds(
      { ...listing(at([3, 0], text('0109')), VERSION_1_8), files: { com: at([0], text('0109')) } },
      hasLdsVersion('1.9'),
    ),
  ],
  [90, 'EF.SOD lists a group more than EF.COM', notInCom(listing(adding(3), WITH_DG3))],
  [91, 'EF.SOD lists a group less', unsigned(listing(hashOf(2, [], removed)), 'DG2')],
  [92, 'EF.SOD lists DG3 in place of DG2', unsigned({ ...WITH_DG3, sod: { version: 0, unlisted: [2] } }, 'DG2')],
  [
    93,
    "EF.CardSecurity's signature is wrong",
    named(
      'its key is the only one',
      fails(
        { ...CAM, cardSecurity: { fault: 'signature' } },
        'device-authentication:key-not-signed',
        /signature does not verify/,
      ),
    ),
    named(
      'DG14 has a key too',
      fails(
        { ...CAM, chipAuthentication: [{}], cardSecurity: { fault: 'signature' } },
        'conformity:card-security-wrong',
        /signature does not verify/,
      ),
    ),
  ],
];

const withSigner = (options: CertificateOptions): Configuration => ({
  ...EAC,
  later: () => ({ signer: DEFAULT_ISSUER().pki.issueSigner({ key: RSA.signer(), signing: PSS, ...options }) }),
});
const lacking = (edit: Edit, says: RegExp) => fails(edited(edit), 'issuer-signature:signer-not-found', says);
const offProfile = (options: CertificateOptions, says: RegExp) =>
  tolerated(Because.signerExtensions, fails(withSigner(options), 'conformity:signer-extensions-off', says));
const generalized = all(
  content((time) => Buffer.concat([Buffer.from('20'), time])),
  tagged(0x18),
);
const THREE_LETTERS = issuer(RSA, PSS, PSS, { country: 'UTO' });

const CERTIFICATE: Row[] = [
  [
    48,
    "The certificate's version is 2",
    fails(edited(certified([Tbs.version, 0], value('01'))), 'conformity:signer-malformed', /not of version 3/),
  ],
  [
    49,
    "The certificate's version is missing",
    fails(edited(certified([Tbs.version], removed)), 'conformity:signer-malformed', /not of version 3/),
  ],
  [50, 'The serial number is missing', lacking(certified([Tbs.serial], removed), /serial number/)],
  [
    51,
    'The signed algorithm is not the one outside',
    fails(
      edited(certified([Tbs.algorithm], replaced(der.sequence(der.oid('1.2.840.113549.1.1.11'), der.null())))),
      'issuer-chain:malformed-certificate',
      /algorithm differ/,
    ),
  ],
  [52, 'The signed algorithm is missing', lacking(certified([Tbs.algorithm], removed), /name|issuer/)],
  [
    53,
    "The issuer's country has three letters",
    fails({ ...EAC, issuer: THREE_LETTERS }, 'issuer-country:country-mismatch', /country is UTO/),
  ],
  [
    54,
    "The issuer is not the CSCA's subject",
    fails(
      withSigner({ issuerName: { C: 'UT', O: 'idgate specimens', CN: 'Another CSCA' } }),
      'issuer-chain:issuer-name-mismatch',
      /name/,
    ),
  ],
  [55, 'The issuer is missing', lacking(certified([Tbs.issuer], removed), /name|issuer/)],
  [
    56,
    'The validity has GeneralizedTime before 2050',
    fails(
      edited(certified([Tbs.validity], all(at([0], generalized), at([1], generalized)))),
      'conformity:signer-malformed',
      /GeneralizedTime/,
    ),
  ],
  [57, 'The validity is missing', lacking(certified([Tbs.validity], removed), /validity/)],
  [
    58,
    "The key's algorithm is RSA with MD5",
    fails(
      edited(certified([Tbs.key, 0], replaced(RSA_WITH_MD5))),
      'issuer-signature:unsupported-algorithm',
      /key cannot be used/,
    ),
  ],
  [59, 'The key is missing', lacking(certified([Tbs.key], removed), /public key/)],
  [
    60,
    "The authority's identifier has no key identifier",
    offProfile(
      { extensions: [{ oid: '2.5.29.35', value: der.sequence(encodeTlv(0x82, Buffer.of(1))) }] },
      /authority's key identifier/,
    ),
  ],
  [61, "The authority's identifier is missing", offProfile({ authorityKeyId: null }, /authority's key identifier/)],
  [
    62,
    'The key usage is not critical',
    offProfile({ extensions: [{ oid: '2.5.29.15', value: fromHex('03020780') }] }, /not critical/),
  ],
  [
    63,
    'The key usage lacks digitalSignature',
    named(
      'keyEncipherment',
      fails(withSigner({ keyUsage: ['keyEncipherment'] }), 'issuer-chain:wrong-key-usage', /digitalSignature/),
    ),
    named(
      'nonRepudiation',
      fails(withSigner({ keyUsage: ['nonRepudiation'] }), 'conformity:signer-malformed', /digitalSignature/),
    ),
  ],
  [64, 'The key usage is missing', offProfile({ keyUsage: null }, /has no key usage/)],
  [
    65,
    'The certificate is signed with MD5',
    fails(
      edited(all(certified([Tbs.algorithm], replaced(RSA_WITH_MD5), 'md5'), signedAgain('md5'))),
      'issuer-chain:unsupported-algorithm',
      /1.2.840.113549.1.1.4/,
    ),
  ],
  [66, 'The algorithm outside is missing', lacking(inCertificate([1], removed), /signature/)],
  [
    67,
    "The certificate's signature is wrong",
    fails(edited(inCertificate([2], flipped())), 'issuer-chain:bad-certificate-signature', /sign/),
  ],
  [
    68,
    "The certificate's signature is missing",
    lacking(inCertificate([2], removed), /signature of the certificate is missing/),
  ],
];

export const sod = unit('LDS_H', 'EF.SOD', 98, [...ALGORITHMS, ...ENVELOPE, ...CONTENT, ...CERTIFICATE]);
