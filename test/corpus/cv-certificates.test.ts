// Real and published CV certificates, requests and descriptions, with the results that the corpus's README states.
import { createPrivateKey } from 'node:crypto';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import * as pki from '#pki';
import { Terminals, importTerminalFiles } from '../../apps/gateway/src/terminals/index.js';
import { corpusFile, corpusPath } from '../support/corpus.js';
import { idgate } from '../support/offline-cli.js';

const path = (name: string) => corpusPath(`eid/cv/${name}`);
const file = (name: string) => corpusFile(`eid/cv/${name}`);
const certificate = (name: string) => pki.parseCvCertificate(file(`${name}.cvcert`));
const namesIn = (folder: string, suffix = '') =>
  readdirSync(path(folder))
    .filter((name) => name.endsWith(suffix))
    .map((name) => `${folder}/${name}`);
const certificatesIn = (folder: string) => namesIn(folder, '.cvcert').map((name) => pki.parseCvCertificate(file(name)));

const TYPES = { AT: 'authentication', IS: 'inspection', ST: 'signature' };
const stated = corpusFile('eid/README.md')
  .toString()
  .split('\n')
  .map((line) => line.split('|').map((cell) => cell.trim()))
  .filter(([, name]) => name?.endsWith('.cvcert'))
  .map(([, name, holder, authority, rights, valid, signature]) => ({
    name,
    holder,
    authority,
    rights,
    valid,
    signature,
  }));

describe('certificates', () => {
  it('are all in the table', () => {
    const all = ['de-production', 'de-test', 'with-keys', 'other'].flatMap((folder) => namesIn(folder, '.cvcert'));
    expect(stated.map(({ name }) => name).sort()).toEqual(all.sort());
    expect(stated).toHaveLength(33);
  });

  it.each(stated)(
    '$name: $rights, $valid, signature $signature',
    ({ name, holder, authority, rights, valid, signature }) => {
      const [type, chat] = rights.split(' ');
      const [effectiveDate, expirationDate] = valid.split(' to ');
      expect(pki.describeCvFile(file(name))).toMatchObject({
        holderReference: holder,
        authorityReference: authority,
        terminalType: TYPES[type],
        chat,
        effectiveDate,
        expirationDate,
      });
      const { nodes, rejected } = pki.resolveCvHierarchy(certificatesIn(dirname(name)));
      const isIt = (each) => each.certificate.der.equals(file(name));
      if (signature === 'ok') {
        expect(nodes.find(isIt)?.issuers.length).toBeGreaterThanOrEqual(holder === authority ? 0 : 1);
      } else {
        // The one that fails has a point that is not on its curve.
        expect(rejected.find(isIt)?.problem.reason).toBe(signature === 'FAILS' ? 'key-unusable' : 'unknown-issuer');
      }
    },
  );

  it('have bodies that are built again byte for byte', () => {
    const all = ['de-production', 'de-test', 'with-keys'].flatMap(
      (folder) => pki.resolveCvHierarchy(certificatesIn(folder)).nodes,
    );
    expect(all).toHaveLength(29);
    for (const { certificate: real } of all) {
      const extensions = real.extensions.map(({ oid, objects }) =>
        pki.encodeCvExtension(oid, ...objects.map(({ raw }) => raw)),
      );
      const fields = { ...real, publicKey: real.publicKey.key!, algorithm: real.publicKey.algorithm, extensions };
      expect(pki.parseCvCertificate(pki.encodeCvCertificate(fields, () => real.signature)).body).toEqual(real.body);
    }
  });

  it('keep an extension that is not known, and an RSA key', () => {
    expect(certificate('other/DEBPRLOCAL300037').extensions[2].oid).toBe('0.4.0.127.0.7.3.1.3.3');
    expect(certificate('other/SEABSP00001').publicKey.key?.type).toBe('rsa');
  });

  it('lead a card of 2010 to the CVCA of 2023 through five links', () => {
    const links = [3, 4, 5, 6, 7].map((number) => certificate(`de-production/DECVCAeID0010${number}`));
    const verify = (chain) =>
      pki.verifyCvChain(certificate('de-production/DECVCAeID00102'), chain, { at: new Date('2025-01-01') });
    expect(verify(links)).toMatchObject({
      valid: true,
      authorization: { rights: expect.arrayContaining(['pseudonymous-signature']) },
    });
    expect(verify(links.toSpliced(2, 1))).toMatchObject({ reason: 'unknown-issuer' });
  });
});

