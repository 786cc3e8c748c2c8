import { describe, expect, it } from '@jest/globals';
import { parseCertificate } from '#pki';
import { REQUEST_PROFILES, buildDeviceRequest, namedStatusLists, onlineTranscript, verifyMdoc } from '#protocols';
import { MdocHolder, coseSignerOf, createMdocIssuer } from '#specimens';
import { WANTED_LIMITS } from '#store';
import { eventually } from '../../gateway/src/testing/stores.js';
import { rig } from './testing/rig.js';

const MINUTE = 60_000;
const DAY = 1440 * MINUTE;
const uri = 'https://issuer.test/status/1';
const name = `status:${uri}`;
const noCrl = { iaca: { crlUrl: null } };
const [issuer, neighbour] = [createMdocIssuer(noCrl), createMdocIssuer({ ...noCrl, state: 'UT-SO' })];
const iaca = parseCertificate(issuer.iaca.certificate).keyFingerprint;
const sessionTranscript = onlineTranscript({
  protocol: 'openid4vp-dc-api',
  origin: 'https://verifier.test',
  nonce: '1',
});
const ago = (minutes) => new Date(Date.now() - minutes * MINUTE);
const list = (statuses, options = {}, by = issuer) => by.statusList({ uri, statuses, ...options });

async function world(env = {}) {
  const place = rig([{ name: 'roots', folder: 'roots' }], env);
  place.write('roots/a.der', issuer.iaca.certificate);
  place.write('roots/b.der', neighbour.iaca.certificate);
  place.write('roots/a.crl', issuer.crl());
  await place.sync();

  /** What a gateway does: judges from the snapshot, and notes what the document names. */
  async function show(reference = {}, by = issuer) {
    const request = REQUEST_PROFILES.identity;
    const holder = new MdocHolder([by.issue({ status: { status_list: { idx: 5, uri, ...reference } } })]);
    const response = holder.respond(buildDeviceRequest(request, { sessionTranscript }), sessionTranscript);
    const { checks, data } = verifyMdoc(response, {
      trust: (await place.snapshots.latest()).store,
      at: new Date(),
      sessionTranscript,
    });
    await Promise.all(namedStatusLists(data).map((named) => place.snapshots.wanted.note(named, new Date())));
    const { status, reason } = checks.find(({ id }) => id === 'revocation');
    return reason ?? status;
  }
  return { ...place, show };
}

describe('status lists', () => {
  it("are fetched once a trusted issuer's document has named them, and never during a verification", async () => {
    const { web, requests, sync, show } = await world();
    web[uri] = list({});
    expect(await show({}, createMdocIssuer({ country: 'XA' }))).toBe('no-chain');
    await sync();
    expect([await show(), requests]).toEqual(['no-status-list', []]);
    await sync();
    expect([await show(), requests]).toEqual(['passed', [`200 ${uri}`]]);
    web[uri] = list({ 5: 1 }, { issuedAt: ago(1) });
    await sync();
    expect(await show()).toBe('document-revoked');
  });

  const fresh = { issuedAt: ago(1) };
  const forged = { ...coseSignerOf(issuer.issueSigner()), chain: [issuer.signer.certificate] };
  it.each([
    ['an older issue', () => list({}, { issuedAt: ago(600) }), 'older'],
    ['a forged signature', () => list({}, { ...fresh, signer: forged }), 'bad-signature'],
    ["another trusted state's list", () => list({}, fresh, neighbour), 'untrusted-signer'],
    ['a list of another address', () => list({}, { ...fresh, uri: `${uri}0` }), 'empty'],
    ['a date far ahead', () => list({}, { issuedAt: ago(-3000) }), 'future-dated'],
    ['a list that inflates without end', () => list({}, { ...fresh, bits: 8, size: 2 ** 24 + 1 }), 'unreadable'],
    ['a root certificate', () => createMdocIssuer({ country: 'XA' }).iaca.certificate, 'empty'],
    ['more than 4 MiB', () => Buffer.alloc(2 ** 22 + 1), 'too-large'],
    ['nothing', () => undefined, 'http-status'],
  ])('keep a revocation when the server gives %s', async (_, answer, code) => {
    const { web, sync, show, countries } = await world();
    web[uri] = list({ 5: 1 });
    await show();
    await sync();
    web[uri] = answer();
    expect((await sync())[name].problems[0].code).toBe(code);
    expect([await show(), await countries()]).toEqual(['document-revoked', ['UT', 'UT']]);
  });

  it('come from under the root that the MSO names, which gains no other trust', async () => {
    const { web, sync, show, countries } = await world();
    const provider = createMdocIssuer({ country: 'XA' });
    web[uri] = list({ 5: 1 }, {}, provider);
    await show({ certificate: provider.iaca.certificate });
    await sync();
    expect([await show({ certificate: provider.iaca.certificate }), await countries()]).toEqual([
      'document-revoked',
      ['UT', 'UT'],
    ]);
  });

  it('go through the guarded client', async () => {
    const { requests, sync, show } = await world();
    await show({ uri: 'https://inside.test/status' });
    expect([(await sync())['status:https://inside.test/status'].outcome, requests]).toEqual(['down', []]);
  });

  it('are not fetched when following addresses is turned off', async () => {
    const { web, requests, sync, show } = await world({ IDGATE_TRUST_FOLLOW_CRLS: 'false' });
    web[uri] = list({});
    await show();
    await sync();
    expect(requests).toEqual([]);
  });

  it('can be named by the operator, ahead of the first document', async () => {
    const { web, sync, show, configure } = await world();
    web[uri] = list({ 5: 1 });
    configure([
      { name: 'roots', folder: 'roots' },
      { name: 'licences', url: uri },
    ]);
    await sync();
    expect(await show()).toBe('document-revoked');
  });

  it('are picked up by a running worker, and fetched again as their time to live asks', async () => {
    const { web, time, start, show, requests, snapshots } = await world();
    web[uri] = list({}, { ttlSeconds: 600 });
    await start();
    await show();
    time.ahead = 6 * MINUTE;
    await eventually(async () => expect(await show()).toBe('passed'));
    await eventually(async () =>
      expect((await snapshots.statuses()).get(name).dueAt).toBeLessThan(Date.now() + 17 * MINUTE),
    );
    web[uri] = list({ 5: 1 }, fresh);
    time.ahead = 17 * MINUTE;
    await eventually(async () => expect(await show()).toBe('document-revoked'));
    expect(requests.length).toBeLessThan(5);
  });

  it('are forgotten when no document has named them for 90 days', async () => {
    const { web, time, sync, show, snapshots } = await world();
    web[uri] = list({});
    await show();
    await sync();
    time.ahead = 92 * DAY;
    expect(Object.keys(await sync())).toEqual(['roots']);
    expect([(await snapshots.latest()).material.statusLists, await snapshots.wanted.current(new Date())]).toEqual([
      [],
      [],
    ]);
  });

  it('are bounded for each issuer, and must be at a web address', async () => {
    const { wanted } = rig().snapshots;
    const note = (address, by = iaca) => wanted.note({ uri: address, iaca: by }, new Date());
    expect(
      await Promise.all(
        ['file:///etc/passwd', 'https://a.test/\u001b', `${uri}${'0'.repeat(2000)}`].map((one) => note(one)),
      ),
    ).toEqual([false, false, false]);
    const noted = await Promise.all(
      Array.from({ length: WANTED_LIMITS.perIssuer + 1 }, (_, index) => note(`${uri}/${index}`)),
    );
    expect([noted.indexOf(false), await note(uri, 'another')]).toEqual([WANTED_LIMITS.perIssuer, true]);
  });
});
