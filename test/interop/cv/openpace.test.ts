// CV certificates and requests against OpenPACE's cvc-print and cvc-create.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import * as pki from '#pki';
import { createSectorKey, createTerminalPki } from '../../../libs/specimens/src/cv/index.js';
import { generateSpecimenKey } from '../../../libs/specimens/src/pki/keys.js';
import { idgate } from '../../support/offline-cli.js';
import { folderWith, tool } from './tools.js';

const at = new Date();
const expires = `--expires=${pki
  .cvDay(new Date(at.getTime() + 9 * 86_400_000))
  .slice(2)
  .replaceAll('-', '')}`;
const rsa = generateSpecimenKey({ type: 'rsa' });
const keyFor = ({ scheme }: pki.CvAlgorithm) => (scheme === 'ecdsa' ? generateSpecimenKey() : rsa);
const pkcs8 = ({ privateKey }) => privateKey.export({ type: 'pkcs8', format: 'der' });
const theirName = ({ name }: pki.CvAlgorithm) =>
  name.toUpperCase().replace('PKCS1', 'v1_5').replace('SHA', 'SHA_').replaceAll('-', '_');

/** cvc-print ends with 0 whatever it finds, and looks issuers up by file name. */
function print(der: Buffer, issuers: readonly pki.CvCertificate[], files = {}, more: string[] = []) {
  const trust = folderWith(Object.fromEntries(issuers.map((each) => [each.holderReference, each.der])));
  return tool('cvc-print', ['--cvc=subject', `--cvc-dir=${trust}`, ...more], {
    cwd: folderWith({ subject: der, ...files }),
  });
}

/** A CVCA, a DV and a terminal, each made by cvc-create. */
function create(algorithm: pki.CvAlgorithm, type: string, rights: string[], terminalOptions: string[] = []) {
  const cwd = folderWith({ 'ZZCVCA00001.pkcs8': pkcs8(keyFor(algorithm)), 'terms.txt': 'Specimen terms' });
  const common = [expires, `--scheme=${theirName(algorithm)}`, ...rights];
  const under = (issuer) => [`--sign-with=${issuer}.pkcs8`, `--sign-as=${issuer}.cvcert`];
  const run = (...args: string[]) => tool('cvc-create', [...common, ...args], { cwd });
  run('--role=cvca', `--type=${type}`, '--chr=ZZCVCA00001', '--sign-with=ZZCVCA00001.pkcs8');
  run('--role=dv_foreign', '--chr=ZZDV00001', ...under('ZZCVCA00001'));
  run('--role=terminal', '--chr=ZZTERM00001', ...under('ZZDV00001'), ...terminalOptions);
  const read = (name) => readFileSync(join(cwd, name));
  const [cvca, ...chain] = ['ZZCVCA', 'ZZDV', 'ZZTERM'].map((name) =>
    pki.parseCvCertificate(read(`${name}00001.cvcert`)),
  );
  return { cwd, cvca, chain, read, run };
}

describe.each(pki.CV_ALGORITHMS)('$name', (algorithm) => {
  it('is verified by cvc-print through a link, unless a byte is changed', () => {
    const key = algorithm.scheme === 'ecdsa' ? undefined : rsa;
    const ours = createTerminalPki({ at, type: 'inspection', key, algorithm: algorithm.name }).link();
    const { der } = ours.terminal.certificate;
    expect(print(der, ours.certificates)).toMatch(/^certificate verified$/m);
    const changed = Buffer.concat([der.subarray(0, -1), Buffer.of(der.at(-1)! ^ 1)]);
    expect(print(changed, ours.certificates)).toMatch(/certificate not verified/);
  });

  it('is verified here when cvc-create has made it', () => {
    const { cvca, chain } = create(algorithm, 'is', ['--read-iris']);
    expect(pki.verifyCvChain(cvca, [cvca, ...chain], { at })).toMatchObject({
      chain: [{}, { chat: { role: 'dv-foreign' } }, { publicKey: { algorithm } }],
      authorization: { terminalType: 'inspection', rights: ['read-dg4'] },
    });
  });
});

const ecdsa = pki.cvAlgorithm('ecdsa-sha256');

