import { once } from 'node:events';
import { request } from 'node:http';
import { afterEach, expect, it } from '@jest/globals';
import { createApiKey } from '../credentials.js';
import { passport, scan, slowChip, startRig } from '../testing/rig.js';
import { eventually } from '../testing/stores.js';

let rig;
afterEach(() => rig.stop());

async function occupy(env = {}) {
  rig = await startRig(env);
  const chip = slowChip();
  const outcome = rig.reader.present(chip, scan);
  await chip.reached;
  return { chip, outcome };
}

it('reads a document while its neighbour at the same agent hangs', async () => {
  const { chip, outcome } = await occupy();
  expect(await rig.neighbour.present(passport.chip(), scan)).toMatchObject({ verdict: 'valid' });
  chip.release();
  expect(await outcome).toMatchObject({ verdict: 'valid' });
});

it('tells a reader past the limit so, without an APDU, and reads its card for the armed session later', async () => {
  const { chip } = await occupy({ IDGATE_MAX_SESSIONS: '1' });
  const { id } = await rig.gateway.sessions.arm({ readerId: 'gate-2', scan });
  const waiting = passport.chip();
  const refusal = await rig.neighbour.present(waiting);
  expect(refusal).toMatchObject({ verdict: 'aborted', reason: 'overloaded', message: expect.stringMatching(/busy/) });
  expect(waiting.commands).toEqual([]);
  expect(await rig.audited('session.ended')).toMatchObject([{ id: refusal.resultId, reason: 'overloaded' }]);
  const later = rig.neighbour.nextOutcome();
  chip.release();
  expect(await later).toMatchObject({ resultId: id, verdict: 'valid' });
});

it('arms no more sessions than the limit, in a burst too, and has room again when one is claimed or ends', async () => {
  rig = await startRig({ IDGATE_MAX_ARMED: '1' });
  const { sessions } = rig.gateway;
  const arm = (readerId) => sessions.arm({ readerId }).catch(({ code }) => code);
  const burst = await Promise.all([arm('gate-1'), arm('gate-1')]);
  expect(burst.map((each) => each.state ?? each).sort()).toEqual(['armed', 'overloaded']);
  expect(await arm('gate-2')).toBe('overloaded');
  await rig.reader.present(passport.chip(), scan);
  await sessions.cancel((await arm('gate-2')).id);
  expect(await arm('gate-2')).toMatchObject({ state: 'armed' });
});

it('answers 503 past the limits on waits and on files, before it arms or reads anything', async () => {
  rig = await startRig({ IDGATE_MAX_WAITS: '1' }, { http: true });
  const { url, sessions } = rig.gateway;
  const { token } = await createApiKey(rig.stores, 'test');
  const headers = { authorization: `Bearer ${token}`, 'content-type': 'application/json' };
  const post = (path, body) => fetch(url + path, { method: 'POST', headers, body: JSON.stringify(body) });
  const expectRefusal = async (answer) => {
    expect([answer.status, answer.headers.get('retry-after')]).toEqual([503, '1']);
    expect(await answer.json()).toMatchObject({ type: 'urn:idgate:problem:overloaded' });
  };

  const waiting = post('/v1/sessions?wait=30', { readerId: 'gate-1' });
  const { id } = await eventually(async () => ({ id: (await sessions.recent({ limit: 1 }))[0].id }));
  await expectRefusal(await post('/v1/sessions?wait=30', { readerId: 'gate-2' }));
  await expectRefusal(await fetch(`${url}/v1/sessions/${id}?wait=1`, { headers }));
  expect((await post('/v1/sessions', { readerId: 'gate-2' })).status).toBe(201);
  await sessions.cancel(id);
  await waiting;
  expect((await fetch(`${url}/v1/sessions/${id}?wait=1`, { headers })).status).toBe(200);

  const path = '/v1/verifications/passport';
  const other = { ...headers, authorization: `Bearer ${(await createApiKey(rig.stores, 'other')).token}` };
  const uploads = [other, headers].flatMap((from) =>
    Array.from({ length: 4 }, () => request(url + path, { method: 'POST', headers: from })),
  );
  uploads.forEach((upload) => upload.on('error', () => undefined).write('{'));
  await eventually(async () => expectRefusal(await post(path, {})));
  await Promise.all(uploads.map((upload) => once(upload.destroy(), 'error')));
  await eventually(async () => expect((await post(path, {})).status).toBe(400));
});
