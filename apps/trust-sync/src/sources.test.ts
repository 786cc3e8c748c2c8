import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from '@jest/globals';
import { pem, state } from '../../../libs/pki/src/lists/testing/builders.js';
import { locationOf, readSourcesFile } from './sources.js';
import { scratch } from './testing/rig.js';

const pki = state();
const fingerprint = 'AB'.repeat(32);

function read(content) {
  const { folder, write } = scratch();
  write('pins/root.pem', pem(pki.csca.certificate));
  write('list.ml', pki.masterList());
  const bytes = Buffer.isBuffer(content) || typeof content === 'string' ? content : JSON.stringify(content);
  return { folder, sources: readSourcesFile(write('sources.json', bytes)) };
}

it('reads a file as Windows saves it, with paths from its own folder', async () => {
  const pin = ['pins/root.pem', `SHA256: ${'ab:'.repeat(31)}ab`];
  const entries = [
    { name: 'a', url: 'https://me:secret@lists.test/ml?token=secret', pin, interval: '1h 30m', speaksFor: 'xa' },
    { name: 'mu\u0308nchen', folder: 'in', purpose: 'IACA' },
  ];
  const { folder, sources } = read(
    Buffer.from(`\ufeff${JSON.stringify(entries, null, 2).replaceAll('\n', '\r\n')}`, 'utf16le'),
  );
  const [a, b] = await sources;
  expect(a).toMatchObject({
    intervalMs: 5_400_000,
    speaksFor: ['XA'],
    pins: [{ raw: pki.csca.certificate }, fingerprint],
  });
  expect(locationOf(a)).toBe('https://lists.test/ml');
  expect(b).toMatchObject({
    name: 'm\u00fcnchen',
    address: join(folder, 'in'),
    purpose: 'iaca',
    intervalMs: 6 * 3_600_000,
  });
});

it.each([
  ['{\n"sources": [] // secret\n}', /not JSON in line 2(?!.*secret)/],
  [{ version: 2, feeds: [] }, /format version 2/],
  [[{ name: 'a', file: 'x', pins: 'pins/root.pem' }], /source 1: .*"pins"/],
  [[{ name: 'a', file: 'x', pin: [] }], /pin: /],
  [[{ name: 'a', file: 'x', pin: 'missing.pem' }], /missing.pem" cannot be read: ENOENT/],
  [[{ name: 'a', file: 'x', pin: 'list.ml' }], /certificates, and nothing else/],
  [[{ name: 'a', file: 'x', pin: 'sha256:AB' }], /64 hex digits/],
  [[{ name: 'a', file: 'x', interval: '60' }], /interval: must be a time/],
  [[{ name: 'a', file: 'x', url: 'https://lists.test/' }], /one of "url", "file" and "folder"/],
  [[{ name: 'a', url: 'ftp://lists.test/' }], /url: must be/],
  [
    [
      { name: 'a', file: 'x' },
      { name: 'a', file: 'y' },
    ],
    /two sources have the name a/,
  ],
])('refuses %j', async (content, message) => {
  await expect(read(content).sources).rejects.toMatchObject({
    name: 'ConfigError',
    message: expect.stringMatching(message),
  });
});

it('reads every example in the manual', async () => {
  const examples = [...readFileSync('docs/trust.md', 'utf8').matchAll(/```json\n(.*?)```/gs)];
  expect(examples).toHaveLength(2);
  for (const [, text] of examples) {
    const { sources } = read(text.replace(/"pins\/[^"]+"/g, '"pins/root.pem"'));
    expect(await sources).toHaveLength(text.match(/"name"/g).length);
  }
});
