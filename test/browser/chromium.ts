import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { delimiter, resolve } from 'node:path';
import { type Browser, type BrowserContextOptions, chromium, type Locator, type Page } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';

const NAMES = [process.env.MONP_CHROMIUM ?? 'chromium', 'chromium-browser', 'google-chrome'];
const AXE = createRequire(import.meta.url)('axe-core').source;

let browser: Browser;

/** One browser for all the tests of a file. */
export function shareChromium(moreArgs: string[] = []) {
  beforeAll(async () => {
    const folders = (process.env.PATH ?? '').split(delimiter);
    const executablePath = NAMES.flatMap((name) => folders.map((folder) => resolve(folder, name))).find(existsSync);
    if (!executablePath)
      throw new Error('Tests need chromium on the PATH or in MONP_CHROMIUM; "npm run test:browser" installs it.');
    const args = [
      '--disable-gpu',
      '--disable-quic',
      '--no-proxy-server',
      '--autoplay-policy=document-user-activation-required',
      ...moreArgs,
    ];
    browser = await chromium.launch({ executablePath, args });
  });
  afterAll(() => browser?.close());
}

/** A tab in a profile of its own. The test fails if the page logs an error, a breach of its CSP included. */
export async function newTab(options: BrowserContextOptions & { expectedErrors?: RegExp } = {}) {
  const { expectedErrors, ...rest } = options;
  const context = await browser.newContext({ viewport: { width: 1440, height: 900 }, ...rest });
  context.setDefaultTimeout(20_000);
  const page = await context.newPage();
  const errors: string[] = [];
  page.on('pageerror', (error) => errors.push(String(error.stack)));
  page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
  onTestFinished(async () => {
    const unexpected = errors.filter((error) => !expectedErrors?.test(error));
    await context.close();
    expect(unexpected).toEqual([]);
  });
  return page;
}

export const panel = (page: Page, name: string) => page.getByRole('region', { name, exact: true });
export const card = (within: Locator, text: string) => within.getByRole('article').filter({ hasText: text });
export const button = (within: Locator | Page, name: string) => within.getByRole('button', { name, exact: true });

/** Polls the text, less the marks that isolate its direction. */
export const textOf = (locator: Locator) =>
  expect.poll(async () => (await locator.allInnerTexts()).join('\n').replace(/[\u2068\u2069]/g, ''));

export async function seriousAxeFindings(page: Page) {
  await page.evaluate(AXE);
  const { violations } = await page.evaluate('axe.run({ resultTypes: ["violations"] })');
  return violations
    .filter(({ impact }) => impact === 'serious' || impact === 'critical')
    .flatMap(({ id, nodes }) => nodes.map(({ html, failureSummary }) => `${id}: ${html} ${failureSummary}`));
}

/** Lets a test ask what the page sends to the loudspeaker. Call it before the page loads. */
export async function listenTo(page: Page) {
  await page.addInitScript(() => {
    const { connect } = AudioNode.prototype;
    AudioNode.prototype.connect = function (target) {
      window.ear ??= new AnalyserNode(this.context, { fftSize: 32_768, smoothingTimeConstant: 0 });
      connect.call(this, window.ear);
      window.sources = [...(window.sources ?? []), this];
      this.addEventListener('ended', () => window.sources.splice(window.sources.indexOf(this), 1));
      return connect.call(this, target);
    };
  });
  return {
    /** The loudest pitch of the last moment, to the nearest 10 Hz; 0 in silence. */
    pitch: () =>
      page.evaluate(() => {
        if (!window.ear) return 0;
        const levels = new Float32Array(window.ear.frequencyBinCount);
        window.ear.getFloatFrequencyData(levels);
        const loudest = Math.max(...levels);
        const hertz = (levels.indexOf(loudest) * window.ear.context.sampleRate) / window.ear.fftSize;
        return loudest < -60 ? 0 : Math.round(hertz / 10) * 10;
      }),
    playing: () => page.evaluate(() => window.sources?.length ?? 0),
  };
}
