// ISO/IEC 18013-5 Annex D, from the tap to the termination.
import { X509Certificate, verify } from 'node:crypto';
import { describe, expect, it } from '@jest/globals';
import { TrustStore, agreeSecret, decodeCbor, fromHex, keyPairFromSecret, parseCertificate, toHex } from '#pki';
import { ANNEX_D_SESSION as D } from '../testing/annex-d-session.js';
import { scriptedTag } from '../testing/scripted-tag.js';
import { connect } from '../transport/choose.js';
import { findHandover } from '../transport/nfc-handover.js';
import { SessionEncryption } from './encryption.js';
import { inspectMdoc } from './inspect-mdoc.js';
import { proximityTranscript } from './transcript.js';

const [eDeviceKey, eReaderKey] = [D.eDeviceKeySecret, D.eReaderKeySecret].map((d) => keyPairFromSecret('P-256', d));
const member = (message, name) => decodeCbor(message).map.get(name);
const transcript = proximityTranscript({ kind: 'nfc', ...D }, member(D.sessionEstablishment, 'eReaderKey').raw);
const side = (name, sessionTranscript = transcript) =>
  new SessionEncryption(name, agreeSecret(eDeviceKey, eReaderKey.publicKey), sessionTranscript);

const INTENTS = {
  family_name: true,
  document_number: true,
  driving_privileges: true,
  issue_date: true,
  expiry_date: true,
  portrait: false,
};
const elements = Object.fromEntries(
  Object.entries(INTENTS).map(([name, intentToRetain]) => [name, { intentToRetain, required: true }]),
);
const request = {
  name: 'annex-d',
  documents: [{ docType: 'org.iso.18013.5.1.mDL', required: true, nameSpaces: { 'org.iso.18013.5.1': elements } }],
};

/** ECDSA signatures are random, so the annex's own stands in, once it fits what we ask to have signed. */
function annexSigner() {
  const deviceRequest = side('mdoc').decrypt(member(D.sessionEstablishment, 'data').value);
  const [, header, , { value: signature }] = member(deviceRequest, 'docRequests').items[0].map.get('readerAuth').items;
  const certificate = header.map.get(33).value;
  const key = { key: new X509Certificate(certificate).publicKey, dsaEncoding: 'ieee-p1363' } as const;
  const sign = (data) => (verify('sha256', data, key, signature) ? signature : Buffer.alloc(64));
  return { algorithm: -7, chain: [certificate], sign } as const;
}

/** A Bluetooth central that answers with the annex's response, and keeps each whole message and state that it gets. */
function annexPhone(heard) {
  const uuid = (digit) => `0000000${digit}-a123-48ce-896b-4c76973373e6`;
  return async (service, reader) => {
    heard.push(service.uuid);
    reader.onValue(uuid(5), Buffer.of(1));
    let message = '';
    const send = async (characteristic, value) => {
      if (characteristic === uuid(5)) {
        heard.push(`state ${toHex(value)}`);
        return reader.onDisconnect();
      }
      message += toHex(value.subarray(1));
      if (value[0] === 0) {
        heard.push(message);
        message = '';
        reader.onValue(uuid(6), Buffer.concat([Buffer.of(0), D.sessionData]));
      }
    };
    return { mtu: () => 185, send };
  };
}

it('replays byte for byte', async () => {
  const service = fromHex(`d1021a5470 10 13${toHex(Buffer.from('urn:nfc:sn:handover'))} 00 00 0f 0800`);
  const tag = scriptedTag(fromHex('000f2000ff00ff0406e10408000000'), [
    service,
    fromHex('d10201546500'),
    D.handoverSelect,
  ]);
  const { signal } = new AbortController();
  const engagement = await (await findHandover(tag))(() => D.handoverRequest, signal);
  const heard = [];
  const transport = await connect(engagement, { blePeripheral: { accept: annexPhone(heard) } }, signal);
  let finished;
  const channel = {
    ...transport,
    engagement: async () => engagement,
    close: (last) => (finished = transport.finish(last)),
  };

  const result = await inspectMdoc(channel, {
    request,
    readerAuth: annexSigner(),
    ephemeralKey: () => eReaderKey,
    trust: new TrustStore({ anchors: [{ certificate: parseCertificate(D.iaca), purpose: 'iaca', source: 'Annex D' }] }),
    at: new Date('2021-01-01T00:00:00Z'),
  });
  await finished;

  expect(heard).toEqual([
    '3a82d455-d5fc-4db3-bea0-6fd2f6ff32c8',
    toHex(D.sessionEstablishment),
    toHex(D.sessionTermination),
    'state 02',
  ]);
  expect(result).toMatchObject({
    verdict: 'valid',
    data: {
      documents: [
        {
          deviceAuthentication: 'mac',
          elements: { 'org.iso.18013.5.1': { family_name: 'Doe', document_number: '123456789' } },
        },
      ],
      retrieval: { engagement: 'nfc-negotiated' },
    },
  });
});

describe('session encryption', () => {
  const [one, two] = [Buffer.from('one'), Buffer.from('two')];
  function sentByMdoc() {
    const mdoc = side('mdoc');
    return [one, two].map((message) => mdoc.encrypt(message));
  }

  it("gives the annex's SessionData on the side of the mdoc", () => {
    const data = member(D.sessionData, 'data').value;
    expect(side('mdoc').encrypt(side('reader').decrypt(data))).toEqual(data);
  });

  it.each([
    ['in order', [0, 1], [one, two]],
    ['replayed', [0, 0], [one, undefined]],
    ['reordered', [1, 0], [undefined, undefined]],
    ['after a failure', [1, 1], [undefined, undefined]],
  ])('takes frames %s', (_, order, expected) => {
    const [frames, reader] = [sentByMdoc(), side('reader')];
    expect(order.map((index) => reader.decrypt(frames[index]))).toEqual(expected);
  });

  it("takes neither the reader's own frame, nor one of another transcript", () => {
    expect(side('reader').decrypt(side('reader').encrypt(one))).toBeUndefined();
    expect(side('reader', fromHex('83f6f6f6')).decrypt(sentByMdoc()[0])).toBeUndefined();
  });

  it('has no keys once it is destroyed', () => {
    const reader = side('reader');
    reader.destroy();
    expect(reader.decrypt(sentByMdoc()[0])).toBeUndefined();
    expect(() => reader.encrypt(one)).toThrow('has ended');
  });
});
