// `inspectMdoc` against the specimen wallet, in one process.
import { afterEach, describe, expect, it, jest } from '@jest/globals';
import { KEY_AGREEMENT_CURVES, TrustStore, cborBytes, decodeCbor, encodeCbor } from '#pki';
import { Aborted, MdocConnection, REQUEST_PROFILES, inspectMdoc, parseRequestProfile } from '#protocols';
import { MdocHolder, SpecimenWallet, createMdocIssuer } from '#specimens';
import { readSequence } from '../../libs/protocols/src/mdoc/session/sequence.js';
import { ROUTES } from '../support/mdoc-routes.js';

const at = new Date();
const issuer = createMdocIssuer({ at });
const licence = issuer.issue();
const trust = new TrustStore(issuer.trust());
const NS = 'org.iso.18013.5.1';
const asking = (elements) =>
  parseRequestProfile('test', { documents: [{ docType: 'org.iso.18013.5.1.mDL', nameSpaces: { [NS]: elements } }] });
const dataOf = (message) => cborBytes(decodeCbor(message).map.get('data'), 'data');
const never = () => new Promise(() => undefined);
const silentFromFirstWrite = ({ transmit }) => ({ transmit: (apdu) => (apdu[1] === 0xd6 ? never() : transmit(apdu)) });

async function run(behaviour = {}, { holder = new MdocHolder([licence]), radios, tag, qr, timeouts, ...options } = {}) {
  const wallet = new SpecimenWallet(holder, behaviour);
  const own = radios?.(wallet.radios) ?? wallet.radios;
  const channel = wallet.qr
    ? MdocConnection.fromQr(qr?.(wallet.qr) ?? wallet.qr, own, { timeouts })
    : await MdocConnection.fromTap({ ...wallet.tag, ...tag?.(wallet.tag) }, own, { timeouts });
  const result = await inspectMdoc(channel, { request: REQUEST_PROFILES.identity, trust, at, ...options });
  await channel.released;
  return { ...result, transport: result.data.retrieval?.transport, ended: wallet.ended };
}

const aborted = (reason, detail = '') => ({
  kind: 'mdoc',
  verdict: 'aborted',
  reason,
  message: expect.stringContaining(detail),
  checks: [],
});

afterEach(() => void jest.useRealTimers());

describe('a genuine licence', () => {
  it.each(ROUTES)(
    'is valid by %s and %s, in two round trips, and the session is ended',
    async (engagement, transport, wallet) => {
      expect(await run(wallet)).toMatchObject({
        verdict: 'valid',
        data: { retrieval: { engagement, transport } },
        stats: { roundTrips: 2 },
        ended: { by: 'reader', status: 20 },
      });
    },
  );

  it.each(KEY_AGREEMENT_CURVES)('is valid with a session and a device MAC on %s', async (curve) => {
    const holder = new MdocHolder([issuer.issue({ deviceCurve: curve })], { authentication: 'mac' });
    const { verdict, data } = await run({ key: curve, compressedKey: curve.includes('384') }, { holder });
    expect([verdict, data.documents[0].deviceAuthentication]).toEqual(['valid', 'mac']);
  });

  it.each([
    ['version 1.1', { version: '1.1' }],
    ['the smallest MTU', { mtu: 23 }],
    ['a stack that cuts chunks at 512 bytes', { mtu: 517 }],
    ['connections that drop before Start', { failedConnections: 2 }],
    ['connections that drop before Start, as the server', { failedConnections: 2, methods: ['ble-peripheral-server'] }],
    ['a link that drops straight after the response', { afterResponse: 'disconnect' }],
    ['a response that comes with status 20', { afterResponse: 'terminate', methods: ['nfc'] }],
    ['short APDUs only', { methods: ['nfc'], maxApduData: 255 }],
    ['a slow tag with small reads and writes', { engagement: 'nfc-negotiated', notReadyReads: 3, maxNdefData: 32 }],
    ['a passphrase in the QR code', { methods: ['wifi-aware'], wifiSecurity: 'passphrase' }],
    [
      'Wi-Fi keys by Diffie-Hellman',
      { engagement: 'nfc-negotiated', methods: ['wifi-aware'], wifiSecurity: 'diffie-hellman' },
    ],
    [
      'an unknown status beside the data',
      { tamper: (message) => encodeCbor({ data: dataOf(message), status: 0, own: 1 }) },
    ],
    ['a null status', { tamper: (message) => encodeCbor({ status: null, data: dataOf(message) }) }],
  ])('is valid with %s', async (_, behaviour) => {
    // A request of 1 kB takes several chunks at any MTU.
    const optional = Object.fromEntries(
      Array.from({ length: 40 }, (_, i) => [`unheard_of_element_${i}`, { required: false }]),
    );
    expect((await run(behaviour, { request: asking({ portrait: {}, ...optional }) })).verdict).toBe('valid');
  });
});