it.each([
  ['is', '--read-finger --read-eid', 'read-dg3 read-eid'],
  ['st', '--gen-sig', 'generate-signature'],
  ['st', '--gen-qualified-sig', 'generate-qualified-signature'],
  [
    'at',
    '--verify-age --rid --can-allowed --install-cert',
    'age-verification restricted-identification can-allowed install-certificate',
  ],
  [
    'at',
    '--verify-community --rid --pin-management',
    'community-id-verification restricted-identification pin-management',
  ],
  ['at', '--privileged --can-allowed --pin-management', 'privileged-terminal can-allowed pin-management'],
  [
    'at',
    '--install-qual-cert --read-dg1 --read-dg21 --write-dg17',
    'install-qualified-certificate read-dg1 read-dg21 write-dg17',
  ],
])('names the rights of %s %s as OpenPACE does', (type, flags, rights) => {
  expect(create(ecdsa, type, flags.split(' ')).chain[1].chat.rights).toEqual(rights.split(' '));
});

it('has its description and sector extensions read by cvc-print', () => {
  const termsOfUsage = { format: 'text', content: Buffer.from('Specimen terms') } as const;
  const description = pki.encodeCvDescription({
    issuerName: 'Specimen DV',
    subjectName: 'Specimen desk',
    termsOfUsage,
  });
  const ours = createTerminalPki({
    at,
    type: 'authentication',
    terminal: { description, sectorKeys: [createSectorKey()] },
  });
  const printed = print(ours.terminal.certificate.der, ours.certificates, { description }, [
    '--description=description',
  ]);
  expect(printed).toMatch(/^certificate verified$/m);
  expect(printed).toMatch(/subjectName\s+Specimen desk/);
  expect(printed).toMatch(/^certificate description matches certificate$/m);
});

it('reads the description that cvc-create makes, and finds its hash', () => {
  const options = ['--cert-desc=terms.txt', '--issuer-name=Specimen DV', '--subject-name=Specimen desk'];
  const { cvca, chain, read } = create(ecdsa, 'at', ['--read-dg4'], options);
  const objects = [read('ZZTERM00001.desc'), ...chain.map(({ der }) => der)].flatMap(pki.readCvFile);
  expect(objects[0]).toMatchObject({ description: { subjectName: 'Specimen desk' } });
  expect(pki.judgeCvObjects(objects, [cvca], at).map(({ verdict }) => verdict)).toEqual(['valid', 'valid']);
});

/** A data folder that holds the authorities of cvc-create, and what cvc-print says of a request from it. */
function applicant(algorithm: pki.CvAlgorithm) {
  const { cwd, run, read } = create(algorithm, 'is', ['--read-finger']);
  const env = { IDGATE_DATA_DIR: folderWith() };
  const cvc = (...args: string[]) => idgate(['cvc', ...args, '--json'], { env }).json();
  cvc('import', join(cwd, 'ZZDV00001.cvcert'), join(cwd, 'ZZCVCA00001.cvcert'));
  const request = (asked: string) => {
    cvc('request', asked, '--out', join(cwd, 'request'));
    // OpenPACE 1.1.2 reads no request with an outer signature, whoever made it.
    const whole = pki.parseTlv(read('request'));
    writeFileSync(join(cwd, 'inner'), (whole.find(pki.CvTag.Certificate) ?? whole).raw);
    return tool('cvc-print', ['--csr=inner'], { cwd });
  };
  return { cwd, run, cvc, request };
}

it('gets a first and a second certificate from cvc-create as the DV', () => {
  const { cwd, run, cvc, request } = applicant(ecdsa);
  for (const asked of ['ZZGATE00001', '--renew']) {
    expect(request(asked)).toMatch(/^ *certificate request verified$/m);
    run('--role=terminal', '--csr=inner', '--sign-with=ZZDV00001.pkcs8', '--out-cert=answer', '--type=is');
    cvc('import', join(cwd, 'answer'));
  }
  expect(cvc('verify', join(cwd, 'request')).findings).toMatchObject([
    { verdict: 'valid', message: expect.stringContaining('and by ZZGATE00001') },
  ]);
  expect(cvc('list')).toMatchObject({
    terminals: ['ZZGATE00002', 'ZZGATE00001'].map((holderReference) => ({
      holderReference,
      state: 'valid',
      rights: ['read-dg3'],
    })),
    requests: [],
    problems: [],
  });
});

// cvc-create 1.1.2 crashes on an RSA request, another's too, so this one gets no answer.
it('has an RSA request verified by cvc-print', () => {
  expect(applicant(pki.cvAlgorithm('rsa-pss-sha256')).request('ZZGATE00001')).toMatch(
    /^ *certificate request verified$/m,
  );
});
