import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { EncodedCbor, FormatError, encodeCbor, fromHex } from '#pki/encoding';
import { ANNEX_D_SESSION as D } from '../testing/annex-d-session.js';
import { carrierMethods } from './carriers.js';
import { parseDeviceEngagement } from './device-engagement.js';
import { parseEngagement } from './engagement.js';
import { encodeHandoverRequest, encodeHandoverSelect, parseHandoverRequest } from './handover.js';
import { encodeNdef, parseNdef } from './ndef.js';

const QR = `mdoc:${D.deviceEngagementQr.toString('base64url')}`;
const KEY = D.deviceEngagementQr.subarray(9, 88);
const [A, B] = ['00112233-4455-6677-8899-aabbccddeeff', 'ffffffff-0000-0000-0000-000000000001'];
const bytesOf = (uuid) => fromHex(uuid.replaceAll('-', ''));
const map = (entries) => new Map(Object.entries(entries).map(([key, value]) => [Number(key), value]));
const engagementWith = (entries) => encodeCbor(map({ 0: '1.0', 1: [1, new EncodedCbor(KEY)], ...entries }));
const methodsOf = (...methods) => parseDeviceEngagement(engagementWith({ 2: methods })).methods;
const qr = (text) => parseEngagement({ kind: 'qr', text });
const select = (handoverSelect, handoverRequest?) => parseEngagement({ kind: 'nfc', handoverSelect, handoverRequest });
const ble = (hex) => ({ tnf: 2, type: 'application/vnd.bluetooth.le.oob', id: '0', payload: fromHex(hex) });

describe('a QR code', () => {
  it('reads as Annex D.3.1 says', () => {
    expect(qr(QR)).toMatchObject({
      raw: D.deviceEngagementQr,
      version: '1.0',
      cipherSuite: 1,
      eDeviceKeyBytes: KEY,
      methods: [{ type: 'ble-central-client', uuid: '45efef74-2b2c-4837-a9a3-b0e1d05a6917' }],
    });
  });

  it.each([
    ['a line ending', `${QR}\r\n`],
    ['start and end marks', `\x02${QR}\x03`],
    ['a byte-order mark and spaces', `\uFEFF ${QR}\u00a0`],
    ['line breaks inside', QR.replace(/.{40}/g, '$&\n')],
    ['quotes', `"${QR}"`],
    ['the scheme in upper case', QR.replace('mdoc', 'MDOC')],
    ['slashes', QR.replace(':', '://')],
    ['ordinary base64', `mdoc:${D.deviceEngagementQr.toString('base64')}`],
  ])('gives the same bytes with %s', (_, text) => {
    expect(qr(text).raw).toEqual(D.deviceEngagementQr);
  });

  it.each([
    ['https://example.org', 'does not start with "mdoc:"'],
    ['mdoc:', 'not base64url'],
    [`${QR}?x=1`, 'not base64url'],
    [QR.slice(0, -10), /ends|declares/],
    [`${QR}AAAA`, 'follow the end'],
    [`mdoc:${'A'.repeat(9000)}`, 'more than 8192 characters'],
  ])('names what is wrong (%#)', (text, message) => {
    expect(() => qr(text)).toThrow(message);
  });
});

