// The manual's code runs against the built package, through its public entries.
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { afterAll, beforeAll, expect, it } from '@jest/globals';
import { createSpecimenPki } from '#specimens';

const folder = mkdtempSync(join(tmpdir(), 'idgate-docs-'));
const blocks = (page, language) =>
  [...readFileSync(`docs/${page}`, 'utf8').matchAll(/^```(\w+)\n(.*?)^```/gms)]
    .filter((match) => match[1] === language && match[2].includes("from 'idgate/"))
    .map((match) => match[2]);

function run(command, ...args) {
  const { status, stdout, stderr } = spawnSync(command, args, { cwd: folder, encoding: 'utf8' });
  expect({ status, stderr }).toMatchObject({ status: 0 });
  return stdout;
}

beforeAll(() => {
  mkdirSync(join(folder, 'node_modules/.bin'), { recursive: true });
  symlinkSync(resolve('.'), join(folder, 'node_modules/idgate'));
  symlinkSync(resolve('bin/idgate.js'), join(folder, 'node_modules/.bin/idgate'));
  writeFileSync(join(folder, 'package.json'), '{}');
});
afterAll(() => rmSync(folder, { recursive: true }));

const PRINTS = {
  'offline.md': /^valid \[\]/,
  'mdoc.md': /^valid /,
  'mdoc-transports.md': /^valid /,
  'reading-passports.md': /^valid /,
  'specimens.md': /^invalid/,
  'certificates.md': /^passed /,
  'signature-cards.md': /^valid/,
};

it('knows every page that has an example', () => {
  const pages = readdirSync('docs').filter((page) => page.endsWith('.md') && blocks(page, 'js').length > 0);
  expect(pages.sort()).toEqual(Object.keys(PRINTS).sort());
});

it.each(Object.entries(PRINTS))('runs the examples of %s', (page, prints) => {
  if (page === 'certificates.md') {
    const { csca, signer } = createSpecimenPki();
    writeFileSync(join(folder, 'csca.cer'), csca.certificate);
    writeFileSync(join(folder, 'ds.cer'), signer.certificate);
  }
  for (const script of blocks(page, 'sh')) {
    expect(run('bash', '-ec', script)).toMatch(/^VALID/);
  }
  for (const code of blocks(page, 'js')) {
    expect(run(process.execPath, '--input-type=module', '--eval', code)).toMatch(prints);
  }
});
