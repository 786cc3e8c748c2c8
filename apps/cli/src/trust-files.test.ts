import { join } from 'node:path';
import { expect, it } from '@jest/globals';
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