describe('a device engagement', () => {
  it('keeps the bytes of version 1.1, and reads its capabilities', () => {
    const raw = engagementWith({ 0: '1.1', 5: [], 6: map({ 3: true, 4: false }) });
    expect(parseDeviceEngagement(raw)).toMatchObject({ raw, version: '1.1', capabilities: ['reader-auth-all'] });
  });

  it('may have any minor version, and data of its own under any key', () => {
    const own = { 5: 'its own', 6: map({ 3: true }), 4: null, [-7]: Buffer.of(1) };
    expect(parseDeviceEngagement(engagementWith(own)).capabilities).toEqual([]);
    expect(parseDeviceEngagement(engagementWith({ 0: '1.12' })).version).toBe('1.12');
  });

  it.each([
    [encodeCbor(['1.0', [1, new EncodedCbor(KEY)]]), 'drafts from before 2021'],
    [engagementWith({ 0: '2.0' }), 'not of version 1.x'],
    [engagementWith({ 1: [1] }), 'EDeviceKeyBytes is missing'],
    [engagementWith({ 1: [1, KEY] }), 'not tag'],
    [engagementWith({ 9: Buffer.alloc(5000) }), 'longer than 4096'],
  ])('is refused with its cause (%#)', (raw, message) => {
    expect(() => parseDeviceEngagement(raw)).toThrow(message);
  });

  it('may list BLE once for each mode, with key 10 for the server and key 11 for the client', () => {
    const both = [
      { type: 'ble-central-client', uuid: B },
      { type: 'ble-peripheral-server', uuid: A, psm: 133, address: fromHex('010203040506') },
    ];
    const server = { 0: true, 10: bytesOf(A), 20: fromHex('010203040506'), 21: 133 };
    const client = { 1: true, 11: bytesOf(B) };
    expect(methodsOf([2, 1, map({ ...server, ...client })])).toEqual(both);
    expect(methodsOf([2, 1, map({ 0: false, ...client })], [2, 1, map({ 1: false, ...server })])).toEqual(both);
  });

  it('names NFC with its lengths, kept within those of ISO 7816', () => {
    expect(methodsOf([1, 1, map({ 0: 1000, 1: 2000 })])).toEqual([
      { type: 'nfc', maxCommandData: 1000, maxResponseData: 2000 },
    ]);
    expect(methodsOf([1, 1, map({ 0: 0, 1: 2 ** 40 })])).toEqual([
      { type: 'nfc', maxCommandData: 255, maxResponseData: 65_536 },
    ]);
  });

  it('names Wi-Fi Aware with its options', () => {
    expect(methodsOf([3, 1, map({ 0: 'pass', 1: 81, 2: 6, 3: Buffer.of(4) })])).toEqual([
      { type: 'wifi-aware', passphrase: 'pass', operatingClass: 81, channelNumber: 6, supportedBands: Buffer.of(4) },
    ]);
  });

  it('skips methods that are unknown or unusable', () => {
    const unusable = [[9, 1, map({})], [1, 2, map({})], [2, 1, map({ 1: true, 11: Buffer.of(1) })], [2, 1], 'ble'];
    expect(methodsOf(...unusable, [3, 1, map({})])).toEqual([{ type: 'wifi-aware' }]);
  });

  it('names servers', () => {
    const { serverRetrieval } = parseDeviceEngagement(
      engagementWith({ 3: { oidc: [1, 'https://issuer.example', 't'] } }),
    );
    expect(serverRetrieval).toEqual({ oidc: { version: 1, url: 'https://issuer.example', token: 't' } });
  });
});

