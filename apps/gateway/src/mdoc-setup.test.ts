import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, it } from '@jest/globals';
import { loadConfig } from '#runtime';
import { createReaderAuthority } from '#specimens';
import { loadMdocSetup } from './mdoc-setup.js';

const folder = mkdtempSync(join(tmpdir(), 'idgate-'));
const file = (name, content) => (writeFileSync(join(folder, name), content), join(folder, name));
const load = (env) => loadMdocSetup(loadConfig(env));
const { keyPem, chainPem, signer } = createReaderAuthority();
const key = file('key.pem', keyPem);

afterAll(() => rmSync(folder, { recursive: true }));

it('has the shipped requests, and signs nothing, by default', async () => {
  const { requests, readerAuth } = await load({});
  expect([[...requests.keys()], readerAuth]).toEqual([['identity', 'age-over-18', 'age-over-21'], undefined]);
});

it("finds the chain in the key's file, as Windows saves it", async () => {
  const both = Buffer.from(`\uFEFF${chainPem}${keyPem}`.replaceAll('\n', '\r\n'), 'utf16le');
  const { readerAuth } = await load({ IDGATE_MDOC_READER_KEY_FILE: file('both.pem', both) });
  expect(readerAuth.chain[0]).toEqual(signer.chain[0]);
});

it.each([
  [{ IDGATE_MDOC_REQUEST: 'age' }, /IDGATE_MDOC_REQUEST names .*"age"; there are identity/],
  [{ IDGATE_MDOC_READER_REQUESTS: 'bar=age' }, /IDGATE_MDOC_READER_REQUESTS names/],
  [{ IDGATE_MDOC_REQUESTS_FILE: join(folder, 'none') }, /Cannot read IDGATE_MDOC_REQUESTS_FILE.*ENOENT/],
  [{ IDGATE_MDOC_REQUESTS_FILE: file('new.json', '{"version":2}') }, /IDGATE_MDOC_REQUESTS_FILE.*version 2/],
  [{ IDGATE_MDOC_READER_CHAIN_FILE: key }, /but not its key/],
  [{ IDGATE_MDOC_READER_KEY_FILE: key }, /holds no certificate/],
  [
    {
      IDGATE_MDOC_READER_KEY_FILE: key,
      IDGATE_MDOC_READER_CHAIN_FILE: file('other.pem', createReaderAuthority().chainPem),
    },
    /no certificate for/,
  ],
])('names the setting that is wrong (%#)', async (env, message) => {
  await expect(load(env)).rejects.toMatchObject({ name: 'ConfigError', message: expect.stringMatching(message) });
});
