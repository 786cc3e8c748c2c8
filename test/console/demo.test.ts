// The console as a newcomer meets it: from the link that `idgate demo` prints.
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, it } from '@jest/globals';
import { eventually } from '../../apps/gateway/src/testing/stores.js';
import { until } from '../../libs/messaging/src/testing/until.js';
import { launch } from '../support/command.js';
import { expectAccessible, press, see, textOf, useBrowser, verdictIs, visit } from './browser.js';

const open = useBrowser();
let demo, link;

beforeAll(async () => {
  demo = launch(['demo', '--scenario', 'passport-genuine'], { IDGATE_HTTP_PORT: '0' });
  // Beside other work, starting can take longer than `waitFor` allows.
  await until(() => demo.printed.stdout.includes('#key=') || demo.child.exitCode !== null, 80_000);
  [link] = await demo.waitFor(/http\S+#key=\S+(?=\n)/);
});
afterAll(() => demo.stop());

const present = (page, name) =>
  page
    .getByRole('button')
    .filter({ has: page.getByText(name, { exact: true }) })
    .click();

it('signs in from the link, and shows a genuine passport, a forged one, and how that was found out', async () => {
  const page = await open(link);
  await see(page, 'Ready for the next traveller');
  expect(page.url()).toMatch(/\/console\/#\/demo$/);

  await present(page, 'passport-genuine');
  await verdictIs(page, 'Valid');
  await page.getByRole('img', { name: 'Portrait' }).waitFor();
  expect(await textOf(page)).toMatch(/SPECIMEN, TEST HOLDER.*SPEC00001/s);
  await expectAccessible(page);

  await present(page, 'passport-cloned');
  await verdictIs(page, 'Rejected');
  const first = page.getByRole('region', { name: 'Checks' }).getByRole('listitem').first();
  expect(await first.innerText()).toMatch(/The original, not a copy\?\s+No\s+The chip does not hold/);
  await see(page, 'Do not rely on this data');

  await page.getByRole('link', { name: 'Session details' }).click();
  expect(await page.getByRole('region', { name: 'Timeline' }).innerText()).toMatch(/\(PACE\)\s+\d round trips/);
  expect(await page.getByRole('region', { name: 'Certificate path' }).innerText()).toMatch(
    /Specimen document signer.*Trust anchor\s+Specimen CSCA.*Source of the anchor\s+specimen/s,
  );
  expect(await textOf(page)).not.toMatch(/TEST HOLDER|SPEC0/);
  await expectAccessible(page);
});

it('shows an mDL with the portrait that is not retained, and an age check without a name', async () => {
  const page = await open(link);
  await present(page, 'mdl-genuine');
  await verdictIs(page, 'Valid');
  await see(page, 'Specimen, Sample Driver');
  await present(page, 'mdl-age');
  await see(page, '21 or older: Yes');
  await page.getByRole('img', { name: 'Portrait' }).waitFor();
  expect(await textOf(page)).not.toContain('Sample Driver');
});

it('reads an eID card with its PIN, after a wrong one, and then changes the PIN', async () => {
  const page = await open(link);
  await present(page, 'eid-genuine');
  await see(page, 'Enter the PIN');
  // An answer that is slow to go, while someone presses Enter again.
  const sent = [];
  await page.route('**/secret', (route) => sent.push(route));
  await page.keyboard.type('00000');
  await press(page, '0');
  await page.keyboard.type('\n\n');
  await eventually(() => expect(sent).not.toEqual([]));
  expect(await page.getByRole('textbox', { name: 'PIN' }).inputValue()).toBe('');
  expect(sent.map((route) => route.request().postDataJSON().value)).toEqual(['000000']);
  await sent[0].continue();
  await page.unroute('**/secret');
  await see(page, 'That was wrong. 2 tries are left');
  await expectAccessible(page);
  for (const key of [...'123456', 'OK']) {
    await press(page, key);
  }
  await verdictIs(page, 'Valid');
  await see(page, 'SPECIMEN, TEST HOLDER');

  await press(page, 'Clear now');
  await press(page, 'Start a check by hand');
  await page.getByRole('tab', { name: 'eID card' }).click();
  await page.getByLabel('Ask the card for').selectOption('change');
  await press(page, 'Start');
  for (const [prompt, typed] of [
    ['Enter the PIN', '123456'],
    ['Enter the new PIN', '111111'],
    ['Repeat the new PIN', '111112'],
    ['The two entries differed', '222222'],
    ['Repeat the new PIN', '222222'],
  ]) {
    await see(page, prompt);
    await page.getByRole('textbox', { name: 'PIN' }).pressSequentially(`${typed}\n`);
  }
  await verdictIs(page, 'Done');
});

it('lists sessions, trust and routes, and filters, exports and verifies the audit log', async () => {
  const page = await open(link);
  await present(page, 'passport-expired');
  await verdictIs(page, 'Rejected');
  await visit(page, 'Sessions');
  await page.getByRole('cell', { name: 'Document expired' }).waitFor();
  await expectAccessible(page);

  await visit(page, 'Trust');
  await page.getByRole('row', { name: /Utopia Travel documents/ }).waitFor();
  await page.getByRole('row', { name: /Anchor added/ }).waitFor();
  await expectAccessible(page);

  await visit(page, 'Audit');
  await page.getByRole('cell', { name: 'Audit exported' }).waitFor();
  await page.getByLabel('Verdict').selectOption('invalid');
  await press(page, 'Search');
  await see(page, /^[12] records?$/);
  const [download] = await Promise.all([page.waitForEvent('download'), press(page, 'Export CSV')]);
  const csv = readFileSync(await download.path(), 'utf8');
  expect([csv.includes('document-expired'), csv.includes(',valid,')]).toEqual([true, false]);
  await press(page, 'Verify the log');
  await verdictIs(page, 'The log is whole');
  await expectAccessible(page);

  await visit(page, 'API');
  await page.getByLabel('Find a route').fill('post sessions');
  await page.getByRole('button', { name: /POST \/v1\/sessions Arm/ }).click();
  await see(page, 'The card access number');
  await expectAccessible(page);
});
