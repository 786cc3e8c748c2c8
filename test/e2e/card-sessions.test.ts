// eID cards and protected passport data through the API, and the rule that one request is worth one try.
import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { createApiKey, revokeAgent } from '#gateway';
import { passport, scan } from '../../apps/gateway/src/testing/rig.js';
import { until } from '../../libs/messaging/src/testing/until.js';
import { scenario, startCardRig } from '../support/card-rig.js';
import { request } from '../support/deployment.js';

const [PIN, WRONG, CAN] = ['123456', '918273', '500540'];
const identity = { eid: { request: 'identity' } };
let rig, uplink;

beforeAll(async () => {
  rig = await startCardRig({ IDGATE_EID_READERS: 'gate-2' });
  uplink = await rig.watch(rig.topics.uplink);
});
afterAll(() => rig.stop());

describe('a PIN', () => {
  it('is asked for, costs one try for each answer, and the session then has its timeline', async () => {
    const { chip, session, shown } = await rig.begin('eid-genuine');
    expect(session).toMatchObject({ state: 'reading', kind: 'eid', request: 'eid:identity' });
    expect([session.needs, chip.pinAttempts]).toMatchObject([{ secret: 'pin', cause: 'required', triesLeft: 3 }, 0]);

    const slipped = await rig.answer(session, '12345');
    expect([slipped.needs.cause, chip.pinAttempts]).toEqual(['malformed', 0]);
    const wrong = await rig.answer(slipped, WRONG);
    expect([wrong.needs, chip.pinTries]).toMatchObject([{ cause: 'wrong', triesLeft: 2 }, 2]);
    const { result, timeline } = await rig.answer(wrong, PIN);
    expect([result.verdict, (await shown).verdict, chip.pinAttempts]).toEqual(['valid', 'valid', 2]);
    expect(result.data.familyNames).toEqual(expect.any(String));
    expect(timeline.roundTrips).toHaveLength(result.stats.roundTrips);
    expect(timeline.steps.map(({ name }) => name)).toEqual(expect.arrayContaining(['pace', 'terminal-authentication']));
  });

  it('costs one try when the same request comes many times, at once and later', async () => {
    const { chip, session } = await rig.begin('eid-genuine');
    const answers = await Promise.all([1, 2, 3, 4].map(() => rig.answer(session, WRONG)));
    expect(answers.map(({ status }) => status).sort()).toEqual([200, 409, 409, 409]);
    expect(await rig.answer(session, WRONG)).toMatchObject({ status: 409, type: 'urn:idgate:problem:not-asked' });
    const { result } = await rig.answer(
      answers.find(({ needs }) => needs),
      null,
    );
    expect([result.reason, chip.pinAttempts]).toEqual(['wrong-pin', 1]);
  });

  it('costs one try when the bus delivers every event twice', async () => {
    const { publish } = rig.bus;
    rig.bus.publish = async (...message) => void (await Promise.all([0, 1].map(() => publish.apply(rig.bus, message))));
    try {
      const { chip, session } = await rig.begin('eid-genuine');
      const { result } = await rig.answer(await rig.answer(session, WRONG), null);
      expect([result.reason, chip.pinAttempts]).toEqual(['wrong-pin', 1]);
    } finally {
      rig.bus.publish = publish;
    }
  });

  it('that is given in advance is tried once, and not on the card when it comes again', async () => {
    const { chip, session } = await rig.begin('eid-genuine', { ...identity, pin: WRONG });
    expect([session.needs.cause, chip.pinAttempts]).toEqual(['wrong', 1]);
    rig.reader.remove();
    await until(async () => (await rig.call(`/v1/sessions/${session.id}`)).result?.reason === 'card-removed');
    await rig.reader.present(chip);
    expect(chip.pinAttempts).toBe(1);
    expect((await rig.begin('eid-genuine', { ...identity, pin: PIN })).session.result.verdict).toBe('valid');
  });

  it('that is given in advance is not spent on the last try of a suspended PIN', async () => {
    const { chip, session } = await rig.begin('eid-pin-suspended', { ...identity, can: CAN, pin: WRONG });
    expect([session.needs, chip.pinAttempts]).toMatchObject([{ secret: 'pin', cause: 'suspended', triesLeft: 1 }, 0]);
    expect((await rig.answer(session, PIN)).result.verdict).toBe('valid');
  });

  it("cannot be given by another group's caller, nor to a cancelled session", async () => {
    const { chip, session } = await rig.begin('eid-genuine');
    const { token } = await createApiKey(rig.stores, 'other', { scopes: ['sessions'], groups: ['elsewhere'] });
    expect((await rig.answer(session, WRONG, { token })).status).toBe(404);
    await request({ url: rig.gateway.url, token: rig.token }, `/v1/sessions/${session.id}`, { method: 'DELETE' });
    expect([(await rig.answer(session, WRONG)).status, chip.pinAttempts]).toEqual([409, 0]);
  });

  it('is awaited for its own time, during which that of the session stands still', async () => {
    const brief = await startCardRig({ IDGATE_SESSION_TIMEOUT: '2s', IDGATE_PIN_TIMEOUT: '2100ms' });
    try {
      const { shown } = await brief.begin('eid-genuine');
      expect((await shown).reason).toBe('secret-required');
    } finally {
      await brief.stop();
    }
  });

  it('is in no log, file or event', () => {
    const files = readdirSync(rig.config.dataDir, { recursive: true, withFileTypes: true }).filter((one) =>
      one.isFile(),
    );
    const stored = files.map(({ parentPath, name }) => readFileSync(join(parentPath, name), 'latin1'));
    const all = [...rig.logs, ...stored, ...uplink.map(({ value }) => String(value))].join();
    expect(all).toContain('eid:identity');
    expect(all).not.toMatch(new RegExp(`\\b${WRONG}\\b`));
  });
});

