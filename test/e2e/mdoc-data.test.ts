import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { AEAD_AES_128_GCM, CipherSuite, KDF_HKDF_SHA256, KEM_DHKEM_P256_HKDF_SHA256 } from 'hpke';
import { createApiKey } from '#gateway';
import { TaggedCbor, encodeCbor } from '#pki';
import { MDL_NAME_SPACE, REQUEST_PROFILES, buildDeviceRequest, onlineTranscript } from '#protocols';
import { MdocHolder } from '#specimens';
import { startRig } from '../../apps/gateway/src/testing/rig.js';
import { eventually } from '../../apps/gateway/src/testing/stores.js';
import {
  at,
  eReaderKey,
  findings,
  identity,
  issuer,
  licenceOf,
  respond,
  sessionTranscript,
  trust,
} from '../../libs/protocols/src/mdoc/testing/presentation.js';
import { MDOC_REASONS, MDOC_WARNINGS } from '../../libs/protocols/src/mdoc/verify/codes.js';
import { idgate } from '../support/offline-cli.js';

const uri = 'https://specimen.invalid/status/1';
const licence = issuer.issue({ status: { status_list: { idx: 3, uri } }, elements: { given_name: 'Sample\u001b[2J' } });
const [signed, withMac] = [respond(licence), respond(licence, { behaviour: { authentication: 'mac' } })];
const keyPem = eReaderKey.privateKey.export({ format: 'pem', type: 'pkcs8' });
const handover = { protocol: 'org-iso-mdoc', origin: 'https://verifier.test', encryptionInfo: 'gmVkY2FwaQ' };

/** What a wallet gives the Digital Credentials API: ISO/IEC 18013-7 Annex C. */
async function encryptedAnswer() {
  const info = onlineTranscript(handover);
  const response = new MdocHolder([licence]).respond(
    buildDeviceRequest(REQUEST_PROFILES['age-over-21'], { sessionTranscript: info }),
    info,
  );
  const suite = new CipherSuite(KEM_DHKEM_P256_HKDF_SHA256, KDF_HKDF_SHA256, AEAD_AES_128_GCM);
  const recipient = await suite.DeserializePublicKey(
    Buffer.concat([Buffer.of(4), eReaderKey.publicKey.x, eReaderKey.publicKey.y]),
  );
  const { encapsulatedSecret, ciphertext } = await suite.Seal(recipient, response, { info });
  return encodeCbor(['dcapi', { enc: Buffer.from(encapsulatedSecret), cipherText: Buffer.from(ciphertext) }]);
}

describe('idgate verify mdoc', () => {
  const folder = mkdtempSync(join(tmpdir(), 'idgate-mdoc-'));
  afterAll(() => rmSync(folder, { recursive: true }));
  let files = 0;
  const saved = (data) => (writeFileSync(join(folder, String(++files)), data), join(folder, String(files)));
  const [iaca, transcript] = [saved(issuer.iaca.certificate), saved(sessionTranscript)];
  const run = (response, ...flags) =>
    idgate(['verify', 'mdoc', saved(response), '--at', at.toISOString(), '--trust', iaca, ...flags]);

  it('prints a genuine licence, whose text stays text', () => {
    const { status, stdout } = run(signed, '--transcript', transcript, '--request', 'Identity');
    expect([status, stdout]).toEqual([0, expect.stringMatching(/^VALID {2}mdoc\n[^]*family_name +Specimen/)]);
    expect(stdout).not.toContain('\u001b');
  });

  it('takes a MAC, with its files as text and the transcript in tag 24', () => {
    const wrapped = Buffer.from(
      `\uFEFF${encodeCbor(new TaggedCbor(24, sessionTranscript)).toString('hex')}\r\n`,
      'utf16le',
    );
    const { status, json } = run(
      withMac.toString('base64url'),
      '--transcript',
      saved(wrapped),
      '--reader-key',
      saved(keyPem),
      '--json',
    );
    expect([status, json().kind, json().data.documents[0].deviceAuthentication]).toEqual([0, 'mdoc', 'mac']);
  });

  it('opens an encrypted answer, given the handover, under a profile of your own', async () => {
    const documents = [
      { docType: licence.docType, nameSpaces: { [MDL_NAME_SPACE]: { age_over_20: { mustBe: true } } } },
    ];
    const request = [
      '--requests',
      saved(JSON.stringify({ version: 1, profiles: { twenty: { documents } } })),
      '--request',
      'twenty',
    ];
    const { status, json } = run(
      await encryptedAnswer(),
      '--transcript',
      saved(JSON.stringify(handover)),
      '--reader-key',
      saved(keyPem),
      ...request,
      '--json',
    );
    expect([status, licenceOf(json())]).toEqual([0, { age_over_21: true }]);
  });

  it('exits with 3 without a transcript, and with 1 for a status list that revokes', () => {
    expect(run(signed).status).toBe(3);
    const { status, json } = run(
      signed,
      saved(issuer.statusList({ uri, statuses: { 3: 1 } })),
      '--transcript',
      transcript,
      '--json',
    );
    expect([status, findings(json())]).toEqual([1, ['invalid', 'revocation failed document-revoked']]);
  });

  it("trusts a signer that is named alone, and still applies its IACA's CRL", () => {
    const common = [
      'verify',
      'mdoc',
      saved(signed),
      '--at',
      at.toISOString(),
      '--transcript',
      transcript,
      '--trust',
      saved(issuer.signer.certificate),
    ];
    expect(idgate(common)).toMatchObject({ status: 0, stderr: '' });
    expect(idgate([...common, iaca, saved(issuer.crl({ revoked: [issuer.signer] }))]).stdout).toMatch(
      /^INVALID[^]*signer-revoked/,
    );
  });

  it.each([
    [signed.subarray(0, 500), [], /\d+: a CBOR item declares a length/],
    ['{"vp_token": "o2d2"}', [], /is text, but neither hex nor base64/],
    [signed, ['--transcript', iaca], /\d+: .*CBOR/],
    [signed, ['--reader-key', iaca], /\d+: there is no private key/],
    [signed, ['--request', 'age'], /--request takes one of: identity, age-over-18, age-over-21/],
  ])('exits with 2 and the cause: case %#', (response, flags, message) => {
    expect(run(response, ...flags)).toMatchObject({ status: 2, stdout: '', stderr: expect.stringMatching(message) });
  });

  it('inspect decodes a request and a response', () => {
    const inspected = (bytes) => idgate(['inspect', '-', '--json'], { input: bytes.toString('hex') }).json();
    expect(inspected(buildDeviceRequest(identity, { sessionTranscript })).type).toBe('mdoc-request');
    expect(inspected(signed)).toMatchObject({
      type: 'mdoc-response',
      status: 0,
      documents: [{ elements: { [MDL_NAME_SPACE]: { family_name: 'Specimen' } } }],
    });
  });
});

