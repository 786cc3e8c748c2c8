import { mkdirSync, mkdtempSync, rmSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, it } from '@jest/globals';
import { FormatError, encodeTlv } from '#pki';
import { createSpecimenPki, issuePassport } from '#specimens';
import { runInspect } from '../../apps/cli/src/commands/inspect/file.js';
import { runVerifyPassport } from '../../apps/cli/src/commands/verify/passport.js';
import { UsageError } from '../../apps/cli/src/exit.js';
import { idgate } from '../support/offline-cli.js';

const root = mkdtempSync(join(tmpdir(), 'idgate-offline-'));
afterAll(() => rmSync(root, { recursive: true }));

function file(name, bytes) {
  writeFileSync(join(root, name), bytes);
  return join(root, name);
}

/** Names say nothing of what the files are. */
function dump(name, { files }, more = {}, encode = (bytes) => bytes) {
  mkdirSync(join(root, name));
  const contents = [files.sod, files.com, files.cardAccess, ...files.dataGroups.values()].map(encode);
  for (const [entry, bytes] of Object.entries({ ...contents, ...more })) {
    file(join(name, entry), bytes);
  }
  return join(root, name);
}

const pki = createSpecimenPki();
const passport = issuePassport(pki);
const csca = file('csca.cer', pki.csca.certificate);
const crl = file('csca.crl', pki.crl());
const genuine = dump('genuine', passport);
const verify = (folder, ...more) => idgate(['verify', 'passport', folder, '--trust', csca, ...more]);
const failures = (run) => run.json().checks.flatMap(({ status, reason }) => (status === 'failed' ? [reason] : []));

/** In this process, which is far cheaper. Both kinds of error end the command with status 2. */
async function expectRefusal(command, message) {
  const error = await command.catch((thrown) => thrown);
  expect([UsageError, FormatError]).toContain(error.constructor);
  expect(error.message).toContain(message);
}

describe('idgate verify passport', () => {
  it('prints a valid passport for a person, in colour only where that is wanted', () => {
    const { status, stdout, stderr } = verify(genuine, '--trust', crl, '--profile', 'tr-03135');
    expect([status, stderr]).toEqual([0, '']);
    expect(stdout).toMatch(/^VALID {2}passport\n\n {2}holder +SPECIMEN, TEST HOLDER /);
    expect(stdout).toMatch(/skipped +device-authentication/);
    const coloured = idgate(['verify', 'passport', '--trust', csca, genuine], { env: { FORCE_COLOR: '1' } });
    expect(coloured.stdout).toContain('\x1b[1;32mVALID');
  });

  it('reads encoded files, and names what it ignores on standard error', () => {
    const more = { README: 'a dump of a specimen', 'key\x1b[2J': pki.signer.key.spki, 'photo.raw': 'x' };
    const folder = dump('mixed', passport, more, (bytes, index) => bytes.toString(index % 2 ? 'hex' : 'base64'));
    truncateSync(join(folder, 'photo.raw'), 2 ** 30);
    mkdirSync(join(folder, 'thumbnails'));
    symlinkSync('nowhere', join(folder, 'link'));
    const run = verify(folder, '--json', '--mrz', passport.mrz.toLowerCase());
    expect(run.json()).toMatchObject({ verdict: 'valid', trustSnapshot: null, data: { mrz: { surname: 'SPECIMEN' } } });
    expect(run.json().checks.at(-1)).toMatchObject({ id: 'mrz-match', status: 'passed' });
    expect(run.stderr.match(/(?<=ignored )[^:]+/g).sort()).toEqual([
      'README',
      'key\\u001b[2J',
      'link',
      'photo.raw',
      'thumbnails',
    ]);
  });

  it('exits with 1 for an altered passport, and for one that has expired at the given time', () => {
    const altered = verify(dump('altered', issuePassport(pki, { forgery: { alter: [2] } })), '--json');
    const late = verify(genuine, '--json', '--at', `${pki.at.getUTCFullYear() + 9}-01-02`);
    expect([altered.status, failures(altered)]).toEqual([1, ['hash-mismatch']]);
    expect([late.status, failures(late)]).toEqual([1, ['document-expired']]);
  });

  it('exits with 3 for an unknown issuer, though its CSCA lies in the folder', () => {
    const other = createSpecimenPki({ csca: { subject: { C: 'UT', CN: 'Other' } } });
    const run = verify(dump('unknown', issuePassport(other), { csca: other.csca.certificate }), '--json');
    expect([run.status, run.json().verdict]).toEqual([3, 'indeterminate']);
  });

  const huge = dump('huge', passport, { dg3: Buffer.from('6384400000007f61', 'hex') });
  truncateSync(join(huge, 'dg3'), 2 ** 30);

  it.each([
    ['no such file or folder', [join(root, 'absent')]],
    ['EF.SOD cannot be read', [file('cut.sod', passport.files.sod.subarray(0, 500))]],
  ])('exits with 2 and says "%s"', (message, args) => {
    const { status, stdout, stderr } = verify(...args);
    expect([status, stdout]).toEqual([2, '']);
    expect(stderr).toMatch(new RegExp(`^idgate: .*${message}.*\n$`));
  });

  it.each([
    [
      'are both DG2, and differ',
      dump('twice', passport, { old: passport.files.dataGroups.get(2).subarray(0, 99) }),
      {},
    ],
    ['dg3 is larger than the limit of 4 MiB', huge, {}],
    ['--at takes a time with the year first', genuine, { at: '01/02/2024' }],
    ['wrong check digit for the document number', genuine, { mrz: passport.mrz.replace('SPEC00001', 'SPEC00002') }],
  ])('refuses with "%s"', (message, folder, flags) =>
    expectRefusal(runVerifyPassport(folder, { trust: [csca], profile: 'default', ...flags }), message),
  );
});