describe('a handover', () => {
  const UUID = '3a82d455-d5fc-4db3-bea0-6fd2f6ff32c8';

  it.each([D.handoverRequest, D.handoverSelect])('of Annex D encodes back to its bytes (%#)', (message) => {
    expect(encodeNdef(parseNdef(message))).toEqual(message);
  });

  it('request of Annex D offers both modes of BLE with the UUID reversed, NFC and Wi-Fi Aware', () => {
    expect(parseHandoverRequest(D.handoverRequest)).toEqual([
      { type: 'ble-central-client', uuid: UUID },
      { type: 'ble-peripheral-server', uuid: UUID },
      { type: 'nfc', maxCommandData: 255, maxResponseData: 256 },
      { type: 'wifi-aware', dhInfo: D.handoverRequest.subarray(-37, -3), supportedBands: Buffer.of(0x14) },
    ]);
  });

  it('select with the role alone takes the UUID of the request', () => {
    expect(select(D.handoverSelect, D.handoverRequest).methods).toEqual([{ type: 'ble-central-client', uuid: UUID }]);
    expect(select(D.handoverSelect).methods).toEqual([]);
  });

  it('select is read in any order of records, and with a carrier repeated', () => {
    const [hs, carrier, engagement] = parseNdef(D.handoverSelect);
    const reordered = select(encodeNdef([hs, engagement, carrier, carrier]), D.handoverRequest);
    expect(reordered).toEqual(select(D.handoverSelect, D.handoverRequest));
  });

  it('select of ours starts with the same record as Annex D', () => {
    const ours = encodeHandoverSelect([{ type: 'ble-central-client', uuid: A }], select(D.handoverSelect).raw);
    const [hs, , engagement] = parseNdef(D.handoverSelect);
    expect(parseNdef(ours)).toEqual([hs, ble('021c01 1107 ffeeddccbbaa99887766554433221100'), engagement]);
  });

  it.each([
    ['00', ['ble-peripheral-server']],
    ['01', ['ble-central-client']],
    ['02', ['ble-central-client', 'ble-peripheral-server']],
    ['03', ['ble-central-client', 'ble-peripheral-server']],
    ['04', []],
  ])("takes role %s as the sender's, and skips other fields", (role, types) => {
    const record = ble(`03190040 021c${role} 0409414243 1107 ffeeddccbbaa99887766554433221100 00`);
    expect(carrierMethods(record, 'mdoc')).toEqual(types.map((type) => ({ type, uuid: A })));
  });

  it.each([
    ['of the mdoc service', '0716 01ff a1001885', 0x85],
    ['among those of other services', '0416 0f18 64 0816 01ff a100190100 0416 0a18 00', 0x100],
    ['of another service', '0716 02ff a1001885', undefined],
    ['that is no CBOR', '0516 01ff a100', undefined],
    ['that is out of range', '0616 01ff a10000', undefined],
  ])('takes a PSM from service data %s, or none', (_, fields, psm) => {
    const record = ble(`021c00 ${fields} 1107 ffeeddccbbaa99887766554433221100`);
    expect(carrierMethods(record, 'mdoc')).toEqual([{ type: 'ble-peripheral-server', uuid: A, psm }]);
  });

  it("select with both roles leaves central client mode the reader's UUID (§8.3.3.1.1.2)", () => {
    expect(carrierMethods(ble('021c03 1107 ffeeddccbbaa99887766554433221100'), 'mdoc', B)).toEqual([
      { type: 'ble-central-client', uuid: B },
      { type: 'ble-peripheral-server', uuid: A },
    ]);
  });

  it('request of ours gives the role of the reader, and both lengths for NFC', () => {
    const nfc = { type: 'nfc', maxCommandData: 0xffff, maxResponseData: 0x1_0000 } as const;
    const request = encodeHandoverRequest([{ type: 'ble-central-client', uuid: A }, nfc], Buffer.of(1, 2));
    expect(parseNdef(request).slice(1)).toEqual([
      ble('021c00 1107 ffeeddccbbaa99887766554433221100'),
      { tnf: 4, type: 'iso.org:18013:nfc', id: 'nfc', payload: fromHex('01 0301ffff 0402010000') },
      { tnf: 4, type: 'iso.org:18013:readerengagement', id: 'mdocreader', payload: fromHex('a10063312e30') },
    ]);
  });

  it.each([
    [D.handoverRequest, 'not a Handover Select'],
    [encodeNdef(parseNdef(D.handoverSelect).slice(0, 2)), 'holds no device engagement'],
    [Buffer.concat([D.handoverSelect.subarray(0, 5), Buffer.of(0x20), D.handoverSelect.subarray(6)]), 'version 1.x'],
    [D.handoverSelect.subarray(0, -1), 'ends before'],
    [Buffer.concat([D.handoverSelect, Buffer.of(0)]), 'follow the end'],
    [fromHex('c1 02 ffffffff 4873'), 'ends before'],
    [fromHex('b1 02 00 4873'), 'in chunks'],
    [Buffer.alloc(9000), 'longer than 8192'],
  ])('select is refused with its cause (%#)', (message, cause) => {
    expect(() => select(message)).toThrow(cause);
  });

  it('carries records of any length', () => {
    const payload = fc.uint8Array({ maxLength: 600, size: 'max' }).map((bytes) => Buffer.from(bytes));
    const record = fc.record({
      tnf: fc.integer({ min: 1, max: 4 }),
      type: fc.string(),
      id: fc.constantFrom('a', undefined),
      payload,
    });
    fc.assert(
      fc.property(fc.array(record, { minLength: 1, maxLength: 4 }), (records) => {
        expect(parseNdef(encodeNdef(records))).toEqual(records);
      }),
      { numRuns: 30 },
    );
  });
});

it.each([
  [D.deviceEngagementQr, parseDeviceEngagement],
  [D.handoverSelect, select],
  [D.handoverRequest, parseHandoverRequest],
])('damage gives a FormatError at most (%#)', (bytes, parse) => {
  const changes = fc.array(fc.tuple(fc.nat(bytes.length - 1), fc.nat(255)), { minLength: 1, maxLength: 3 });
  fc.assert(
    fc.property(changes, (edits) => {
      const damaged = Buffer.from(bytes);
      edits.forEach(([at, value]) => (damaged[at] = value));
      try {
        parse(damaged);
        return true;
      } catch (error) {
        return error instanceof FormatError;
      }
    }),
    { numRuns: 1000 },
  );
});
