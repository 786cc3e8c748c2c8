// One test file, since loading the specimens costs more than all of these tests.
import { afterAll, beforeAll, describe } from '@jest/globals';
import { openBench } from './testing/bench.js';
import { documentTests } from './testing/documents.js';
import { networkTests } from './testing/network.js';
import { phoneTests } from './testing/phones.js';
import { settingsTests } from './testing/settings.js';
import { tlsTests } from './testing/tls.js';

let bench;
beforeAll(async () => {
  bench = await openBench();
});
afterAll(() => bench.close());

describe('documents', () => documentTests(() => bench));
describe('network', () => networkTests(() => bench));
describe('TLS', () => tlsTests(() => bench));
describe('settings', () => settingsTests(() => bench));
describe('phones', () => phoneTests(() => bench));