describe('idgate inspect', () => {
  it('decodes an MRZ from standard input, as Windows saves it', () => {
    const input = Buffer.from(`\ufeff${passport.mrz.replace('\n', '\r\n')}\r\n`, 'utf16le');
    expect(idgate(['inspect', '-', '--json'], { input }).json()).toMatchObject({
      type: 'MRZ',
      mrz: { format: 'TD3', documentNumber: 'SPEC00001' },
    });
  });

  it('lists the certificates of a master list', () => {
    const { type, certificates } = idgate(['inspect', file('list', pki.masterList()), '--json']).json();
    expect([type, certificates.length]).toEqual(['master-list', 1]);
  });

  it("keeps a document's text from steering the terminal", () => {
    const dg11 = encodeTlv(0x6b, encodeTlv(0x5f13, Buffer.from('A\x1b]0;B\x07')));
    expect(idgate(['inspect', file('dg11', dg11)]).stdout).toMatch(/^DG11\n.*profession {2}A\\u001b]0;B\\u0007\n$/s);
  });

  it.each([
    ['the file is empty', file('empty', '')],
    ['not a passport file, an MRZ', file('note', 'a note, and no more')],
    ['DG2 cannot be read: an object declares', file('cut', passport.files.dataGroups.get(2).subarray(0, 99))],
    ['the MRZ has 44 characters', file('line', passport.mrz.slice(0, 44))],
    ['it is a folder', root],
  ])('refuses with "%s"', (message, path) => expectRefusal(runInspect(path, {}), message));

  it('exits with 2 for a file that it refuses', () => {
    const { status, stdout, stderr } = idgate(['inspect', file('empty', '')]);
    expect([status, stdout]).toEqual([2, '']);
    expect(stderr).toMatch(/^idgate: .*the file is empty.*\n$/);
  });
});

it.each([['--help'], ['verify', 'passport', genuine, '--trust', csca], ['inspect', csca]])(
  'idgate %s loads nothing of the services',
  (...args) => {
    const { status, stderr } = idgate(args, { env: { NODE_DEBUG: 'esm' } });
    const packages = new Set(stderr.match(/(?<=node_modules\/)[\w@.-]+/g));
    expect([status, packages.has('commander')]).toEqual([0, true]);
    expect(['@nestjs', 'kafkajs', 'ioredis', 'zod', 'pino'].filter((name) => packages.has(name))).toEqual([]);
  },
);