it.each([
  ['is issued', (time) => ({ validFrom: time }), 'valid'],
  ['expires', (time) => ({ validUntil: time }), 'invalid'],
])('judges an MSO that %s while the holder consents at the time of the response', async (_, validity, verdict) => {
  const [meanwhile, answered] = [60_000, 120_000].map((ms) => new Date(at.getTime() + ms));
  let now = at;
  const holder = new MdocHolder([issuer.issue(validity(meanwhile))]);
  const result = await run({ consent: () => ((now = answered), true) }, { holder, clock: () => now });
  expect(result).toMatchObject({ verdict, verifiedAt: answered.toISOString() });
});

describe('the transport', () => {
  const methods = ['nfc', 'wifi-aware', 'ble-peripheral-server', 'ble-central-client'];

  it.each([
    ['ble-central-client', {}],
    ['ble-peripheral-server', { blePeripheral: undefined }],
    ['wifi-aware', { blePeripheral: undefined, bleCentral: undefined }],
    ['nfc', { blePeripheral: undefined, bleCentral: undefined, wifiAware: undefined }],
  ])('is %s when that is the best that the reader has', async (transport, lacking) => {
    expect(await run({ methods }, { radios: (all) => ({ ...all, ...lacking }) })).toMatchObject({
      verdict: 'valid',
      transport,
    });
  });

  it.each(['ble-central-client', 'ble-peripheral-server'])(
    'stays %s unless L2CAP through GATT is turned on',
    async (transport) => {
      const radios = (all) => ({ ...all, l2capByGatt: undefined });
      expect(await run({ methods: [transport], l2cap: 'gatt' }, { radios })).toMatchObject({
        verdict: 'valid',
        transport,
      });
    },
  );

  it.each([undefined, () => Promise.reject(new Error('Refused'))])(
    'is GATT when no L2CAP channel can be had (%#)',
    async (openL2cap) => {
      const radios = ({ bleCentral }) => ({
        bleCentral: { connect: async (...args) => ({ ...(await bleCentral.connect(...args)), openL2cap }) },
      });
      const result = await run({ methods: ['ble-peripheral-server'], l2cap: 'engagement' }, { radios });
      expect(result).toMatchObject({ verdict: 'valid', transport: 'ble-peripheral-server' });
    },
  );

  it('subscribes to the characteristics of Table 11 before Start, and ends with End', async () => {
    const calls = [];
    const note = (uuid, what) => calls.push(`${uuid.replace('-a123-48ce-896b-4c76973373e6', '')} ${what}`);
    const watched = (client) => ({
      ...client,
      subscribe: (uuid) => (note(uuid, 'subscribe'), client.subscribe(uuid)),
      send: (uuid, value) => (note(uuid, value.length > 1 ? 'chunk' : value[0]), client.send(uuid, value)),
    });
    const radios = ({ bleCentral }) => ({
      bleCentral: { connect: (...args) => bleCentral.connect(...args).then(watched) },
    });
    await run({ methods: ['ble-peripheral-server'] }, { radios });
    expect([...new Set(calls)]).toEqual([
      '00000001 subscribe',
      '00000003 subscribe',
      '00000001 1',
      '00000002 chunk',
      '00000001 2',
    ]);
  });

  it('serves the characteristics of Table 12, and gives the radio back', async () => {
    const calls = [];
    const radios = ({ blePeripheral }) => ({
      blePeripheral: { accept: (...args) => (calls.push(args), blePeripheral.accept(...args)) },
    });
    await run({}, { radios });
    const [[service, , signal]] = calls;
    expect(service.characteristics.map(({ uuid, properties }) => `${uuid} ${properties}`)).toEqual([
      '00000005-a123-48ce-896b-4c76973373e6 notify,write-without-response,write',
      '00000006-a123-48ce-896b-4c76973373e6 write-without-response,write',
      '00000007-a123-48ce-896b-4c76973373e6 notify',
      '00000008-a123-48ce-896b-4c76973373e6 read',
    ]);
    expect(signal.aborted).toBe(true);
  });
});

