// What DIN NI-17.4 spells out in bytes, against what it says that they mean.
import { readFileSync } from 'node:fs';
import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { FormatError, attempt, der, encodeTlv, fromHex, hash, toHex } from '#pki';
import { describeDocumentFile } from '../describe-file.js';
import { digestInfo, intermediateHash } from './card/hashing.js';
import { describeStatus } from './card/status-words.js';
import { SIGNATURE_REASONS, SIGNATURE_WARNINGS } from './codes.js';
import { parseDescriptors } from './files/descriptors.js';
import { encodeLogRecord } from './files/log-record.js';
import { algorithmOfOid } from './files/services.js';
import { MAX_SIGNED_BYTES, parseSignatureOperation } from './operation.js';
import { certificateProfile, parseHeaderList } from './terminal/header-lists.js';

const bytesOf = (text) => fromHex(text.replace(/[-[\]]/g, ''));
const described = (text) => describeDocumentFile(Buffer.isBuffer(text) ? text : bytesOf(text), new Date());

const G1 = `A0-06-[80-04-00200081] A0-09-[80-04-00200082 81-01-01] A0-06-[80-04-00240081] A0-06-[80-04-002C0081]
  A4-11-[80-04-002A9E9A 81-01-01 85-02-C000 86-02-C008]`;
const G3 = `A4-15-[80-04-00227301 80-04-002A9E9A 81-01-01 85-02-C010 86-02-C018]
  A4-15-[80-04-00227302 80-04-002A9E9A 81-01-02 85-02-C020 86-02-C018]
  A4-15-[80-04-00227303 80-04-002A9E9A 81-01-04 85-02-C030 86-02-C038]`;

describe('descriptors, Annexes F and G', () => {
  it('Table G.1 is a PIN, a fingertip, their management, and ISO 9796-2', () => {
    const file = described(G1);
    expect(file).toMatchObject({
      type: 'EF.SSD',
      actions: ['identify', 'sign', 'pin-status', 'change-pin', 'reset-pin'],
      formats: [{ scheme: 'rsa-iso9796-2', hash: undefined, hashing: 'outside' }],
      pinFormat: 'ascii',
      biometric: true,
    });
    expect(file.services[4]).toMatchObject({ certificateFile: 'C000', adjointFiles: ['C008'] });
    expect(file.irregular).toBeUndefined();
  });

  it('Table G.2 is SHA-1, with its last round in the card', () => {
    expect(described('A4-17-[80-04-002A90A0 80-04-002A9E9A 81-01-11 85-02-C000 86-02-C008]')).toMatchObject({
      formats: [{ scheme: 'rsa-iso9796-2', hash: 'sha1', hashing: 'last-round' }],
    });
  });

  it('Table G.3 is three environments, though each length is two short', () => {
    expect(described(G3)).toMatchObject({
      formats: [{ scheme: 'rsa-iso9796-2' }, { scheme: 'rsa-pkcs1' }, { scheme: 'ecdsa' }],
      services: [
        { certificateFile: 'C010', adjointFiles: ['C018'] },
        { certificateFile: 'C020', adjointFiles: ['C018'] },
        { certificateFile: 'C030', adjointFiles: ['C038'] },
      ],
      irregular: true,
    });
  });

  it('Table G.4 is device authentication, though its length is in decimal', () => {
    expect(described('A1-10-[80-04-00880081 85-02-C100] A3-0E-[80-04-002A00AE 80-02-0084 80-02-0082]')).toMatchObject({
      services: [
        { service: 'internal-authentication', commands: ['00880081'], certificateFile: 'C100' },
        { service: 'external-authentication', commands: ['002A00AE', '0084', '0082'] },
      ],
    });
  });

  it("leaves out another application's templates, and the unused rest of the file", () => {
    const file = bytesOf('A0-0C-[80-04-00200080 4F-04-A0000001] A0-0A-[80-04-00200081 5F2F-01-03] 0000FFFF');
    expect(parseDescriptors(file)).toMatchObject({
      services: [{ commands: [fromHex('00200081')] }],
      signaturesPerPin: 3,
    });
  });

  it.each([
    ['1.2.840.113549.1.1.5', 'rsa-pkcs1', 'sha1'],
    ['1.3.36.3.3.1.2', 'rsa-pkcs1', 'ripemd160'],
    ['1.3.36.3.4.3.2.1', 'rsa-iso9796-2', 'sha1'],
    ['1.3.36.3.4.3.2.2', 'rsa-iso9796-2', 'ripemd160'],
    ['1.3.14.3.2.27', 'dsa', 'sha1'],
    ['1.2.840.10045.1', 'ecdsa', 'sha1'],
    ['1.3.36.3.3.2.1', 'ecdsa', 'sha1'],
    ['1.3.36.3.3.2.2', 'ecdsa', 'ripemd160'],
  ])('Table E.1: %s is %s with %s', (oid, scheme, hash) => {
    expect(algorithmOfOid(oid)).toEqual({ scheme, hash });
  });
});

