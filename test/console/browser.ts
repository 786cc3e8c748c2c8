// Debian's Chromium, and what every test of the console demands of it.
import { afterAll, afterEach, beforeAll, expect } from '@jest/globals';
import axe from 'axe-core';
import { type Browser, type Page, chromium } from 'playwright-core';

/** Each test gets fresh tabs, and fails on a script error, a breach of the CSP or a request to another host. */
export function useBrowser() {
  let browser: Browser;
  const faults: string[] = [];
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? '/usr/bin/chromium' });
  });
  afterEach(async () => {
    await Promise.all(browser.contexts().map((context) => context.close()));
    expect(faults.splice(0)).toEqual([]);
  });
  afterAll(() => browser.close());

  return async function open(url: string, prepare?: (page: Page) => Promise<unknown>) {
    const context = await browser.newContext({ viewport: { width: 1280, height: 800 }, reducedMotion: 'reduce' });
    const page = await context.newPage();
    page.setDefaultTimeout(45_000);
    page.on('pageerror', (error) => faults.push(error.message));
    page.on('console', (message) => /Content.Security.Policy/i.test(message.text()) && faults.push(message.text()));
    page.on(
      'request',
      (request) => new URL(request.url()).origin === new URL(url).origin || faults.push(request.url()),
    );
    await prepare?.(page);
    await page.goto(url);
    return page;
  };
}

export const see = (page: Page, text: string | RegExp) =>
  page.getByText(text).filter({ visible: true }).first().waitFor();
export const press = (page: Page, name: string) => page.getByRole('button', { name, exact: true }).click();
export const visit = (page: Page, name: string) => page.getByRole('navigation').getByRole('link', { name }).click();
export const textOf = (page: Page) => page.locator('body').innerText();
export const verdictIs = (page: Page, name: string) => page.getByRole('heading', { name, exact: true }).waitFor();

/** Every rule in the light theme, and contrast in the dark one too. */
export async function expectAccessible(page: Page) {
  await page.evaluate(`void (window.axe || (() => { ${axe.source} })())`);
  for (const [colorScheme, options] of [
    ['dark', { runOnly: ['color-contrast'] }],
    ['light', {}],
  ] as const) {
    await page.emulateMedia({ colorScheme });
    await page.locator(`html[data-mantine-color-scheme=${colorScheme}]`).waitFor();
    const { violations } = await page.evaluate(
      (given) => window.axe.run({ ...given, resultTypes: ['violations'] }),
      options,
    );
    const serious = violations.filter(({ impact }) => impact === 'serious' || impact === 'critical');
    expect(
      serious.flatMap(({ id, nodes }) =>
        nodes.map(({ html, failureSummary }) => `${colorScheme} ${id} ${html} ${failureSummary}`),
      ),
    ).toEqual([]);
  }
}

/** The colours at the centres of the portrait's four quarters. */
export async function portraitColours(page: Page) {
  return page.getByRole('img', { name: 'Portrait' }).evaluate((canvas: HTMLCanvasElement) =>
    [
      [1, 1],
      [3, 1],
      [1, 3],
      [3, 3],
    ].map(([x, y]) => [
      ...canvas
        .getContext('2d')
        .getImageData((x * canvas.width) / 4, (y * canvas.height) / 4, 1, 1)
        .data.slice(0, 3),
    ]),
  );
}
