// The console on an ordinary gateway, with readers, credentials and a network that the tests control.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { afterAll, afterEach, beforeAll, describe, expect, it } from '@jest/globals';
import { createApiKey, enrolAgent, revokeApiKey } from '#gateway';
import { TrustStore, encodeCbor, joinTrustMaterial } from '#pki';
import { REQUEST_PROFILES, buildDeviceRequest } from '#protocols';
import { MdocHolder, createMdocIssuer, createSpecimenPki, issuePassport } from '#specimens';
import { PERSONAL, passport, pki, scan, slowChip, startRig } from '../../apps/gateway/src/testing/rig.js';
import { eventually } from '../../apps/gateway/src/testing/stores.js';
import { expectAccessible, portraitColours, press, see, textOf, useBrowser, verdictIs, visit } from './browser.js';
import { IMAGES, QUARTERS } from './jpeg2000.js';

const open = useBrowser();
const issuer = createMdocIssuer({ at: new Date() });
const trust = new TrustStore(joinTrustMaterial(pki.trust(), issuer.trust()));
const DESK = ['sessions', 'personal-data'];
let rig;
let keys = 0;

beforeAll(async () => {
  rig = await startRig({}, { http: true, trust: () => trust });
});
afterEach(() => rig.reader.remove());
afterAll(() => rig.stop());

const keyFor = (scopes) => createApiKey(rig.stores, `key-${keys++}`, { scopes });

async function openAt(path, { scopes = DESK, url = rig.gateway.url, prepare = undefined } = {}) {
  return open(`${url}/console/#key=${(await keyFor(scopes)).token}&page=${path}`, prepare);
}

async function openDesk(options?) {
  const page = await openAt('/desk/gate-1', options);
  await see(page, 'Ready for the next traveller');
  return page;
}

const drop = (page, files) =>
  page
    .locator('input[type=file]')
    .setInputFiles(
      Object.entries(files).map(([name, buffer]) => ({ name, buffer, mimeType: 'application/octet-stream' })),
    );

function licence(elements) {
  const transcript = encodeCbor([null, null, ['test', Buffer.alloc(32, 7)]]);
  const request = buildDeviceRequest(REQUEST_PROFILES.identity, { sessionTranscript: transcript });
  return { response: new MdocHolder([issuer.issue({ elements })], {}).respond(request, transcript), transcript };
}

describe('a credential', () => {
  it('that is refused is said to be, and one that is revoked takes the traveller off the screen', async () => {
    const { id, token } = await keyFor(DESK);
    const page = await open(`${rig.gateway.url}/console/#/desk/gate-1`);
    await page.getByLabel('API key').fill(token.slice(0, -8) + '0'.repeat(8));
    await page.keyboard.press('Enter');
    await see(page, 'This key is not known');
    await expectAccessible(page);

    await page.getByLabel('API key').fill(` Bearer ${token} `);
    await page.keyboard.press('Enter');
    await see(page, 'Ready for the next traveller');
    await rig.reader.present(passport.chip(), scan);
    await see(page, PERSONAL);
    await revokeApiKey(rig.stores, id);
    await see(page, 'This key has been revoked');
    expect(await textOf(page)).not.toMatch(PERSONAL);
    expect(await page.evaluate(() => sessionStorage.length)).toBe(0);
  });

  it('sees only the pages of its scopes', async () => {
    const page = await openAt('/desk/gate-1', { scopes: ['audit'] });
    await see(page, 'This page needs the scope sessions');
    expect(await page.getByRole('navigation').getByRole('link').allInnerTexts()).toEqual(['Audit', 'Trust', 'API']);
  });

  it('without personal-data sees the verdict alone', async () => {
    const page = await openDesk({ scopes: ['sessions'] });
    await rig.reader.present(passport.chip(), scan);
    await verdictIs(page, 'Valid');
    await see(page, 'This credential may see verdicts only');
    expect(await page.content()).not.toMatch(PERSONAL);
  });
});

