// Engagements of real wallets and of other implementations, and Annex D as two of them have it.
import { describe, expect, it } from '@jest/globals';
import { decodeCbor, fromHex, toHex } from '#pki';
import { MdocConnection, describeEngagement, proximityTranscript } from '#protocols';
import { parseEngagement } from '../../libs/protocols/src/mdoc/engagement/engagement.js';
import { parseHandoverRequest } from '../../libs/protocols/src/mdoc/engagement/handover.js';
import { parseNdef } from '../../libs/protocols/src/mdoc/engagement/ndef.js';
import { ANNEX_D_SESSION } from '../../libs/protocols/src/mdoc/testing/annex-d-session.js';
import { scriptedTag } from '../../libs/protocols/src/mdoc/testing/scripted-tag.js';
import { corpusFile } from '../support/corpus.js';

const json = (name) => JSON.parse(corpusFile(`mdoc/${name}`).toString());
const keysOf = (raw) => [...decodeCbor(raw).map].map(([key]) => key);
const digits = (uuid) => uuid.replaceAll('-', '');

describe.each(Object.entries(json('engagement/nfc-handover.json')))('the handover of %s', (name, log) => {
  const { expected } = log;
  const handoverSelect = fromHex(log.handoverSelect);

  it('has the records and the engagement that were measured', () => {
    const records = parseNdef(handoverSelect);
    const { raw } = parseEngagement({ kind: 'nfc', handoverSelect });
    expect(records.filter(({ tnf }) => tnf === 2).map(({ payload }) => payload)).toEqual(expected.bleOob.map(fromHex));
    expect(raw).toEqual(fromHex(expected.deviceEngagement));
    expect(keysOf(raw)).toEqual(expected.engagementKeys);
    expect(describeEngagement(handoverSelect)).toMatchObject({
      records: expected.recordTypes,
      version: expected.version,
      eDeviceKey: { curve: 'P-256' },
      methods: [{ type: 'ble-central-client' }],
      capabilities: name === 'apple-wallet' ? ['reader-auth-all', 'extended-requests'] : [],
    });
  });

  it('leads the reader to advertise the right service', async () => {
    // Apple Wallet is reported to be "not ready" after the Request.
    const negotiation = log.handover === 'negotiated' ? [log.initialNdefMessage, log.tnepStatusMessage, ''] : [];
    const tag = scriptedTag(fromHex(log.capabilityContainer), [...negotiation.map(fromHex), handoverSelect]);
    let advertise;
    const advertised = new Promise((resolve) => (advertise = resolve));
    const accept = (service) => new Promise(() => advertise(service.uuid));
    const connection = await MdocConnection.fromTap(tag, { blePeripheral: { accept } });
    const engagement = await connection.engagement();
    const uuid = await advertised;
    connection.close();

    expect(engagement.handoverSelect).toEqual(handoverSelect);
    expect(engagement.handoverRequest !== undefined).toBe(log.handover === 'negotiated');
    const given = /^021c011107(.{32})/.exec(expected.bleOob[0])?.[1];
    const wanted = given
      ? fromHex(given).reverse().toString('hex')
      : digits(parseHandoverRequest(engagement.handoverRequest)[0].uuid);
    expect(digits(uuid)).toBe(wanted);
    expect(toHex(proximityTranscript(engagement, Buffer.of(0xf6)))).toContain(expected.deviceEngagement.toUpperCase());
  });
});

it.each([
  ['apple-wallet', { waitMs: 16, maxWaits: 15, maxMessageBytes: 2048 }],
  ['google-wallet', { waitMs: 8, maxWaits: 15, maxMessageBytes: 65_535 }],
])('reads the service parameters of %s', (name, parameters) => {
  const { initialNdefMessage } = json('engagement/nfc-handover.json')[name];
  expect(describeEngagement(fromHex(initialNdefMessage))).toMatchObject(parameters);
});

it.each(Object.entries(json('engagement/qr.json')))('reads the QR code of %s', (name, { uri, expected }) => {
  const { raw, version, methods } = parseEngagement({ kind: 'qr', text: uri });
  expect([version, keysOf(raw)]).toEqual([expected.version, expected.engagementKeys]);
  expect(methods.map(({ type, uuid }) => [type, digits(uuid)])).toEqual(
    expected.ble.map((ble) => (ble[1] ? ['ble-central-client', ble[11]] : ['ble-peripheral-server', ble[10]])),
  );
  const servers = describeEngagement(Buffer.from(uri)).serverRetrieval.map(({ type }) => type);
  expect(servers).toEqual(expected.engagementKeys.includes(3) ? ['webApi'] : []);
});

it('has the values of Annex D, and builds its transcript', () => {
  const annex = json('annex-d.json');
  const { handoverSelect, handoverRequest, deviceEngagementQr, sessionEstablishment, sessionData } = ANNEX_D_SESSION;
  expect([deviceEngagementQr, sessionEstablishment, sessionData]).toEqual(
    [annex.deviceEngagementQr, annex.sessionEstablishment, annex.sessionData].map(fromHex),
  );
  expect(proximityTranscript({ kind: 'nfc', handoverSelect, handoverRequest }, fromHex(annex.eReaderKeyBytes))).toEqual(
    corpusFile('mdoc/annex-d/session-transcript.cbor'),
  );
  expect(describeEngagement(Buffer.from(annex.deviceEngagementQrUriText)).methods[0].ident).toBe(
    annex.derived.bleIdent.toUpperCase(),
  );
});