describe('hash input, Annex A', () => {
  it.each([
    ['sha1', '3021 3009 06052B0E03021A 0500 0414'],
    ['ripemd160', '3021 3009 06052B24030201 0500 0414'],
  ] as const)('has the DigestInfo of §2.1.2 for %s', (name, start) => {
    expect(digestInfo(name, Buffer.from('abc'))).toEqual(
      Buffer.concat([fromHex(start), hash(name, Buffer.from('abc'))]),
    );
  });

  // After a block that has its own padding, the state is the published digest of "abc".
  it.each([
    ['sha1', 63, 'A9993E364706816ABA3E25717850C26C9CD0D89D'],
    ['ripemd160', 56, '8EB208F7E05D987A9B044A8E98C6B087F15A0BFC'],
  ] as const)('gives the intermediate value of %s, and the count of bits', (name, lengthAt, digest) => {
    const block = Buffer.concat([fromHex('61626380')], 64);
    block[lengthAt] = 24;
    expect(toHex(intermediateHash(name, block))).toBe(`${digest}0000000000000200`);
  });
});

describe('authentication certificates, Annex B', () => {
  it('reads the headerlist of Table B.9', () => {
    expect(parseHeaderList(fromHex('8A01 A000 806A 5F3800 9014 8A01'))).toEqual([
      [0x8a, 1],
      [0x80, 106],
      [0x5f38, 0],
      [0x90, 20],
      [0x8a, 1],
    ]);
  });

  it.each([
    [0x01, '2B240304020201', [96, 4]],
    [0x02, '2B2407020101', [96, 4]],
    [0x03, '2B240304020201', [128, 4]],
    [0x04, '2B2407020101', [128, 4]],
    [0x05, '2B0E03021B', [128, 20, 128, 128]],
    [0x06, '2B240701020101', [128, 20, 128, 128]],
    [0x07, '2B2403030201', [32, 32, 32, 64, 32, 64]],
    [0x08, '2B240701020201', [32, 32, 32, 64, 32, 64]],
    [0x09, '2B2403030201', [32, 32, 64, 32, 64, 1, 1]],
    [0x0a, '2B240701020201', [32, 32, 64, 32, 64, 1, 1]],
  ])('lays out profile %i as Tables B.8 and B.10 do', (cpi, oid, key) => {
    expect(certificateProfile(cpi).fields.map(([, length]) => length)).toEqual([1, 8, 12, 7, oid.length / 2, ...key]);
  });

  it("describes a terminal's certificate without message recovery", () => {
    const content = fromHex(`04 4445414243 100198 00000000 0102030405060708 D27600006601 01 2B2407020101
      ${'C5'.repeat(128)} 00010001`);
    expect(described(encodeTlv(0x7f21, encodeTlv(0x5f4e, content), encodeTlv(0x5f37, Buffer.alloc(128))))).toEqual({
      type: 'Authentication certificate',
      authority: 'DEABC 100198',
      messageRecovery: false,
      profile: 4,
      holder: '000000000102030405060708',
      role: 'terminal',
      algorithm: '1.3.36.7.2.1.1',
      key: 'RSA-1024',
    });
  });

  it('names the authority of one with message recovery', () => {
    expect(described('7F21 13 5F37-01-00 5F38-02-0000 42-08-4445504341100198')).toMatchObject({
      authority: 'DEPCA 100198',
      messageRecovery: true,
    });
  });
});

