import { expect, it } from '@jest/globals';
import { EncodedCbor, encodeCbor } from '#pki';
import { ANNEX_D_SESSION as D } from '../testing/annex-d-session.js';
import { describeEngagement } from './describe.js';

const qrOf = (bytes) => `mdoc:${bytes.toString('base64url')}`;
const text = (content, encoding?) => Buffer.from(content, encoding);

it.each([
  ['UTF-8', text(qrOf(D.deviceEngagementQr))],
  ['UTF-16 with a mark and CRLF', text(`\uFEFF${qrOf(D.deviceEngagementQr)}\r\n`, 'utf16le')],
])('describes a QR code in %s', (_, file) => {
  expect(describeEngagement(file)).toMatchObject({
    type: 'mdoc QR code',
    version: '1.0',
    eDeviceKey: { curve: 'P-256' },
    methods: [{ type: 'ble-central-client', uuid: '45efef74-2b2c-4837-a9a3-b0e1d05a6917' }],
  });
});

it.each([
  ['mdoc DeviceEngagement', D.deviceEngagementQr],
  ['mdoc Handover Request', D.handoverRequest],
  ['mdoc Handover Select', D.handoverSelect],
  ['mdoc Handover Select', text(D.handoverSelect.toString('hex'))],
  ['mdoc Handover Select', text(D.handoverSelect.toString('base64'))],
  ['mdoc Handover Select', Buffer.concat([Buffer.of(0, D.handoverSelect.length), D.handoverSelect])],
])('recognises a %s (%#)', (type, file) => {
  expect(describeEngagement(file).type).toBe(type);
});

it('shows no token and no passphrase', () => {
  const engagement = new Map([
    [0, '1.0'],
    [1, [1, new EncodedCbor(D.deviceEngagementQr.subarray(9, 88))]],
    [2, [[3, 1, new Map([[0, 'secret-passphrase']])]]],
    [3, { webApi: [1, 'https://issuer.example', 'secret-token'] }],
  ]);
  const description = describeEngagement(text(qrOf(encodeCbor(engagement))));
  expect(description).toMatchObject({
    methods: [{ security: 'given-passphrase' }],
    serverRetrieval: [{ type: 'webApi', url: 'https://issuer.example' }],
  });
  expect(JSON.stringify(description)).not.toContain('secret');
});

it.each([Buffer.alloc(0), text('hello'), D.sessionData, Buffer.alloc(200_000, 0x91)])(
  'leaves other files alone (%#)',
  (file) => {
    expect(describeEngagement(file)).toBeUndefined();
  },
);

it.each([text('mdoc:!!'), D.handoverSelect.subarray(0, 100), D.deviceEngagementQr.subarray(0, 100)])(
  'refuses a damaged one (%#)',
  (file) => {
    expect(() => describeEngagement(file)).toThrow(expect.objectContaining({ name: 'FormatError' }));
  },
);