describe('a session with several requests', () => {
  const first = asking({ age_over_21: {} });
  const thenOnce = (request) => jest.fn().mockReturnValueOnce(request);

  it.each(['ble-central-client', 'nfc', 'wifi-aware'])('is judged as a whole, over %s', async (method) => {
    const followUp = thenOnce(asking({ family_name: {} }));
    const { verdict, data, stats } = await run({ methods: [method] }, { request: first, followUp });
    expect(Object.keys(followUp.mock.calls[0][0].data.documents[0].elements[NS])).toEqual(['age_over_21']);
    expect([verdict, stats.roundTrips, Object.keys(data.documents[0].elements[NS]).sort()]).toEqual([
      'valid',
      3,
      ['age_over_21', 'family_name'],
    ]);
  });

  it.each([
    [
      'the first',
      asking({ nationality: {}, family_name: {} }),
      asking({ nationality: { required: false }, age_over_21: {} }),
    ],
    ['the second', first, asking({ nationality: {}, family_name: {} })],
  ])('is not valid without an element that %s requires', async (_, request, next) => {
    const holder = new MdocHolder([licence], { withhold: ['nationality'] });
    expect((await run({}, { holder, request, followUp: thenOnce(next) })).verdict).toBe('indeterminate');
  });

  it('asks no further after a failed check, so that declining cannot hide it', async () => {
    const holder = new MdocHolder([issuer.issue({ forgery: 'other-session' })]);
    expect(await run({}, { holder, followUp: () => first })).toMatchObject({
      verdict: 'invalid',
      stats: { roundTrips: 2 },
    });
  });

  it('sends nothing to a wallet that has ended it', async () => {
    const result = await run({ afterResponse: 'terminate' }, { followUp: () => first });
    expect(result).toMatchObject({ ...aborted('holder-declined'), stats: { roundTrips: 2 } });
  });

  it('catches a replayed frame, and ends with status 10', async () => {
    const result = await run(
      { tamper: (message, sent) => sent[0] ?? message },
      { request: first, followUp: thenOnce(first) },
    );
    expect(result).toMatchObject({ ...aborted('session-encryption'), ended: { by: 'reader', status: 10 } });
  });

  it('asks for no more than two ages in all, so that a birthday cannot be searched for', async () => {
    const followUp = thenOnce(asking({ age_over_18: {}, age_over_65: {} }));
    await expect(run({}, { request: first, followUp })).rejects.toThrow('3 age_over_NN');
  });

  describe('that a profile names', () => {
    const known = new Map([
      ['adult', REQUEST_PROFILES['age-over-21']],
      ['minor', asking({ age_over_21: { mustBe: false } })],
      ['name', asking({ family_name: { intentToRetain: true } })],
    ]);
    const request = readSequence('bar', ['adult', ' Name'], known);

    async function askedOf(mdoc, behaviour?) {
      const holder = new MdocHolder([mdoc], behaviour);
      const respond = jest.fn(holder.respond.bind(holder));
      const { verdict } = await run({}, { holder: { respond }, request });
      return [verdict, respond.mock.calls.map(([bytes]) => bytes.includes('family_name'))];
    }

    it('sends each in turn, and demands them all', async () => {
      expect(await askedOf(licence)).toEqual(['valid', [false, true]]);
      expect(await askedOf(licence, { withhold: ['family_name'] })).toEqual(['indeterminate', [false, true]]);
    });

    it('never asks a minor for their name', async () => {
      expect(await askedOf(issuer.issue({ age: 17 }))).toEqual(['invalid', [false]]);
    });

    it("does not add one licence's age to another's name", async () => {
      const holders = [licence, issuer.issue({ age: 17 })].map((mdoc) => new MdocHolder([mdoc]));
      const holder = { respond: (...args) => holders.shift().respond(...args) };
      expect((await run({}, { holder, request })).verdict).toBe('indeterminate');
    });

    it.each([
      ['name', 'a sequence of 1 to 8'],
      [[], 'a sequence of 1 to 8'],
      [Array(9).fill('name'), 'a sequence of 1 to 8'],
      [['adult', 'bar'], 'sequence[1] one of: adult, minor, name'],
      [['adult', 'minor'], 'different values'],
    ])('refuses %j', (names, problem) => {
      expect(() => readSequence('bar', names, known)).toThrow(problem);
    });
  });

  it('has a bounded length', async () => {
    await expect(run({}, { request: first, followUp: () => first })).rejects.toThrow('at most 8 requests');
  });
});

