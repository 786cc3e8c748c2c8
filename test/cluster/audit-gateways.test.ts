import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { expect, it } from '@jest/globals';
import { Webhook } from 'standardwebhooks';
import { until } from '../../libs/messaging/src/testing/until.js';
import { startCluster } from '../support/cluster-deployment.js';
import { launch, succeed } from '../support/command.js';
import { READERS, present } from '../support/deployment.js';

it('keeps one chain, publishes its checkpoints and delivers webhooks across gateways, of which one is killed', async () => {
  const secret = `whsec_${randomBytes(32).toString('base64')}`;
  const delivered = [];
  let isUp = false;
  const receiver = createServer(async (request, response) => {
    const { data } = new Webhook(secret).verify(Buffer.concat(await request.toArray()), request.headers);
    delivered.push(...(isUp ? [data.id] : []));
    response.writeHead(isUp ? 204 : 503).end();
  }).listen(0, '127.0.0.1');
  await once(receiver, 'listening');
  const cluster = await startCluster();
  const gateways = [];
  try {
    const env = {
      ...cluster.env,
      IDGATE_WEBHOOK_URLS: `http://127.0.0.1:${receiver.address().port}/`,
      IDGATE_WEBHOOK_SECRET: secret,
      IDGATE_AUDIT_CHECKPOINT_INTERVAL: '200ms',
    };
    const published = [];
    await cluster.bus.subscribe({
      topic: cluster.topics.audit.name,
      onMessage: ({ value }) => published.push(String(value)),
    });
    gateways.push(launch(['gateway'], env), launch(['gateway'], env));
    await Promise.all(gateways.map((gateway) => gateway.waitFor(/gateway is ready/)));

    await Promise.all(READERS.map((id) => present(cluster, 'passport-genuine', id)));
    await until(() => gateways.some(({ printed }) => printed.stderr.includes('A delivery failed')));
    await cluster.gateway.stop('SIGKILL');
    isUp = true;
    const ended = (await cluster.audit()).filter(({ type }) => type === 'session.ended');
    expect(ended.length).toBeGreaterThanOrEqual(READERS.length);
    await until(() => ended.every(({ id }) => delivered.includes(id)));
    expect(new Set(delivered).size).toBe(delivered.length);

    const isLast = ({ type, seq }) => type === 'checkpoint' && seq >= ended.at(-1).seq;
    await until(() => published.map((text) => JSON.parse(text)).some(isLast));
    const kept = `${env.IDGATE_DATA_DIR}.kept`;
    writeFileSync(kept, published.join('\n'));
    const report = JSON.parse(await succeed(['audit', 'verify', '--json', '--checkpoint', kept], env));
    expect(report).toMatchObject({ status: 'whole', first: { seq: 1 }, kept: { notCompared: 0 } });
  } finally {
    await Promise.all(gateways.map((gateway) => gateway.stop('SIGKILL')));
    await cluster.stop();
    receiver.close();
  }
}, 180_000);
