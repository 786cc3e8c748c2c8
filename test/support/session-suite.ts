import { afterAll, afterEach, beforeAll, expect, it } from '@jest/globals';
import { generateIdentity } from '#messaging';
import { ReaderAgent, VirtualReader } from '#reader-agent';
import { silentLogger as logger } from '#runtime';
import { createScenarios } from '#specimens';
import { until } from '../../libs/messaging/src/testing/until.js';
import { type Deployment, READERS, api, present, request, resultAt } from './deployment.js';

const { scenarios } = createScenarios(new Date());
const genuineMrz = () => scenarios[0].present().scan!.text;

/** From the chip to the verdict, the same in both modes. */
export function sessionSuite(start: () => Promise<Deployment>) {
  let idgate: Deployment;

  beforeAll(async () => void (idgate = await start()), 90_000);
  afterEach(() => READERS.forEach((id) => idgate.type(`remove ${id}`)));
  afterAll(() => idgate?.stop());

  const stateOf = async (id: string) => (await api(idgate, '/v1/readers')).readers.find((r) => r.id === id).state;
  const inState = (id: string, state: string) => until(async () => (await stateOf(id)) === state);

  it.each(scenarios)('ends $name as expected', async ({ name, expected }) => {
    const { verdict, reason, checks } = await present(idgate, name);
    const failedCheck = checks.find(({ status }) => status === 'failed')?.id;
    expect({ verdict, reason, failedCheck }).toEqual(expected);
  });

  it('takes at most 12 round trips, and no more for a portrait four times the size', async () => {
    const [small, large] = [await present(idgate, 'passport-genuine'), await present(idgate, 'large-portrait')];
    expect([small.verdict, large.verdict]).toEqual(['valid', 'valid']);
    expect(small.stats.roundTrips).toBeLessThanOrEqual(12);
    expect(large.stats.roundTrips).toBe(small.stats.roundTrips);
    expect(large.stats.apdus).toBeGreaterThan(small.stats.apdus + (45 * 1024) / 256);
  });

  it.each([
    ['passport-wrong-mrz', 'access-denied', 'Scan or type them again'],
    ['passport-pulled-away', 'card-removed', 'Put it back'],
    ['silent', 'card-timeout', 'Lift the document'],
  ])('says what to do after %s, and reads the next passport', async (specimen, reason, advice) => {
    expect(await present(idgate, specimen)).toMatchObject({ reason, message: expect.stringContaining(advice) });
    expect((await present(idgate, 'passport-genuine')).verdict).toBe('valid');
  });

  it('reads a passport that still lies there once the right MRZ is scanned', async () => {
    await present(idgate, 'passport-wrong-mrz');
    expect((await resultAt(idgate, 'gate-1', () => idgate.type('scan passport-genuine'))).verdict).toBe('valid');
  });

  it('gives an armed session the next passport, which needs no scan', async () => {
    await inState('gate-2', 'idle');
    const armed = await api(idgate, '/v1/sessions', { readerId: 'gate-2', mrz: genuineMrz() });
    expect(armed.state).toBe('armed');
    const result = await resultAt(idgate, 'gate-2', () => idgate.type('place passport-genuine gate-2'));
    expect(result).toMatchObject({ id: armed.id, verdict: 'valid' });
    expect(JSON.stringify(result.data)).toContain('SPECIMEN');
  });

  it('asks for the MRZ of a passport that lies there alone, and reads it when the API brings one', async () => {
    const alone = await resultAt(idgate, 'gate-3', () => idgate.type('place passport-genuine gate-3'));
    expect(alone.reason).toBe('password-required');
    let answered;
    const result = await resultAt(idgate, 'gate-3', async () => {
      answered = await api(idgate, '/v1/sessions?wait=20', { readerId: 'gate-3', mrz: genuineMrz() });
    });
    expect(answered).toMatchObject({ id: result.id, state: 'ended', result: { verdict: 'valid' } });
  });

  it("streams a session's events, without personal data", async () => {
    const stream = (await request(idgate, '/v1/events?readerId=gate-4')).body!.pipeThrough(new TextDecoderStream());
    const { id } = await present(idgate, 'passport-altered', 'gate-4');
    let text = '';
    for await (const chunk of stream) {
      if (/session\.ended.*\n\n/s.test((text += chunk))) {
        break;
      }
    }
    const events = [...text.matchAll(/^data: (.*)$/gm)].map(([, json]) => JSON.parse(json));
    expect(events.filter(({ sessionId }) => sessionId === id)).toMatchObject([
      { type: 'session.reading', readerId: 'gate-4' },
      { type: 'session.ended', verdict: 'invalid' },
    ]);
    expect(text).not.toMatch(/SPEC/);
  });

  it('gives each of several readers at once the result of its own passport', async () => {
    const results = await Promise.all(READERS.map((id) => present(idgate, `holder-${id}`, id)));
    expect(results.map(({ verdict, data }) => `${verdict} ${/SPEC\d{5}/.exec(JSON.stringify(data))}`)).toEqual(
      READERS.map((_, i) => `valid SPEC0010${i}`),
    );
  });

  it.each([
    ['not-enrolled', { agentId: 'stranger', privateKey: generateIdentity().privateKey }, 'gate-1'],
    ['bad-signature', { privateKey: generateIdentity().privateKey }, 'gate-1'],
    ['foreign-reader', {}, 'gate-9'],
  ])('drops and audits the events of an agent as %s, and sends its card nothing', async (cause, change, readerId) => {
    const credentials = { ...idgate.credentials, ...change, readerIds: [readerId] };
    const [reader, { chip, scan }] = [new VirtualReader(readerId), scenarios[0].present()];
    const agent = new ReaderAgent({ ...idgate, credentials, readers: [reader], logger });
    void reader.present(chip, scan);
    await agent.start();
    try {
      // Its status, and its session.
      const dropped = await until(async () => {
        const records = (await idgate.audit()).filter((record) => record.cause === cause);
        return records.length >= 2 && records;
      });
      expect(dropped[0]).toMatchObject({ type: 'event.dropped', agentId: credentials.agentId, readerId });
    } finally {
      await agent.stop();
    }
    expect(chip.commands).toEqual([]);
  });

  it('has audited each outcome once, without personal data', async () => {
    await present(idgate, 'passport-genuine');
    const records = await idgate.audit();
    const audited = records.filter(({ type }) => type === 'session.ended').map(({ id, verdict }) => `${id} ${verdict}`);
    expect(audited.sort()).toEqual(
      idgate
        .shown()
        .map(({ resultId, verdict }) => `${resultId} ${verdict}`)
        .sort(),
    );
    expect(JSON.stringify(records)).not.toMatch(/SPECIMEN|SPEC0/);
  });
}