describe('idgate cvc verify', () => {
  const verify = (names: string[], trusted: string, at: string) => {
    const { status, json } = idgate([
      'cvc',
      'verify',
      ...names.map(path),
      '--trust',
      path(trusted),
      '--at',
      at,
      '--json',
    ]);
    return { status, findings: json().findings };
  };
  const kba = ['DE0000071003G3.cvcert', 'DE0000071003G3.desc', 'DEDVeIDDTR101201.cvcert'].map(
    (name) => `de-production/${name}`,
  );
  const root = 'de-production/DECVCAeID00102.cvcert';

  it('gives a production terminal its rights, on its days alone and under its own CVCA', () => {
    expect(verify(kba, root, '2011-09-23T23:00')).toMatchObject({
      status: 0,
      findings: [
        { rights: ['restricted-identification', 'read-dg4', 'read-dg5', 'read-dg8', 'read-dg9', 'read-dg17'] },
        { kind: 'description', verdict: 'valid' },
      ],
    });
    expect(verify(kba, root, '2011-09-24')).toMatchObject({ status: 1, findings: [{ reason: 'expired' }, {}] });
    expect(verify(kba, 'de-test/DETESTeID00001.cvcert', '2011-09-22').status).toBe(3);
  });

  it('follows expired links to a test terminal, and refuses the description of another', () => {
    const names = namesIn('de-test').filter((name) => !/eID0000[78]/.test(name));
    const { status, findings } = verify([...names, kba[1]], 'de-test/DETESTeID00001.cvcert', '2020-06-01');
    expect(status).toBe(1);
    expect(findings).toMatchObject([
      {
        verdict: 'valid',
        chain: [...[1, 2, 4, 5, 6].map((n) => `DETESTeID0000${n}`), 'DEDVtIDGVNK00035', 'DEDEMOCAN00076'],
      },
      { verdict: 'valid', holderReference: 'DEDEMOCAN00076' },
      { reason: 'hash-mismatch' },
    ]);
  });
});

it.each([
  ['SEABSP00002', 'SEDVDPK00001', 'valid'],
  ['BETEST00001', undefined, 'absent'],
  ['HSMCVCA', 'HSMCVCA', 'unknown-signer'],
])('reads the request of %s', (holderReference, authorityReference, outer) => {
  const request = pki.parseCvRequest(file(`requests/${holderReference}.cvreq`));
  expect(request).toMatchObject({ holderReference, authorityReference });
  expect(pki.verifyCvRequest(request, certificatesIn('other'))).toEqual({ inner: 'valid', outer });
});

it.each([
  [
    'de-production/DE0000071003G3.desc',
    { type: 'CV certificate description', subjectName: expect.stringContaining('Kraftfahrt-Bundesamt') },
  ],
  ['de-test/DEDEMOCAN00076.desc', { subjectName: expect.stringContaining('Governikus') }],
  [
    'requests/SEABSP00002.cvreq',
    { type: 'CV certificate request', innerSignature: 'valid', outerSignatureBy: 'SEABSP00001' },
  ],
  ['other/DECVCAEPASS001.cvcert', { type: 'CV certificate', selfSignature: 'invalid' }],
])('idgate inspect reads %s', (name, expected) => {
  expect(idgate(['inspect', path(name), '--json']).json()).toMatchObject(expected);
});

it('imports the terminals that come with keys, and signs with each', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'idgate-cv-'));
  await importTerminalFiles(folder, Object.fromEntries(namesIn('with-keys').map((name) => [name, file(name)])));
  const terminals = await Terminals.open({ folder });
  await terminals.close();
  rmSync(folder, { recursive: true });
  for (const [short, type] of Object.entries(TYPES)) {
    const choose = (day) => terminals.choose(type as pki.TerminalType, [`DE${short}CVCA00001`], new Date(day));
    const { terminal, chain } = choose('2016-12-01') as pki.TerminalChain;
    expect(chain.map(({ holderReference }) => holderReference)).toEqual([`DEDV${short}00001`, `DETEST${short}00001`]);
    expect(pki.verifyCvSignature(chain[1].publicKey, chain[0].der, await terminal.sign(chain[0].der))).toBe(true);
    expect(choose('2016-12-23')).toEqual({ problem: 'terminal-certificate-expired' });
  }
});

it.each(['ecdh', 'dh'])(
  "verifies the signatures of BSI's worked example (%s), whose chain mixes terminal types",
  (variant) => {
    const values = Object.assign(
      {},
      ...Object.values(JSON.parse(corpusFile('eid/worked-example.json').toString())[variant]).filter(
        (part) => typeof part === 'object',
      ),
    );
    const cvca = pki.parseCvCertificate(pki.fromHex(values.cvca_cert));
    const dv = pki.parseCvCertificate(pki.fromHex(values.dv_cert), cvca.publicKey);
    const terminal = pki.parseCvCertificate(pki.fromHex(values.terminal_cert), dv.publicKey);
    const key = createPrivateKey({ key: pki.fromHex(values.terminal_private_key_der), format: 'der', type: 'pkcs8' });
    expect(pki.verifyCvSignature(cvca.publicKey, dv.body, dv.signature)).toBe(true);
    expect(pki.verifyCvSignature(dv.publicKey, terminal.body, terminal.signature)).toBe(true);
    expect(pki.isSameCvKey(terminal.publicKey, pki.softwareTerminalKey(key).publicKey)).toBe(true);
    expect(pki.verifyCvChain(cvca, [dv, terminal])).toMatchObject({ reason: 'terminal-type-mismatch' });
  },
);
