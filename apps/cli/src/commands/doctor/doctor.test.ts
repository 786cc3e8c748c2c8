import { expect, it } from '@jest/globals';
import { generateIdentity } from '#messaging';
import { judgeClock } from './clock.js';
import { checkEnrolment } from './enrolment.js';
import { parseGatewayUrl } from './services.js';
import { judgeTrust } from './store.js';

it.each([
  [9999, 'ok', /agrees/],
  [-10_000, 'warning', /10 s behind/],
  [59_999, 'warning', /ahead/],
  [60_000, 'failed', /sessions are refused/],
])('judges a clock that is %d ms ahead', (aheadMs, status, message) => {
  expect(judgeClock(aheadMs, "the gateway's")).toMatchObject({ status, message: expect.stringMatching(message) });
});

const { privateKey, publicKey } = generateIdentity();

it.each([
  [{}, 'ok', /is enrolled/],
  [{ id: 'other' }, 'failed', /not enrolled in this store/],
  [{ revokedAt: '2026-01-01' }, 'failed', /revoked/],
  [{ publicKey: generateIdentity().publicKey }, 'failed', /another key/],
  [{ readerIds: ['gate-2'] }, 'failed', /not enrolled with gate-1/],
])('judges an enrolment: %#', (change, status, message) => {
  const agents = [{ id: 'pier', publicKey, readerIds: ['gate-1'], ...change }];
  expect(checkEnrolment({ agentId: 'pier', readerIds: ['gate-1'], privateKey }, agents)).toMatchObject({
    status,
    message: expect.stringMatching(message),
  });
});

it.each([
  [0, 'ok', ['failed']],
  [1, 'ok', ['ok']],
  [1, 'overdue', ['ok', 'warning']],
])('judges %d anchors from a source that is %s', (anchors, state, statuses) => {
  const report = { snapshot: 1, totals: { anchors, states: anchors, crls: 0 }, sources: [{ name: 'pkd', state }] };
  expect(judgeTrust(report).map(({ status }) => status)).toEqual(statuses);
});

it("takes a gateway's address with a path, and refuses what is none", () => {
  expect(parseGatewayUrl(' HTTPS://Gate.example/idgate/ ').href).toBe('https://gate.example/idgate/readyz');
  for (const text of ['gate.example:8080', 'ftp://gate.example', 'https://me:pw@gate.example', '']) {
    expect(() => parseGatewayUrl(text)).toThrow('--gateway takes an address');
  }
});
