// From the phone to the HTTP caller, the same in both modes. All runs in this process, because the wallet must.
import { randomBytes } from 'node:crypto';
import { mkdtempSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { createApiKey, enrolAgent, startGateway } from '#gateway';
import { type Bus, MemoryBus, topicsFor } from '#messaging';
import { TrustStore } from '#pki';
import { ReaderAgent, VirtualReader } from '#reader-agent';
import { createLogger, loadConfig } from '#runtime';
import {
  MdocHolder,
  SpecimenWallet,
  createMdocIssuer,
  createMdocScenarios,
  createReaderAuthority,
  createSpecimenPki,
  issuePassport,
} from '#specimens';
import { openStores } from '#store';
import { until } from '../../libs/messaging/src/testing/until.js';
import { api, request } from './deployment.js';
import { ROUTES } from './mdoc-routes.js';
import { search } from './wiretap.js';

export interface Mode {
  /** With Redis, a second gateway serves the API, and hears of no reader. */
  readonly env: Record<string, string>;
  connect(): Promise<Bus>;
  /** All that the bus has carried. */
  carried(): Promise<{ topic: string; fields: Buffer[] }[]>;
}

const NS = 'org.iso.18013.5.1';
const at = new Date();
const issuer = createMdocIssuer({ at });
const authority = createReaderAuthority({ at });
const demo = createMdocScenarios(at);
const pki = createSpecimenPki({ at });
const materials = [issuer.trust(), demo.trust, pki.trust()];
const trust = new TrustStore({ anchors: materials.flatMap(({ anchors }) => anchors) });

const [KEPT, SHOWN] = ['SPECIMEN-KEPT-QZXW', 'SPECIMEN-SHOWN-JVKY'];
const licence = issuer.issue();
const portrait = Buffer.concat([Buffer.of(0xff, 0xd8, 0xff), randomBytes(2000)]);
/** Shown only under the request `mixed`, so that no other session may keep a part of it. */
const marked = issuer.issue({ elements: { family_name: KEPT, given_name: SHOWN, portrait } });
const elements = { family_name: { intentToRetain: true }, given_name: {}, portrait: {} };
const REQUESTS = {
  version: 1,
  profiles: {
    mixed: { documents: [{ docType: 'org.iso.18013.5.1.mDL', nameSpaces: { [NS]: elements } }] },
    'age-first': { sequence: ['age-over-21', 'mixed'] },
  },
};

/** It answers only a reader that proves itself. */
const readerTrust = { trust: new TrustStore(authority.trust()), at };
const phone = (behaviour = {}, mdoc = licence) =>
  new SpecimenWallet(new MdocHolder([mdoc], { readerTrust }), behaviour);
const elementsIn = ({ result }) => result.data.documents[0].elements[NS];

function hesitant() {
  let asked, consent;
  const wasAsked = new Promise((resolve) => (asked = resolve));
  const wallet = phone({ consent: () => (asked(), new Promise((resolve) => (consent = resolve))) });
  return { wallet, wasAsked, consent: () => consent(true) };
}

async function start(mode: Mode) {
  const folder = mkdtempSync(join(tmpdir(), 'idgate-'));
  const file = (name, content) => (writeFileSync(join(folder, name), content), join(folder, name));
  const config = loadConfig({
    IDGATE_DATA_DIR: folder,
    IDGATE_HTTP_PORT: '0',
    IDGATE_SECRET: randomBytes(32).toString('hex'),
    IDGATE_MDOC_REQUESTS_FILE: file('requests.json', JSON.stringify(REQUESTS)),
    IDGATE_MDOC_READER_REQUESTS: 'bar=Age-Over-21',
    IDGATE_MDOC_READER_KEY_FILE: file('reader.key', authority.keyPem),
    IDGATE_MDOC_READER_CHAIN_FILE: file('reader.pem', authority.chainPem),
    ...mode.env,
  });
  const logs: string[] = [];
  const logger = createLogger({ level: 'trace', stream: { write: (line) => logs.push(line) } });
  const [bus, stores, topics] = [await mode.connect(), await openStores(config), topicsFor(config.topicPrefix)];
  const common = { config, trust: () => trust, logger };
  const reading = await startGateway({ ...common, bus, stores, http: !stores.redis });
  const otherStores = stores.redis && (await openStores(config));
  const serving = otherStores ? await startGateway({ ...common, bus: new MemoryBus(), stores: otherStores }) : reading;
  const [gate, bar] = [new VirtualReader('gate'), new VirtualReader('bar')];
  const credentials = await enrolAgent(stores, { agentId: 'pier', readerIds: ['gate', 'bar'] });
  const agent = new ReaderAgent({ bus, topics, credentials, readers: [gate, bar], logger, limits: { scanWaitMs: 10 } });
  await agent.start();
  const [{ token }, { token: otherToken }] = [await createApiKey(stores, 'kiosk'), await createApiKey(stores, 'other')];
  const redisKeys = async () => (await stores.redis?.keys(`${config.redisPrefix}:*`)) ?? [];

  return {
    url: serving.url,
    token,
    otherToken,
    gate,
    bar,
    logs,
    /** Every byte of the store, and what its sealed records hold. */
    async stored() {
      const { sessions } = await stores.openLive();
      const opened = await Promise.all((await sessions.recent({ limit: 500 })).map(({ id }) => sessions.data(id)));
      const READ = { string: ['GET'], zset: ['ZRANGE', 0, -1], stream: ['XRANGE', '-', '+'], none: ['GET'] };
      for (const key of await redisKeys()) {
        const [command, ...rest] = READ[await stores.redis.type(key)];
        const value = await stores.redis.call(command, key, ...rest);
        const place = key.slice(config.redisPrefix.length + 1);
        opened.push(key, value, String(value).includes('"sealed"') && stores.keyring.open(place, value));
      }
      const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
      return [
        Buffer.from(JSON.stringify(opened)),
        ...files.map((entry) => readFileSync(join(entry.parentPath, entry.name))),
      ];
    },
    async audited() {
      const records = [];
      for await (const record of stores.audit.read()) records.push(record);
      return records;
    },
    async stop() {
      await agent.stop();
      await Promise.all([reading.stop(), serving.stop()]);
      await bus.deleteTopics(
        [topics.uplink, topics.results, topics.audit, topics.downlink('pier')].map(({ name }) => name),
      );
      await stores.redis?.del(await redisKeys());
      await Promise.all([bus.close(), stores.close(), otherStores?.close()]);
      rmSync(folder, { recursive: true });
    },
  };
}

export function mdocSuite(mode: Mode) {
  let idgate;

  beforeAll(async () => void (idgate = await start(mode)), 90_000);
  afterAll(() => idgate?.stop());

  const arm = (body = {}) => api(idgate, '/v1/sessions', { readerId: 'gate', ...body });
  const get = (id, query = '', token = idgate.token) => api({ ...idgate, token }, `/v1/sessions/${id}${query}`);

  async function present(wallet, reader = idgate.gate) {
    const { resultId, verdict } = await reader.presentPhone(wallet);
    reader.remove();
    const session = await get(resultId, '?wait=1');
    expect(session.result.verdict).toBe(verdict);
    return session;
  }

  it.each(demo.scenarios)('ends $name as expected', async ({ request, expected, present: wallet }) => {
    await arm({ request });
    const { kind, verdict, reason, checks } = (await present(wallet())).result;
    const failed = checks.filter(({ status }) => status === 'failed').map(({ id }) => id);
    expect({ kind, verdict, reason, failedCheck: failed.join() || undefined }).toEqual({ kind: 'mdoc', ...expected });
  });

  it.each(ROUTES)(
    'verifies by %s and %s, in two round trips, and ends the session',
    async (engagement, transport, behaviour) => {
      const wallet = phone(behaviour);
      expect(await present(wallet)).toMatchObject({
        request: 'identity',
        result: { verdict: 'valid', data: { retrieval: { engagement, transport } }, stats: { roundTrips: 2 } },
      });
      expect(await until(() => wallet.ended)).toEqual({ by: 'reader', status: 20 });
    },
  );

  it('carries a response of a thousand chunks in one event', async () => {
    const wallet = phone({ mtu: 23 }, issuer.issue({ portraitBytes: 20_000 }));
    const count = async (type) =>
      (await mode.carried()).filter(({ fields }) => fields.some((field) => type.test(String(field)))).length;
    const types = [/^idgate\.session\.response$/, /^idgate\.session\.(accepted|command)$/];
    const before = await Promise.all(types.map(count));
    expect((await present(wallet)).result.verdict).toBe('valid');
    // Up: the engagement and the response. Down: the two questions and the outcome.
    expect(await Promise.all(types.map(count))).toEqual([before[0] + 2, before[1] + 3]);
  });

  it('carries a response that is larger than a message of the bus', async () => {
    const wallet = phone(
      { methods: ['wifi-aware'] },
      issuer.issue({ elements: { given_name: 'x', issuing_authority: 'x'.repeat(1_200_000) } }),
    );
    expect((await present(wallet)).result.checks).toContainEqual(
      expect.objectContaining({ id: 'data-integrity', status: 'passed' }),
    );
  });

  it.each([
    ['session-encryption', { tamper: (message) => Buffer.from(message).fill(0, 20, 40) }, { by: 'reader', status: 10 }],
    ['device-not-found', { failedConnections: 9 }, undefined],
  ])('ends %s, and serves the next phone', async (reason, behaviour, ended) => {
    const wallet = phone(behaviour);
    expect((await present(wallet)).result).toMatchObject({ kind: 'mdoc', verdict: 'aborted', reason });
    expect((await present(phone())).result.verdict).toBe('valid');
    expect(wallet.ended).toEqual(ended);
  });

  it('says why a code cannot be read', async () => {
    const { result } = await present({ ...phone(), qr: 'mdoc:gA' });
    expect(result).toMatchObject({ reason: 'unreadable-engagement', message: expect.stringContaining('before 2021') });
  });

  it('lets the phone go when its session is cancelled', async () => {
    const { wallet, wasAsked } = hesitant();
    const { id } = await arm();
    const shown = idgate.gate.presentPhone(wallet);
    await wasAsked;
    const cancelled = await (await request(idgate, `/v1/sessions/${id}`, { method: 'DELETE' })).json();
    expect([cancelled.result.kind, (await shown).reason]).toEqual(['mdoc', 'cancelled']);
    expect(await until(() => wallet.ended)).toEqual({ by: 'reader', status: 20 });
  });

  it('drops a holder who hesitates for the next one, and never shows their verdict', async () => {
    const { wallet, wasAsked, consent } = hesitant();
    const { id } = await arm();
    const shown = idgate.gate.presentPhone(wallet);
    await wasAsked;
    void idgate.gate.presentPhone(phone({ consent: () => false }));
    consent();
    expect((await shown).reason).toBe('holder-declined');
    expect((await get(id, '?wait=10')).result.reason).toBe('device-lost');
  });

  describe('the request profile', () => {
    it("is the reader's, unless the caller names one", async () => {
      const own = await present(phone(), idgate.bar);
      expect([own.request, Object.keys(elementsIn(own)).sort()]).toEqual(['age-over-21', ['age_over_21', 'portrait']]);
      await arm({ readerId: 'bar', request: ' Mixed' });
      const named = await present(phone(), idgate.bar);
      expect(Object.keys(elementsIn(named)).sort()).toEqual(['family_name', 'given_name', 'portrait']);
      expect(await idgate.audited()).toContainEqual(
        expect.objectContaining({ id: named.id, kind: 'mdoc', request: 'mixed' }),
      );
    });

    it('may be several requests, which are judged and retained as one', async () => {
      await arm({ request: 'age-first' });
      const session = await present(phone());
      expect([session.result.verdict, session.result.stats.roundTrips]).toEqual(['valid', 3]);
      expect(Object.keys(elementsIn(session)).sort()).toEqual(['age_over_21', 'family_name', 'given_name', 'portrait']);
      expect(Object.keys(elementsIn(await get(session.id)))).toEqual(['family_name']);
    });

    it('must exist, and cannot go with a CAN', async () => {
      expect(await arm({ request: 'other' })).toMatchObject({
        status: 422,
        detail: expect.stringContaining('age-over-18'),
      });
      expect(await arm({ request: 'identity', can: '123456' })).toMatchObject({ status: 400 });
    });
  });

  describe('a passport', () => {
    const passport = issuePassport(pki);
    async function lay(reader) {
      reader.radios = {};
      const { verdict, reason } = await reader.present(passport.chip(), { kind: 'mrz', text: passport.mrz });
      reader.remove();
      return reason ?? verdict;
    }

    it('is read on a reader that takes phones', async () => {
      expect(await lay(idgate.gate)).toBe('valid');
    });

    it('passes no age check', async () => {
      expect(await lay(idgate.bar)).toBe('wrong-document');
      for (const request of ['age-over-18', 'age-first']) {
        await arm({ request });
        expect(await lay(idgate.gate)).toBe('wrong-document');
      }
    });

    it('that the caller has named is not stood in for by a phone', async () => {
      const { id } = await arm({ mrz: passport.mrz });
      expect(await present(phone())).toMatchObject({ id, result: { kind: 'mdoc', reason: 'wrong-document' } });
    });
  });

  describe('an element that is not to be retained', () => {
    it('reaches one of the callers that wait, and then exists nowhere', async () => {
      const wallet = phone({}, marked);
      const { id } = await arm({ request: 'mixed' });
      const waiting = Promise.all([get(id, '?wait=20'), get(id, '?wait=20')]);
      await idgate.gate.presentPhone(wallet);
      const [first, second] = (await waiting).toSorted((a, b) => a.transientData.localeCompare(b.transientData));
      expect([first.transientData, elementsIn(first)]).toMatchObject([
        'included',
        { family_name: KEPT, given_name: SHOWN },
      ]);
      for (const later of [second, await get(id, '?wait=1'), await get(id)]) {
        expect([later.transientData, elementsIn(later)]).toEqual(['omitted', { family_name: KEPT }]);
      }

      const secrets = Object.entries({
        kept: Buffer.from(KEPT),
        shown: Buffer.from(SHOWN),
        portrait: portrait.subarray(800, 830),
        'QR code': Buffer.from(wallet.qr.slice(30, 70)),
        engagement: Buffer.from(wallet.qr.slice(5), 'base64url').subarray(22, 50),
      });
      const carried = await until(async () => {
        const records = await mode.carried();
        return (
          records.some(({ topic, fields }) => topic.endsWith('.results') && Buffer.concat(fields).includes(id)) &&
          records
        );
      });
      const places = {
        answer: [Buffer.from(JSON.stringify([first, wallet.qr]))],
        store: await idgate.stored(),
        topics: carried.flatMap(({ fields }) => fields),
        logs: [Buffer.from(idgate.logs.join())],
        audit: [Buffer.from(JSON.stringify(await idgate.audited()))],
      };
      // Each place does hold this session, and the search does find what is there.
      expect(Object.values(places).map((fields) => Buffer.concat(fields).includes(id))).not.toContain(false);
      expect(
        Object.fromEntries(Object.entries(places).map(([place, fields]) => [place, search(fields, secrets)])),
      ).toEqual({
        answer: secrets.map(([name]) => name),
        store: ['kept'],
        topics: [],
        logs: [],
        audit: [],
      });
    });

    it('goes neither to another key nor to a caller that does not wait', async () => {
      const { id } = await arm({ request: 'mixed' });
      await idgate.gate.presentPhone(phone({}, marked));
      const answers = [await get(id, '?wait=1', idgate.otherToken), await get(id), await get(id, '?wait=1')];
      expect(answers.map((answer) => elementsIn(answer).given_name)).toEqual([undefined, undefined, SHOWN]);
    });
  });
}
