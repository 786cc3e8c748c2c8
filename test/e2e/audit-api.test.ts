import { afterAll, beforeAll, expect, it, jest } from '@jest/globals';
import { createApiKey } from '#gateway';
import { ExportVerifier, parseAuditKeys, parseCheckpoints } from '#store';
import { PERSONAL, passport, scan, startRig } from '../../apps/gateway/src/testing/rig.js';
import { eventually } from '../../apps/gateway/src/testing/stores.js';

let rig, auditor, topic, results, sessionId;
const tokenFor = async (grant) => (await createApiKey(rig.stores, 'test', grant)).token;
const call = (path, { token = auditor, body } = {}) =>
  fetch(`${rig.gateway.url}/v1/audit${path}`, {
    headers: { authorization: `Bearer ${token}`, ...(body && { 'content-type': 'application/json' }) },
    ...(body && { method: 'POST', body: JSON.stringify(body) }),
  });
const bytes = async (path) => Buffer.from(await (await call(path)).arrayBuffer());
const lines = async (path, options?) => (await (await call(path, options)).text()).trimEnd().split('\n');
const outcomes = async (path, options?) =>
  (await lines(path, options)).map((line) => JSON.parse(line)).filter(({ type }) => type === 'session.ended');

async function verified(exported, kept = []) {
  const verifier = new ExportVerifier(parseAuditKeys(await bytes('/keys')), kept);
  exported.forEach((line) => verifier.add(line));
  return verifier.finish();
}

beforeAll(async () => {
  const env = {
    IDGATE_AUDIT_PSEUDONYM_PROFILES: 'default',
    IDGATE_AUDIT_CHECKPOINT_INTERVAL: '100ms',
  };
  rig = await startRig(env, { http: true });
  [topic, results] = [await rig.watch(rig.topics.audit), await rig.watch(rig.topics.results)];
  auditor = await tokenFor({ scopes: ['audit'] });
  rig.reader.present(passport.chip(), scan);
  await eventually(() => expect(results).toHaveLength(1));
  sessionId = JSON.parse(results[0].value).id;
}, 60_000);
afterAll(() => rig.stop());

it('exports a log that verifies against the checkpoints of the API and of the audit topic', async () => {
  const published = await eventually(() => {
    const dump = topic.map(({ value }) => value).join('\n');
    expect(dump).toContain('api-key.created');
    return parseCheckpoints(Buffer.from(dump));
  });
  const kept = [...published, ...parseCheckpoints(await bytes('/checkpoint'))];
  const exported = await lines('');
  expect(await verified(exported, kept)).toMatchObject({ status: 'whole', uncovered: 0, kept: { notCompared: 0 } });
  expect(exported.join()).not.toMatch(PERSONAL);
  expect(JSON.parse(exported.at(-3))).toMatchObject({ type: 'audit.exported', by: expect.any(String) });
});

it("finds a document's sessions by its number, which only the audit log can be searched for", async () => {
  const find = async (documentNumber) => {
    const { pseudonyms } = await (await call('/pseudonyms', { body: { documentNumber } })).json();
    return outcomes(`?pseudonym=${pseudonyms.join()}`);
  };
  expect(await find(passport.fields.documentNumber.toLowerCase())).toMatchObject([{ id: sessionId }]);
  expect(await find('X1')).toEqual([]);
  expect(String(results[0].value)).not.toContain('pseudonym');
  expect(await rig.audited('audit.searched')).toHaveLength(2);
});

it('filters, gives CSV, and refuses what it cannot read', async () => {
  expect(await outcomes('?readerId=gate-2,gate-1&verdict=valid&verdict=aborted&from=2020-01-01')).toHaveLength(1);
  expect(await outcomes('?to=2020-01-01T00:00:00Z')).toEqual([]);
  expect((await verified(await lines('?verdict=valid'))).status).toBe('filtered');
  expect(await lines('?format=csv&verdict=valid')).toEqual([
    expect.stringMatching(/^seq,/),
    expect.stringContaining(sessionId),
  ]);
  expect([(await call('?from=yesterday')).status, (await call('?verdict=fine')).status]).toEqual([400, 400]);
});

it("needs the audit scope, and shows a group's auditor that group's records alone", async () => {
  expect((await call('', { token: await tokenFor({ scopes: ['sessions'] }) })).status).toBe(403);
  const token = await tokenFor({ scopes: ['audit'], groups: ['lh'] });
  await rig.stores.audit.append({ version: 1, id: 'own', time: new Date().toISOString(), type: 'test', group: 'lh' });
  expect((await lines('', { token })).map((line) => JSON.parse(line).type)).toEqual([
    'export.filter',
    'test',
    'export.end',
  ]);
  expect((await call('/checkpoint', { token })).status).toBe(403);
});

it('is not ready while it cannot sign', async () => {
  const ready = async () => (await fetch(`${rig.gateway.url}/readyz`)).status;
  const failing = jest.spyOn(rig.stores.audit, 'checkpoint').mockRejectedValue(new Error('disk full'));
  await eventually(async () => expect(await ready()).toBe(503));
  failing.mockRestore();
  expect(await ready()).toBe(200);
});