describe('other files', () => {
  it('reads the root key of Annex A §4', () => {
    const subject = fromHex(`310B 3009 0603550406 13024445
      3124 300C 0607028206010A0714 130131 3014 0603550403 140D 524F4F5443412D3120313A504E`);
    const key = der.sequence(der.integer((1n << 1023n) + 1n), der.integer(65537));
    const spki = der.sequence(der.sequence(der.oid('1.2.840.113549.1.1.1'), der.null()), der.bits(key));
    expect(described(der.set(der.sequence(der.sequence(subject), spki)))).toMatchObject({
      keys: [{ subject: expect.stringMatching(/(?=.*C=DE)(?=.*CN=ROOTCA-1 1:PN)/), key: 'RSA-1024' }],
    });
  });

  it('reads EF.GDO, and keeps control characters out of the name', () => {
    expect(described('5A-0D-D276000100 0102030405060708 5F20-05-411B5B4A42 0000')).toEqual({
      type: 'EF.GDO',
      serialNumber: 'D2760001000102030405060708',
      holderName: 'A?[JB',
    });
  });

  it('writes and reads the log record of §10.11', () => {
    const record = encodeLogRecord(new Date('1998-12-15T08:05:00Z'), 'DESK 1', 'contract', 1007);
    expect(record.toString()).toBe('199812150805DESK 1            contract            007');
    expect(described(record)).toEqual({
      type: 'EF.PROT',
      log: [{ time: '1998-12-15T08:05', terminalId: 'DESK 1', documentId: 'contract', counter: 7 }],
    });
  });

  // Our copy of Annex H lacks its coded ATR. These are of issued signature cards, from the list in pcsc-tools.
  it.each([
    [
      '3B BA 13 00 81 31 86 5D 00 64 05 0A 02 01 31 80 90 00 8B',
      { protocols: ['T=1'], ifsc: 134, chipManufacturer: 'Siemens', cardServiceData: '80', status: '9000' },
    ],
    [
      '3B 9F 96 81 B1 FE 45 1F 07 00 64 05 1E B2 00 31 B0 73 96 21 DB 05 90 00 5C',
      { protocols: ['T=1'], ifsc: 254, chipManufacturer: 'Siemens', logicalChannels: 4, lifeCycle: '05' },
    ],
    [
      '3B D8 18 FF 81 B1 FE 45 1F 03 80 64 04 1A B4 03 81 05 61',
      { chipManufacturer: 'Philips Semiconductors', lifeCycle: '05' },
    ],
    ['3F 65 25 08 33 04 20 90 00', { protocols: ['T=0'], historicalBytes: '3304209000' }],
  ])('reads the ATR %s', (atr, expected) => {
    expect(described(atr)).toMatchObject({ type: 'ATR', ...expected });
    expect(described(Buffer.from(`${atr}\r\n`))).toEqual(described(atr));
  });

  it('gives a description, nothing or a FormatError for any damaged file', () => {
    const files = [G1, G3, '5A-08-0102030405060708 5F20-01-41', '7F21 08 5F4E-01-07 5F37-01-00', '3B021450', '3100'];
    fc.assert(
      fc.property(
        fc.constantFrom(...files.map(bytesOf)),
        fc.nat(),
        fc.uint8Array({ maxLength: 3 }),
        (file, at, patch) => {
          const cut = at % file.length;
          const outcome = attempt(() =>
            described(Buffer.concat([file.subarray(0, cut), patch, file.subarray(cut + 1)])),
          );
          expect(outcome === undefined || outcome instanceof FormatError || 'type' in outcome).toBe(true);
        },
      ),
      { numRuns: 300 },
    );
  });
});

it.each([
  [0x9000, 'success'],
  [0x6282, 'ends before'],
  [0x6300, 'verification failed'],
  [0x63c2, '2 tries are left'],
  [0x63c1, '1 try is left'],
  [0x6983, 'blocked'],
  [0x6987, 'secure messaging are missing'],
  [0x6988, 'secure messaging are wrong'],
  [0x6110, 'GET RESPONSE'],
  [0x6c35, '53 bytes'],
  [0x9804, "the card's maker"],
])('§22: explains the status %i', (status, words) => {
  expect(describeStatus(status)).toMatch(new RegExp(`^status ${status.toString(16).toUpperCase()}: .*${words}`));
});

describe('an operation', () => {
  it('is read with either base64 alphabet, line breaks, and spaced hex', () => {
    const given = { action: 'verify-in-card', data: '-_8\r\n=', signature: 'AQ', keyReference: '0A:0b 0C' };
    expect(parseSignatureOperation(given)).toEqual({
      ...given,
      data: '+/8=',
      signature: 'AQ==',
      keyReference: '0a0b0c',
    });
  });

  it.each([
    [{ action: 'forge' }, /action/],
    [{ action: 'sign' }, /data is missing/],
    [{ action: 'sign', data: 'a*b=' }, /data must be base64/],
    [{ action: 'sign', data: '', shceme: 'dsa' }, /shceme/],
    [{ action: 'sign', data: '', documentId: 'Vertrag über' }, /documentId/],
    [{ action: 'sign', data: '', certificates: ['AAAA'] }, /certificates\[0]/],
    [{ action: 'identify', logicalChannel: 4 }, /logicalChannel/],
    [{ action: 'identify', descriptorSets: { '01': 'A0028100' } }, /descriptorSets/],
    [{ action: 'change-display-message', message: 'NINE CHAR' }, /message/],
  ])('%j is refused by its field', (operation, message) => {
    expect(() => parseSignatureOperation(operation)).toThrow(message);
  });

  it('is refused past the limit on data', () => {
    expect(() => parseSignatureOperation({ action: 'sign', data: 'A'.repeat(3 * MAX_SIGNED_BYTES) })).toThrow(
      /more than/,
    );
  });
});

it('docs/results.md explains every reason and warning of a signature card', () => {
  const [section] = readFileSync('docs/results.md', 'utf8').match(/^## Checks of a signature card$[^]*?^## /m);
  const rows = [
    ...Object.entries(SIGNATURE_REASONS).flatMap(([id, reasons]) => reasons.map((one) => `| \`${id}\` | \`${one}\` |`)),
    ...SIGNATURE_WARNINGS.map((code) => `| warning | \`${code}\` |`),
  ];
  expect(rows.filter((row) => !section.includes(row))).toEqual([]);
});
