// `idgate inspect` against published specimens, and against files of issued passports.
import { describe, expect, it } from '@jest/globals';
import { corpusPath } from '../support/corpus.js';
import { idgate } from '../support/offline-cli.js';

const inspect = (name) => idgate(['inspect', corpusPath(`icao/${name}`), '--json']).json();

it.each([
  [
    'specimens/etsi/EF_SOD.bin',
    0,
    'sha256',
    [1, 2, 3, 14, 15, 4],
    'rsa-pss',
    { signer: { notBefore: expect.stringMatching(/^2011-06-12/), notAfter: expect.stringMatching(/^2012-06-06/) } },
  ],
  ['specimens/bsi-2013/EF_SOD.bin', 0, 'sha256', [1, 2, 3, 14, 4], 'rsa-pss', {}],
  ['specimens/bsi-2008/EF_SOD.bin', 0, 'sha1', [1, 2, 3, 14], 'ecdsa', {}],
  ['specimens/nld-2006/ef011D.bin', 0, 'sha256', [1, 2, 15], 'rsa-pkcs1', {}],
  ['real/at.sod.bin', 0, 'sha256', [1, 2, 3, 11, 12, 14], 'ecdsa', {}],
  ['real/cn.sod.bin', 0, 'sha256', [1, 2, 11, 12, 15], 'rsa-pkcs1', { contentType: '1.2.840.113549.1.7.1' }],
  ['real/de.sod.bin', 1, 'sha384', [1, 2, 3, 14], 'ecdsa', { ldsVersion: '1.8' }],
  [
    'real/fr.sod.bin',
    0,
    'sha256',
    [1, 2, 3, 11, 12, 13, 14],
    'rsa-pkcs1',
    { signer: { notAfter: expect.stringMatching(/^2027-10-18/) } },
  ],
  ['real/my.sod.bin', 0, 'sha256', [1, 2, 3, 11, 12, 14], 'rsa-pss', {}],
  ['real/nz.sod.bin', 0, 'sha256', [1, 2, 12, 13, 14, 15], 'rsa-pkcs1', {}],
  ['real/ru.sod.bin', 0, 'sha1', [1, 2, 3, 13, 14], 'ecdsa', {}],
  ['real/gb.sod.bin', 1, 'sha256', [1, 2, 14], 'ecdsa', {}],
  ['real/id.sod.bin', 0, 'sha256', [1, 2, 3, 14, 15], 'rsa-pss', {}],
])('decodes the security object %s', (name, version, hashAlgorithm, dataGroups, scheme, more) => {
  const sod = inspect(name);
  expect(sod).toMatchObject({
    type: 'EF.SOD',
    version,
    hashAlgorithm,
    dataGroups,
    signatureAlgorithm: { scheme },
    ...more,
  });
  expect(sod.signature.status).toBe('passed');
});

describe('faces', () => {
  // The German sets' record states a size other than that in the image's own header.
  const german = { standard: 'ISO/IEC 19794-5', width: 337, height: 449, encodedSize: { width: 413, height: 531 } };

  it.each([
    ['etsi/Datagroup2.bin', german, 14_999],
    ['bsi-2013/Datagroup2.bin', german, 14_999],
    ['bsi-2008/Datagroup2.bin', german, 14_999],
    ['nld-2006/ef0102.bin', { standard: 'ISO/IEC 19794-5', width: 449, height: 598 }, 13_701],
    ['dg2-39794/ICAO_39794_5_AP_DG2_MandFields.dat', { standard: 'ISO/IEC 39794-5' }, 15_000],
    ['dg2-39794/ICAO_39794_5_AP_DG2_AllFields.dat', { standard: 'ISO/IEC 39794-5' }, 15_000],
  ])('finds the one in %s', (name, face, bytes) => {
    const { type, faces } = inspect(`specimens/${name}`);
    expect([type, faces]).toMatchObject(['DG2', [{ mediaType: 'image/jp2', width: expect.any(Number), ...face }]]);
    expect(Buffer.from(faces[0].base64, 'base64')).toHaveLength(bytes);
  });
});

const pace = (variant, parameterId) => ({ type: 'pace', variant, parameterId });
const protocol = (variant, more) => ({ type: 'chip-authentication', variant, ...more });
const key = (parameters, more) => ({ type: 'chip-authentication-key', parameters, ...more });
const TA = { type: 'terminal-authentication' };
const GERMAN_PACE = [pace('ECDH-GM-AES-128', 13), pace('ECDH-CAM-AES-128', 13)];
const BRAINPOOL = 'brainpoolP256r1';

it.each([
  ['real/at.cardaccess.bin', 'EF.CardAccess', [pace('ECDH-GM-AES-128', 13)]],
  ['real/de.cardaccess.bin', 'EF.CardAccess', GERMAN_PACE],
  ['real/at.dg14.bin', 'DG14', [pace('ECDH-GM-AES-128', 13), protocol('ECDH-AES-128'), key(BRAINPOOL), TA]],
  ['real/my.dg14.bin', 'DG14', [protocol('ECDH-3DES'), key(BRAINPOOL), TA]],
  [
    'real/de.dg14.bin',
    'DG14',
    [...GERMAN_PACE, protocol('ECDH-AES-128', { keyId: 195 }), key(BRAINPOOL, { keyId: 195 }), TA],
  ],
  ['real/no-ca-info.dg14.bin', 'DG14', [pace('ECDH-GM-AES-256', 12), key('P-256')]],
  ['specimens/bsi-2013/Datagroup14.bin', 'DG14', [protocol('ECDH-3DES'), key('brainpoolP224r1'), TA]],
  ['specimens/dg14-dh-example.bin', 'DG14', [protocol('DH-3DES'), key(expect.stringMatching(/^MODP/)), TA]],
])('decodes the SecurityInfos of %s', (name, type, securityInfos) => {
  expect(inspect(name)).toMatchObject({ type, securityInfos });
});

it.each([
  ['specimens/nld-2006/ef0101.bin', { type: 'DG1', mrz: { documentNumber: 'XX0001328', wrongCheckDigits: [] } }],
  ['specimens/nld-2006/ef011E.bin', { type: 'EF.COM', ldsVersion: '1.7', dataGroups: [1, 2, 15] }],
  ['specimens/etsi/Datagroup3.bin', { type: 'DG3', base64: expect.stringMatching(/^Y4/) }],
  ['specimens/bsi-2013/Datagroup15.bin', { type: 'DG15', activeAuthenticationKey: { algorithm: 'RSA-1024' } }],
  ['real/nz.dg15.bin', { type: 'DG15', activeAuthenticationKey: { algorithm: 'RSA-1792' } }],
  [
    'real/de.cardsecurity.bin',
    {
      type: 'EF.CardSecurity',
      signatureAlgorithm: { scheme: 'ecdsa', hash: 'sha384' },
      signature: { status: 'passed' },
    },
  ],
  ['masterlist/DE_ML_2026-05-28-08-28-45.ml', { type: 'master-list', certificates: Array(588).fill({}) }],
  ['masterlist/DE_ROOT_CA_CSCA07.cer', { type: 'certificate' }],
  ['crl/crl_de_fp_e421c6cf21.crl', { type: 'crl' }],
  ['pkd/masterlist-bw.ldif', { type: 'ldif', certificates: [{}, {}] }],
])('decodes %s', (name, want) => {
  expect(inspect(name)).toMatchObject(want);
});
