import type { BrowserContextOptions, Page } from 'playwright-core';
import { expect } from 'vitest';
import { launchChromium } from './chromium.js';

const DESKTOP = { width: 1000, height: 700 };
const PHONE = { width: 360, height: 740 };

/** The status page in a browser, as its reader finds things on it. */
export class Reader {
  readonly requested: string[] = [];
  /** Exceptions, and whatever the Content-Security-Policy refused. */
  readonly complaints: string[] = [];

  private constructor(readonly page: Page) {
    page.on('request', (request) => this.requested.push(request.url()));
    page.on('pageerror', ({ message }) => this.complaints.push(message));
    page.on('console', (line) => line.type() === 'error' && this.complaints.push(line.text()));
  }

  static async open(url: string, options: BrowserContextOptions = {}) {
    const context = await (await launchChromium()).newContext({ viewport: DESKTOP, ...options });
    const reader = new Reader(await context.newPage());
    await reader.page.clock.install();
    await reader.page.goto(url);
    return reader;
  }

  region(name: string) {
    return this.page.getByRole('region', { name });
  }

  button(name: string) {
    return this.page.getByRole('button', { name, exact: true });
  }

  get rows() {
    return this.region('Events and receipts').getByRole('listitem');
  }

  get pools() {
    return this.region('Pools').getByRole('listitem');
  }

  async sees(region: string, text: string | RegExp) {
    await expect.poll(() => this.region(region).innerText(), { timeout: 60_000 }).toMatch(text);
  }

  watching() {
    return this.sees('Events and receipts', /Watching/);
  }

  /** A headless page is never hidden by itself. */
  async setHidden(hidden: boolean) {
    await this.page.evaluate(`
      Object.defineProperty(document, 'hidden', { value: ${hidden}, configurable: true });
      document.dispatchEvent(new Event('visibilitychange'));`);
  }

  async fitsAPhone() {
    await this.page.setViewportSize(PHONE);
    return (await this.page.evaluate('document.documentElement.scrollWidth')) === PHONE.width;
  }
}
