// The routes that were made for the console, and the serving of its files.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import AdmZip from 'adm-zip';
import { createApiKey } from '#gateway';
import { TrustStore, parseCertificate } from '#pki';
import { createSpecimenPki } from '#specimens';
import { PERSONAL, passport, pki, startRig } from '../../apps/gateway/src/testing/rig.js';

const stranger = createSpecimenPki({ at: new Date(), country: 'ZZ' });
const revoked = pki.issueSigner();
const material = pki.trust({ revoked: [revoked] });
let [rig, keys, trust] = [undefined, {}, new TrustStore(material)];

beforeAll(async () => {
  rig = await startRig({}, { http: true, trust: () => trust });
  const grants = {
    desk: { scopes: ['sessions', 'personal-data'] },
    gate: { scopes: ['sessions'] },
    auditor: { scopes: ['audit'] },
    airline: { scopes: ['audit'], groups: ['lh'] },
  };
  const made = Object.entries(grants).map(async ([name, grant]) => [name, await createApiKey(rig.stores, name, grant)]);
  keys = Object.fromEntries(await Promise.all(made));
});
afterAll(() => rig.stop());

async function call(who, path, body?) {
  const headers = { authorization: `Bearer ${keys[who].token}`, 'content-type': 'application/json' };
  const response = await fetch(rig.gateway.url + path, {
    method: body ? 'POST' : 'GET',
    headers,
    body: JSON.stringify(body),
  });
  return { ...(await response.json()), code: response.status };
}
const examine = (file, who = 'desk') => call(who, '/v1/verifications/file', { file: file.toString('base64') });
const findings = async (file) => (await examine(file)).checks.map(({ status, reason }) => reason ?? status).join(' ');
const damaged = (bytes) => Buffer.concat([bytes.subarray(0, -1), Buffer.of(bytes.at(-1) ^ 1)]);

it('tells a credential what it may do', async () => {
  expect(await call('airline', '/v1/me')).toEqual({
    code: 200,
    id: keys.airline.id,
    scopes: ['audit'],
    groups: ['lh'],
  });
});

describe('a file', () => {
  it('of a document is decoded only for a caller that may read personal data', async () => {
    const dg1 = passport.files.dataGroups.get(1);
    expect(JSON.stringify(await examine(dg1))).toMatch(PERSONAL);
    expect(await examine(dg1, 'gate')).toEqual({ code: 200, type: 'DG1', checks: [] });
  });

  it.each([
    ['a trusted root', () => pki.csca.certificate, 'passed'],
    ['an unknown root', () => stranger.csca.certificate, 'not-an-anchor'],
    ['a signer', () => pki.signer.certificate, 'passed passed'],
    ['a revoked signer', () => revoked.certificate, 'passed signer-revoked'],
    ['a forged signer', () => damaged(pki.signer.certificate), 'bad-certificate-signature no-chain'],
    ["a master list's signer", () => pki.issueMasterListSigner().certificate, 'passed passed'],
    ['a master list', () => pki.masterList(), 'passed passed passed'],
    ['an altered master list', () => damaged(pki.masterList()), 'bad-signature'],
    ['a master list that vouches for itself', () => stranger.masterList(), 'passed unknown-issuer no-chain'],
    ['a CRL', () => pki.crl(), 'passed passed passed'],
    [
      'an old CRL',
      () => pki.crl({ thisUpdate: new Date(1e12), nextUpdate: new Date(2e12 - 9e11) }),
      'passed passed crl-stale',
    ],
    ['an altered CRL', () => damaged(pki.crl()), 'unknown-issuer'],
  ])('that is %s is judged', async (_, file, expected) => {
    expect(await findings(file())).toBe(expected);
  });

  it('that is a distrusted root fails', async () => {
    trust = new TrustStore({ ...material, distrusted: [parseCertificate(pki.csca.certificate).keyFingerprint] });
    expect(await findings(pki.csca.certificate)).toMatch(/^\w+-distrusted$/);
    trust = new TrustStore(material);
  });

  it('that is unknown, cut short, an archive or too large is refused with the cause', async () => {
    const zip = new AdmZip();
    zip.addFile('csca.cer', pki.csca.certificate);
    expect(await examine(Buffer.from('hello, world'))).toMatchObject({
      code: 422,
      detail: expect.stringMatching(/not a passport file/),
    });
    expect((await examine(pki.csca.certificate.subarray(0, 200))).code).toBe(422);
    expect(await examine(zip.toBuffer())).toMatchObject({ code: 422, detail: expect.stringMatching(/ZIP/) });
    expect(await examine(Buffer.alloc((2 << 20) + 1))).toMatchObject({
      code: 413,
      detail: expect.stringMatching(/2 MiB/),
    });
  });
});

it('verifies the audit log, but not for a credential that is limited to groups', async () => {
  expect(await call('auditor', '/v1/audit/verification')).toMatchObject({
    status: 'whole',
    uncovered: 0,
    problems: [],
  });
  expect((await call('airline', '/v1/audit/verification')).code).toBe(403);
  const log = join(rig.config.dataDir, 'audit.jsonl');
  writeFileSync(log, readFileSync(log, 'utf8').replace('"gate-2"', '"gate-9"'));
  expect(await call('auditor', '/v1/audit/verification')).toMatchObject({
    status: 'tampered',
    problems: [{ kind: 'changed' }],
  });
});

describe('the console', () => {
  const get = (path, headers?) => fetch(rig.gateway.url + path, { headers });

  it.each(['/', '/console', '/console/'])('is at %s, uncached, under a policy with a fresh nonce', async (path) => {
    const [first, second] = [await get(path), await get(path)];
    const policy = first.headers.get('content-security-policy');
    expect([first.url, first.headers.get('cache-control')]).toEqual([`${rig.gateway.url}/console/`, 'no-store']);
    expect(policy).toMatch(/^default-src 'none'; script-src 'self';.*frame-ancestors 'none'$/);
    expect(policy).not.toMatch(/unsafe|http|data:|\*/);
    expect(await first.text()).toContain(`nonce="${/'nonce-(\w+)'/.exec(policy)[1]}"`);
    expect(second.headers.get('content-security-policy')).not.toBe(policy);
  });

  it('has its script compressed for those who take that, and serves no other file', async () => {
    const script = `/console/${/assets\/[\w-]+\.js/.exec(await (await get('/console/')).text())[0]}`;
    const encodings = ['gzip', 'identity', 'gzip;q=0'].map((value) => get(script, { 'accept-encoding': value }));
    expect((await Promise.all(encodings)).map(({ headers }) => headers.get('content-encoding'))).toEqual([
      'gzip',
      null,
      null,
    ]);
    expect((await get('/console/assets/..%2Findex.html')).status).toBe(404);
  });
});