describe('a session ends aborted', () => {
  const sending = (value) => ({ tamper: () => (Buffer.isBuffer(value) ? value : encodeCbor(value)) });

  it.each([
    ['the holder declines', { consent: () => false }, aborted('holder-declined'), { by: 'wallet', status: 20 }],
    [
      'the holder declines over NFC',
      { consent: () => false, methods: ['nfc'] },
      aborted('holder-declined'),
      { by: 'wallet', status: 20 },
    ],
    ['a refusal has empty data', sending({ data: Buffer.alloc(0), status: 20 }), aborted('holder-declined'), undefined],
    ['the wallet sends status 10', sending({ status: 10 }), aborted('request-refused', 'status 10'), undefined],
    ['the wallet sends status 11', sending({ status: 11 }), aborted('request-refused', 'status 11'), undefined],
    [
      'data comes with an error',
      { tamper: (m) => encodeCbor({ data: dataOf(m), status: 10 }) },
      aborted('request-refused'),
      undefined,
    ],
    [
      'a bit flips',
      { tamper: (m) => Buffer.concat([m.subarray(0, -1), Buffer.of(m.at(-1) ^ 1)]) },
      aborted('session-encryption'),
      { by: 'reader', status: 10 },
    ],
    [
      'the data is shorter than its tag',
      sending({ data: Buffer.of(1) }),
      aborted('session-encryption'),
      { by: 'reader', status: 10 },
    ],
    ['a message is not CBOR', sending(Buffer.of(0xff)), aborted('device-error'), { by: 'reader', status: 11 }],
    ['a message is empty', sending({}), aborted('device-error', 'neither data'), { by: 'reader', status: 11 }],
    ['no connection lasts', { failedConnections: 5 }, aborted('device-not-found', '5 Bluetooth'), undefined],
    ['its key cannot agree a secret', { key: 'Ed25519' }, aborted('unreadable-engagement', 'Ed25519'), undefined],
  ])('when %s', async (_, behaviour, expected, ended) => {
    const result = await run(behaviour);
    expect(result).toMatchObject(expected);
    expect(result.ended).toEqual(ended);
  });

  it.each([
    ['has no document', new MdocHolder([licence], { decline: true }), aborted('holder-declined'), 20],
    ['has an error status', new MdocHolder([licence], { status: 12 }), aborted('request-refused', 'status 12'), 20],
    ['is no DeviceResponse', { respond: () => encodeCbor([]) }, aborted('device-error'), 11],
  ])('when the response %s', async (_, holder, expected, status) => {
    expect(await run({}, { holder })).toMatchObject({ ...expected, ended: { by: 'reader', status } });
  });

  const edited = (from, to) => (qr) =>
    `mdoc:${Buffer.from(Buffer.from(qr.slice(5), 'base64url').toString('hex').replace(from, to), 'hex').toString('base64url')}`;

  it.each([
    ['is cut short', (qr) => qr.slice(0, 50), aborted('unreadable-engagement')],
    [
      'names another cipher suite',
      edited('018201d818', '018202d818'),
      aborted('unreadable-engagement', 'cipher suite 2'),
    ],
    ['has a key off its curve', edited(/215820.{8}/, '21582000000000'), aborted('unreadable-engagement', 'P-256')],
    ['was changed on the way', edited('312e30', '312e31'), aborted('request-refused', 'status 10')],
  ])('when the QR code %s', async (_, qr, expected) => {
    expect(await run({}, { qr })).toMatchObject(expected);
  });

  it('when the key is of low order, and so agrees the same secret with everyone', async () => {
    const qr = edited(/215820.{64}/, `215820${'00'.repeat(32)}`);
    expect(await run({ key: 'X25519' }, { qr })).toMatchObject(aborted('unreadable-engagement'));
  });

  it.each(['gateway-lost', 'session-timeout'])('as %s, with words that fit a phone', async (reason) => {
    const channel = { engagement: () => Promise.reject(new Aborted(reason, 'why')), close: () => undefined };
    const { message } = await inspectMdoc(channel, { request: REQUEST_PROFILES.identity, trust, at });
    expect(message).toMatch(/holder to start again.*\(why\)$/);
    expect(message).not.toContain('document');
  });

  it('when reader and wallet have no transport in common', async () => {
    expect(await run({ methods: ['wifi-aware'] }, { radios: () => ({}) })).toMatchObject(
      aborted('no-common-transport', 'wifi-aware'),
    );
  });

  it.each([
    ['the handover', 7],
    ['the response', 20],
  ])('when the phone is lifted during %s', async (_, after) => {
    let commands = 0;
    const tag = ({ transmit }) => ({
      transmit: (apdu) => (++commands > after ? Promise.reject(new Error('Gone')) : transmit(apdu)),
    });
    const result = await run({ engagement: 'nfc-negotiated', methods: ['nfc'], maxApduData: 255 }, { tag });
    expect(result).toMatchObject(aborted('device-lost'));
  });

  it.each([
    ['device-not-found', 30_000, {}, () => ({ blePeripheral: { accept: never } }), undefined],
    ['device-timeout', 30_000, { engagement: 'nfc-negotiated' }, undefined, undefined, silentFromFirstWrite],
    ['device-timeout', 300_000, { consent: never }, undefined, { by: 'reader', status: 20 }],
  ])('as %s after %i ms, and not before', async (...[reason, ms, behaviour, radios, ended, tag]) => {
    jest.useFakeTimers({ doNotFake: ['setImmediate'] });
    const turns = async () => {
      for (let i = 0; i < 10; i++) await new Promise(setImmediate);
    };
    let result;
    const running = run(behaviour, { radios, tag }).then((found) => (result = found));
    await turns();
    await jest.advanceTimersByTimeAsync(ms - 1).then(turns);
    expect(result).toBeUndefined();
    await jest.advanceTimersByTimeAsync(1);
    expect(await running).toMatchObject({ ...aborted(reason), ended });
  });
});

it('gives its result before the teardown, which has a limit', async () => {
  const wallet = new SpecimenWallet(new MdocHolder([licence]), { methods: ['wifi-aware'] });
  let posts = 0;
  const connect = async (...args) => {
    const peer = await wallet.radios.wifiAware.connect(...args);
    return (request) => (++posts === 1 ? peer(request) : never());
  };
  const channel = MdocConnection.fromQr(wallet.qr, { wifiAware: { connect } }, { timeouts: { closeMs: 20 } });
  const inspecting = inspectMdoc(channel, { request: REQUEST_PROFILES.identity, trust, at });
  expect(await Promise.race([inspecting, channel.released])).toMatchObject({ verdict: 'valid' });
  await channel.released;
  expect(posts).toBe(2);
});