describe('the card at a reader that is not armed', () => {
  const outcomeOf = async (shown) => (await rig.call(`/v1/sessions/${(await shown).resultId}`)).result;

  it('is read as an eID card where the setting says so, and a passport still is one', async () => {
    const shown = rig.neighbour.present(scenario('eid-genuine').present().chip);
    const waiting = await until(async () => {
      const [latest] = (await rig.call('/v1/sessions?readerId=gate-2')).sessions;
      return latest && rig.call(`/v1/sessions/${latest.id}?wait=60`);
    });
    expect(waiting).toMatchObject({ origin: 'reader', kind: 'eid', needs: { secret: 'pin' } });
    // Without its question, the record of a `valid` would not say whether an age was checked.
    expect((await rig.answer(waiting, PIN)).request).toBe('eid:identity');
    expect(await outcomeOf(shown)).toMatchObject({ kind: 'eid', verdict: 'valid' });
    expect(await outcomeOf(rig.neighbour.present(passport.chip(), scan))).toMatchObject({
      kind: 'passport',
      verdict: 'valid',
    });
  });

  it('answers an age check there if it is an eID card, and never if it is a passport', async () => {
    const arm = () => (
      rig.neighbour.remove(),
      rig.call('/v1/sessions', { readerId: 'gate-2', request: 'age-over-18' })
    );
    const { id } = await arm();
    void rig.neighbour.present(scenario('eid-age').present().chip);
    const { result } = await rig.answer(await rig.call(`/v1/sessions/${id}?wait=60`), PIN);
    expect(result).toMatchObject({ verdict: 'valid', data: { ageVerification: { minimumAge: 18, fulfilled: true } } });
    await arm();
    expect((await rig.neighbour.present(passport.chip(), scan)).reason).toBe('wrong-document');
  });

  it('is named, and never asked for a PIN, at any other', async () => {
    const eid = await outcomeOf(rig.reader.present(scenario('eid-genuine').present().chip));
    expect(eid).toMatchObject({ kind: 'eid', verdict: 'aborted' });
    const bankCard = { transmit: () => Buffer.of(0x6a, 0x82) };
    expect((await rig.reader.present(bankCard)).reason).toBe('unsupported-document');
  });
});

it('still calls the card an eID card when its agent is revoked while it waits for the PIN', async () => {
  const own = await startCardRig({ IDGATE_EID_READERS: '*' });
  try {
    const { session, shown } = await own.begin('eid-genuine', {});
    await revokeAgent(own.stores, 'pier');
    await shown;
    expect((await own.call(`/v1/sessions/${session.id}`)).result).toMatchObject({
      kind: 'eid',
      reason: 'agent-revoked',
    });
  } finally {
    await own.stop();
  }
});

it('turns a passport away from a session for an eID card', async () => {
  const { session } = await rig.begin('eid-genuine', { ...identity, pin: PIN }, passport.chip());
  expect(session.result.reason).toBe('wrong-document');
});

it("reads a passport's fingerprints only when it is asked to, and audits that", async () => {
  const [asked, plain] = [(await rig.begin('passport-eac')).session, (await rig.begin('passport-eac', {})).session];
  expect([asked, plain].map(({ result }) => [result.verdict, 'fingerprints' in result.data])).toEqual([
    ['valid', true],
    ['valid', false],
  ]);
  const record = (await rig.audited('session.ended')).find(({ id }) => id === asked.id);
  expect(record.request).toBe('passport:fingerprints+iris');
});

it.each([
  [{ eid: { minimumage: 18 } }, 'Only these are known'],
  [{ eid: { minimumAge: 17.5 } }, 'whole number'],
  [{ eid: { request: 'identity', minimumAge: 18 } }, 'either request'],
  [{ eid: { action: 'unblock', pseudonym: true } }, 'no other field'],
  [{ eid: {}, read: ['iris'] }, 'only one of'],
  [{ eid: {}, request: 'age-over-18' }, 'only one of'],
  [{ read: ['dna'] }, 'fingerprints'],
  [{ pin: PIN }, 'goes with'],
  [{ signature: { action: 'sign' } }, 'data is missing'],
  [{ signature: { action: 'identify' }, can: CAN }, 'no MRZ or CAN'],
])('refuses to arm with %j', async (body, cause) => {
  const problem = await rig.call('/v1/sessions', { readerId: 'gate-1', ...body });
  expect(problem).toMatchObject({ status: 400, detail: expect.stringContaining(cause) });
});

it('shows the terminal certificates and their expiry, and has no demo routes', async () => {
  const { terminals } = await rig.call('/v1/terminals');
  expect(terminals.map(({ state }) => state)).toEqual(expect.arrayContaining(['valid', 'expired']));
  const metrics = await (await request({ url: rig.gateway.url, token: rig.token }, '/metrics')).text();
  expect(metrics).toMatch(/^idgate_terminal_expiry_timestamp_seconds\{type="authentication"/m);
  expect((await rig.call('/v1/demo/scenarios')).status).toBe(404);
});