describe('the desk', () => {
  it('shows progress and then the traveller, keeps nothing, and clears itself', async () => {
    const urls = [];
    const page = await openDesk({
      prepare: (tab) => tab.on('request', (each) => urls.push(each.url())).clock.install(),
    });
    const chip = slowChip();
    const read = rig.reader.present(chip, scan);
    await see(page, 'Identifying the chip');
    chip.release();
    await read;
    await see(page, PERSONAL);
    const kept = await page.evaluate(async () => ({
      storage: JSON.stringify([{ ...localStorage }, { ...sessionStorage }, document.title, history.state]),
      others: [document.cookie, await indexedDB.databases(), await caches.keys()],
    }));
    expect(kept.others).toEqual(['', [], []]);
    expect([kept.storage, page.url(), ...urls].join()).not.toMatch(PERSONAL);
    await page.clock.fastForward(31_000);
    await see(page, 'Ready for the next traveller');
    expect(await page.content()).not.toMatch(PERSONAL);
  });

  it('keeps a verdict when the reader is armed again, and takes it down for the next document', async () => {
    const page = await openDesk();
    await rig.reader.present(passport.chip(), scan);
    await verdictIs(page, 'Valid');
    rig.reader.remove();
    const fetched = page.waitForResponse(/v1\/sessions\/[\w-]+$/);
    const { id } = await rig.gateway.sessions.arm({ readerId: 'gate-1', request: 'age-over-18' });
    await fetched;
    expect(await textOf(page)).toContain('VALID');

    // As an agent reports a document whose scan it is still waiting for.
    await eventually(async () => expect((await rig.gateway.readers.get('gate-1')).state).toBe('idle'));
    rig.gateway.readers.report('pier', { readerId: 'gate-1', state: 'card-present' });
    await page.getByText('Tap the phone or show its code').waitFor({ timeout: 20_000 });
    await press(page, 'Cancel this check');
    await see(page, 'Ready for the next traveller');
    expect((await rig.gateway.sessions.get(id)).result.reason).toBe('cancelled');
  });

  it('takes a typed MRZ for a chip that was not scanned', async () => {
    const page = await openDesk();
    await rig.reader.present(passport.chip());
    await verdictIs(page, 'Not read');
    await press(page, 'Type the MRZ or CAN');
    await page.getByLabel('Machine-readable zone').fill('P<UTO');
    await press(page, 'Start');
    await page.getByRole('dialog').getByRole('alert').waitFor();
    await expectAccessible(page);
    await page.getByLabel('Machine-readable zone').fill(passport.mrz.toLowerCase());
    await press(page, 'Start');
    await verdictIs(page, 'Valid');
  });

  it('shows a JPEG 2000 portrait from a chip', async () => {
    // In the JPEG's place, and filled up with an empty box, so that no length changes.
    const dg2 = Buffer.from(passport.files.dataGroups.get(2));
    const start = dg2.indexOf(Buffer.from('ffd8ffe0', 'hex'));
    const end = start + dg2.fill(0, start).write(IMAGES.rgb, start, 'base64');
    dg2.write('free', dg2.writeUInt32BE(dg2.length - end, end));
    const page = await openDesk();
    await rig.reader.present(issuePassport(pki, { dataGroups: { 2: dg2 } }).chip(), scan);
    expect(await portraitColours(page)).toEqual(QUARTERS);
  });

  it('says when the stream breaks or falls silent, reconnects, and shows no verdict that it missed', async () => {
    const sockets = new Set();
    let isUp = true;
    const proxy = createServer((near) => {
      const far = connect(Number(new URL(rig.gateway.url).port), '127.0.0.1');
      [near, far].forEach((socket) => sockets.add(socket.on('error', () => undefined)));
      return isUp ? near.pipe(far).pipe(near) : near.destroy();
    }).listen(0, '127.0.0.1');
    const cut = () => ((isUp = false), sockets.forEach((socket) => socket.destroy()));
    await once(proxy, 'listening');
    try {
      const page = await openDesk({
        url: `http://127.0.0.1:${proxy.address().port}`,
        prepare: (tab) => tab.clock.install(),
      });
      await rig.reader.present(passport.chip(), scan);
      await verdictIs(page, 'Valid');
      cut();
      await see(page, 'Disconnected from the gateway');
      expect(await textOf(page)).not.toMatch(/VALID/);
      await expectAccessible(page);

      await rig.reader.present(passport.chip());
      await eventually(async () => expect((await rig.gateway.readers.get('gate-1')).state).toBe('card-present'));
      isUp = true;
      await see(page, 'Present the document again');
      expect(await textOf(page)).not.toMatch(/Disconnected|VALID|NOT READ/);
      await rig.reader.present(passport.chip(), scan);
      await verdictIs(page, 'Valid');

      // A cable that is pulled closes nothing. Ten seconds are well short of the verdict's thirty.
      isUp = false;
      sockets.forEach((socket) => socket.unpipe());
      await page.clock.runFor(10_000);
      await page.getByText('No connection').waitFor({ timeout: 15_000 });
      expect(await page.content()).not.toMatch(PERSONAL);
    } finally {
      cut();
      proxy.close();
    }
  });
});

