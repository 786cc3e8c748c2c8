// Messages that are signed or MACed with the right key, so that only their form can refuse them.
import { createHmac, generateKeyPairSync, sign } from 'node:crypto';
import { describe, expect, it } from '@jest/globals';
import { TaggedCbor, decodeCbor, encodeCbor } from '../cbor/index.js';
import { parsePublicKey } from '../keys/index.js';
import { coseCertificateChain, parseCoseMac0, parseCoseSign1, verifyCoseMac0, verifyCoseSign1 } from './index.js';

const payload = Buffer.from('payload');
const item = (value) => decodeCbor(encodeCbor(value));
const headerOf = (algorithm, critical) => encodeCbor(new Map([[1, algorithm], ...(critical ? [[2, critical]] : [])]));
const covered = (context, header) => encodeCbor([context, header, Buffer.alloc(0), payload]);

describe('COSE_Mac0', () => {
  const key = Buffer.alloc(32, 1);
  const message = (header, spoil = (tag) => tag) => [
    header,
    new Map(),
    null,
    spoil(createHmac('sha256', key).update(covered('MAC0', header)).digest()),
  ];
  const good = message(headerOf(5));

  it.each([
    ['as it was made', good, undefined],
    ['in its tag', new TaggedCbor(17, good), undefined],
    ['with another MAC', message(headerOf(5), () => Buffer.alloc(32)), 'signature-invalid'],
    ['with its MAC cut short', message(headerOf(5), (tag) => tag.subarray(0, 8)), 'signature-invalid'],
    ['with another algorithm', message(headerOf(4)), 'algorithm-unsupported'],
    ['with a critical parameter', message(headerOf(5, [99])), 'critical-header-unknown'],
  ])('%s', (_, value, want) => {
    const { valid, reason } = verifyCoseMac0(parseCoseMac0(item(value)), key, payload);
    expect([valid, reason]).toEqual([want === undefined, want]);
  });

  it('has four elements', () => {
    expect(() => parseCoseMac0(item([...good, 0]))).toThrow('5 elements');
  });
});

describe('COSE_Sign1', () => {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const key = parsePublicKey(publicKey.export({ type: 'spki', format: 'der' }));
  const message = (header, unprotected = new Map()) => [
    header,
    unprotected,
    payload,
    sign('sha256', covered('Signature1', header), { key: privateKey, dsaEncoding: 'ieee-p1363' }),
  ];

  it.each([
    [[1, 33], undefined],
    [[1, 99], 'critical-header-unknown'],
    [['1'], 'critical-header-unknown'],
    [1, 'critical-header-unknown'],
  ])('with %j as critical', (critical, want) => {
    expect(verifyCoseSign1(parseCoseSign1(item(message(headerOf(-7, critical)))), key).reason).toBe(want);
  });

  it('has four elements', () => {
    expect(() => parseCoseSign1(item([...message(headerOf(-7)), 0]))).toThrow('5 elements');
  });

  it('has eight certificates at most', () => {
    const chainOf = (count) =>
      coseCertificateChain(parseCoseSign1(item(message(headerOf(-7), new Map([[33, Array(count).fill(payload)]])))));
    expect(chainOf(8)).toHaveLength(8);
    expect(() => chainOf(9)).toThrow('more than 8');
  });
});
