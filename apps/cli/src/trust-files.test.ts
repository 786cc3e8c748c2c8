import { join } from 'node:path';
import { expect, it } from '@jest/globals';
import { TrustStore } from '#pki';
import { complete, deltas, revokedIn } from '../../../libs/pki/src/lists/testing/block-lists.js';
import { authority, pem, state } from '../../../libs/pki/src/lists/testing/builders.js';
import { scratch } from '../../trust-sync/src/testing/rig.js';
import { loadTrustFiles } from './trust-files.js';

it('--trust leaves out what it cannot use, and fails for a path that gives nothing', async () => {
  const { folder, write } = scratch();
  const pki = state();
  const warnings = [];
  const load = (...paths) => loadTrustFiles(paths, { at: pki.at, warn: (message) => warnings.push(message) });
  const forged = write('in/forged.ml', state('XA').masterList({ fault: 'signature' }));
  write('in/root', pem(pki.csca.certificate) + pem(pki.signer.certificate) + pem(pki.crl(), 'X509 CRL'));
  expect(await load(join(folder, 'in'))).toMatchObject({ anchors: [{ purpose: 'csca' }], signers: [{}], crls: [{}] });
  expect(warnings).toEqual([
    expect.stringMatching(/forged.ml: the list's signature is bad/),
    expect.stringMatching(/gives no trust/),
  ]);

  const plain = write('plain', authority('Root', pki.at).certificate);
  expect((await load(`iaca:${plain}`)).anchors).toMatchObject([{ purpose: 'iaca' }]);
  for (const [path, message] of [
    [forged, /signature is bad/],
    [plain, /state its purpose, as csca:/],
    [write('notes', 'Dear reader.'), /not a certificate/],
    [join(folder, 'missing'), /no such file/],
  ]) {
    await expect(load(path)).rejects.toMatchObject({ name: 'UsageError', message: expect.stringMatching(message) });
  }
});

it('--trust tells a signature CA from a CSCA, whose key it may have', async () => {
  const { write } = scratch();
  const at = new Date();
  const root = (name) => write(name, authority(name, at, { key: { type: 'ec', curve: 'P-256' } }).certificate);
  const [plain, marked, csca] = ['Root', 'Qualified Signature Root', 'CSCA for Signatures'].map(root);
  const purposes = async (assume, ...paths) =>
    (await loadTrustFiles(paths, { at, assume, warn: () => undefined })).anchors.map(({ purpose }) => purpose);
  expect(await purposes('csca', plain, `Signature-CA:${plain}`, marked)).toEqual([
    'csca',
    'signature-ca',
    'signature-ca',
  ]);
  expect(await purposes('csca', root('ROOTCA-1 1:PN'))).toEqual(['signature-ca']);
  expect(await purposes('signature-ca', plain, csca)).toEqual(['signature-ca', 'csca']);
});

it('--trust joins a block list and its deltas, in any order', async () => {
  const { write } = scratch();
  const paths = [...deltas(1, 2, [[3], [1]]), complete(1, [1, 2])].map((bytes, index) => write(`${index}.p7`, bytes));
  const load = (...files) => loadTrustFiles(files, { at: new Date(), warn: () => undefined });
  expect(revokedIn(new TrustStore(await load(...paths)))).toEqual([2, 3]);
  await expect(load(paths[0], paths[1])).rejects.toThrow(/the complete list is needed/);
});