describe('a dropped file', () => {
  it('is judged: a dump, an altered dump, master lists, and one of no known kind', async () => {
    const page = await openAt('/verify');
    const dump = { 'sod.bin': passport.files.sod, ...Object.fromEntries(passport.files.dataGroups) };
    await drop(page, dump);
    await verdictIs(page, 'Valid');
    await drop(page, { ...dump, 1: issuePassport(pki, { mrz: { surname: 'OTHER' } }).files.dataGroups.get(1) });
    await verdictIs(page, 'Rejected');
    await drop(page, { 'ours.ml': pki.masterList() });
    await verdictIs(page, 'Trusted');
    await drop(page, { 'theirs.ml': createSpecimenPki({ at: new Date(), country: 'ZZ' }).masterList() });
    await verdictIs(page, 'Not known to be trusted');
    await expectAccessible(page);
    await drop(page, { 'notes.txt': Buffer.from('hello, world') });
    await see(page, 'It cannot be decoded');
  });

  it('shows a name that is markup as text', async () => {
    const name = '<img src=x onerror=alert(1)><b>Bold</b>';
    const { response, transcript } = licence({ family_name: name });
    const page = await openAt('/verify');
    await drop(page, { '<i>.hex': Buffer.from(`\ufeff${response.toString('hex')}\r\n`, 'utf16le'), transcript });
    await verdictIs(page, 'Valid');
    await see(page, `${name}, Sample Driver`);
    await see(page, '<i>.hex');
    expect(await page.locator('main').locator('img, i, bdi *').count()).toBe(0);
  });

  it('shows JPEG 2000 in YCC and in grey, and says when an image is damaged', async () => {
    const page = await openAt('/verify');
    const greys = QUARTERS.map(([r, g, b]) => Array(3).fill(0.299 * r + 0.587 * g + 0.114 * b));
    for (const [name, expected] of [
      ['ycc', QUARTERS],
      ['grey', greys],
    ]) {
      await drop(page, licence({ family_name: name, portrait: Buffer.from(IMAGES[name], 'base64') }));
      await see(page, `${name}, Sample`);
      expect((await portraitColours(page)).flat()).toEqual(expected.flat().map((value) => expect.closeTo(value, -0.8)));
    }
    await drop(page, licence({ portrait: Buffer.from(IMAGES.rgb, 'base64').subarray(0, 100) }));
    await see(page, 'This image cannot be shown');
  });
});

it('follows a fleet of 500 readers, and enrols and revokes an agent', async () => {
  await enrolAgent(rig.stores, { agentId: 'hall', readerIds: Array.from({ length: 498 }, (_, i) => `hall-${i}`) });
  const page = await openAt('/readers', { scopes: ['sessions', 'admin'] });
  await see(page, '1 to 15 of 500');
  await page.getByLabel('Find a reader').fill('GATE-2');
  await page.getByRole('row', { name: /^gate-2 Idle pier – – 0/ }).waitFor();
  await rig.neighbour.present(passport.chip(), scan);
  await page.getByRole('row', { name: /^gate-2 Document present pier – Valid .* 1 0% \d/ }).waitFor();
  await page.getByRole('region', { name: 'Throughput' }).locator('.recharts-rectangle').first().waitFor();
  await expectAccessible(page);

  await press(page, 'Enrol an agent');
  await page.getByLabel('Name of the agent').fill('lounge');
  await page.getByLabel('Its readers').fill('lounge-1, lounge-2\n');
  await press(page, 'Enrol');
  const [download] = await Promise.all([page.waitForEvent('download'), press(page, 'Download lounge.json')]);
  expect(JSON.parse(readFileSync(await download.path(), 'utf8'))).toMatchObject({
    readerIds: ['lounge-1', 'lounge-2'],
    privateKey: expect.any(String),
  });
  await press(page, 'Close');
  await press(page, 'Revoke lounge');
  await press(page, 'Revoke the agent');
  await page.getByRole('row', { name: /^lounge .* Revoked/ }).waitFor();
  expect(await rig.audited('agent.revoked')).toMatchObject([{ agentId: 'lounge' }]);

  await page.setViewportSize({ width: 768, height: 1024 });
  await eventually(async () => expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(768));
  await visit(page, 'Desk');
  await see(page, 'Search to find the other 452');
});