describe('POST /v1/verifications/mdoc', () => {
  let rig, key;
  beforeAll(async () => {
    rig = await startRig({}, { http: true, trust: () => trust, clock: () => at });
    key = await createApiKey(rig.stores, 'test');
  });
  afterAll(() => rig.stop());

  const body = {
    deviceResponse: signed.toString('base64url'),
    sessionTranscript: sessionTranscript.toString('base64'),
  };
  async function post(changes, token = key.token) {
    const headers = { authorization: `Bearer ${token}`, 'content-type': 'application/json' };
    const response = await fetch(`${rig.gateway.url}/v1/verifications/mdoc`, {
      method: 'POST',
      headers,
      body: JSON.stringify({ ...body, ...changes }),
    });
    return { code: response.status, ...(await response.json()) };
  }

  it('gives the data to the caller alone, audits the codes, and asks for the status list', async () => {
    const published = await rig.watch(rig.topics.audit);
    const result = await post({ request: 'identity' });
    expect([result.code, result.verdict, licenceOf(result).document_number]).toEqual([200, 'valid', 'SPECIMEN-0042']);
    await eventually(async () => expect(await rig.stores.trust.wanted.current(new Date())).toMatchObject([{ uri }]));
    const audit = readFileSync(join(rig.config.dataDir, 'audit.jsonl'), 'utf8');
    expect(audit).toMatch(/"verification.ended".*"request":"identity".*"kind":"mdoc"/);
    expect([audit, ...rig.logs, ...published.map(({ value }) => String(value))].join()).not.toMatch(
      /SPECIMEN-0042|Sample/,
    );
  });

  it('takes a MAC, and an encrypted answer with its handover', async () => {
    expect((await post({ deviceResponse: withMac.toString('base64'), readerKey: keyPem })).verdict).toBe('valid');
    const online = { sessionTranscript: null, handover, readerKey: eReaderKey.privateKey.export({ format: 'jwk' }) };
    const result = await post({
      ...online,
      deviceResponse: (await encryptedAnswer()).toString('base64url'),
      request: 'age-over-21',
    });
    expect([result.verdict, result.data.documents[0].ageOver]).toEqual(['valid', { 21: true }]);
  });

  it.each([
    [{ sessionTranscript: undefined }, 'indeterminate'],
    [{ sessionTranscript: undefined, handover }, 'invalid'],
    [{ request: 'age-over-18' }, 'indeterminate'],
    [{ at: '2027-01-01' }, 'invalid'],
    [{ profile: 'tr-03135' }, 'indeterminate'],
  ])('with %j is %s', async (changes, verdict) => {
    expect(await post(changes)).toMatchObject({ code: 200, verdict });
  });

  it.each([
    [{ deviceResponse: undefined }, 400, 'invalid-request'],
    [{ deviceResponse: 'not base64!' }, 400, 'invalid-request'],
    [{ handover }, 400, 'invalid-request'],
    [{ sessionTranscript: undefined, handover: { protocol: 'openid4vp', nonce: '1' } }, 400, 'invalid-request'],
    [{ deviceResponse: 'AAAA' }, 422, 'unreadable-document'],
    [{ sessionTranscript: 'oA==' }, 422, 'unreadable-document'],
    [{ readerKey: 'secret key' }, 422, 'unreadable-document'],
    [{ request: 'constructor' }, 422, 'unknown-request'],
  ])('refuses %j', async (changes, code, type) => {
    const problem = await post(changes);
    expect(problem).toMatchObject({ code, type: `urn:idgate:problem:${type}` });
    expect(JSON.stringify(problem)).not.toContain('secret key');
  });

  it('needs a key', async () => {
    expect((await post({}, 'none')).code).toBe(401);
  });
});

it('docs/results.md explains exactly the reasons and warnings of an mdoc', () => {
  const [, section] = readFileSync('docs/results.md', 'utf8').split(/^## Checks of an mdoc$/m);
  const rows = [...section.split(/^## /m)[0].matchAll(/^\| `?([a-z-]+)`? +\| `([a-z-]+)`/gm)].map(
    ([, check, code]) => `${check} ${code}`,
  );
  const codes = Object.entries({ ...MDOC_REASONS, warning: MDOC_WARNINGS }).flatMap(([check, reasons]) =>
    reasons.map((code) => `${check} ${code}`),
  );
  expect(rows.sort()).toEqual(codes.sort());
});
