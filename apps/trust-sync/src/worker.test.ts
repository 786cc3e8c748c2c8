import { renameSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from '@jest/globals';
import { serveOperations } from '#trust-sync';
import { daysFrom, pem, state } from '../../../libs/pki/src/lists/testing/builders.js';
import { until } from '../../../libs/store/src/trust/testing/contract.js';
import { cleanups, rig } from './testing/rig.js';

const LIST = 'https://lists.test/ml';
const CRL = 'http://crl.test/xa.crl';
const [utopia, arcadia] = [state('UT'), state('XA', { csca: { crlUrl: CRL } })];
const source = { name: 'ml', url: LIST, pin: pem(utopia.csca.certificate), interval: '2h' };

it('reads each source when it is due, and follows the CRLs of new anchors', async () => {
  const { web, start, status, requests, time, countries, snapshots } = rig([source]);
  web[LIST] = utopia.masterList({ cscas: [arcadia.csca.certificate] });
  web[CRL] = arcadia.crl();
  await start();
  await until(async () => (await snapshots.statuses()).size === 2);
  expect((await status()).totals).toMatchObject({ anchors: 1, crls: 1 });

  time.ahead = 1.5 * 3_600_000;
  await until(() => requests.length === 3);
  expect(requests).toEqual([`200 ${LIST}`, `200 ${CRL}`, `304 ${CRL}`]);

  web[LIST] = utopia.masterList({ signingTime: utopia.at });
  time.ahead = 2.1 * 3_600_000;
  await until(async () => (await status()).sources.length === 1);
  expect(await countries()).toEqual(['UT']);
});

it('sees a new file while another source hangs, and restores a store that was lost', async () => {
  const { web, write, start, countries, snapshots, config } = rig([source, { name: 'f', folder: 'in' }], {
    IDGATE_TRUST_FOLLOW_CRLS: 'no',
  });
  web[LIST] = new Promise(() => {});
  write('in/a', utopia.csca.certificate);
  await start();
  await until(async () => (await countries()).length === 1);
  write('in/b', arcadia.csca.certificate);
  await until(async () => (await countries()).length === 2);

  const { number } = await snapshots.latest();
  await until(async () => (await snapshots.statuses()).get('f')?.checkedAt >= number);
  renameSync(join(config.dataDir, 'trust'), join(config.dataDir, 'lost'));
  await until(async () => (await snapshots.numbers()).includes(number));
});

it('shows a source that is down or stale in its metrics, and tries again sooner than its interval', async () => {
  const { web, write, start, config, time, snapshots } = rig([source, { name: 'f', file: 'f' }], {
    IDGATE_TRUST_HTTP_PORT: '0',
  });
  write('f', utopia.crl({ nextUpdate: daysFrom(utopia.at, -0.5) }));
  const server = await serveOperations(await start(), config);
  cleanups.push(server.close);
  const metrics = async () => (await fetch(`${server.url}/metrics`)).text();
  await until(async () => (await snapshots.statuses()).size === 2);
  expect((await metrics()).match(/(?<=^idgate_trust_source_state).* 1$/gm)).toEqual([
    '{source="f",state="stale"} 1',
    '{source="ml",state="down"} 1',
  ]);
  expect(
    await Promise.all(
      ['healthz', 'readyz', 'other'].map(async (path) => (await fetch(`${server.url}/${path}`)).status),
    ),
  ).toEqual([200, 200, 404]);

  web[LIST] = utopia.masterList();
  time.ahead = 5 * 60_000;
  await until(async () => (await metrics()).includes('{source="ml",state="ok"} 1'));
});
