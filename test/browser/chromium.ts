import { execFileSync } from 'node:child_process';
import { chromium } from 'playwright-core';
import { onTestFinished } from 'vitest';

/** For the current test. */
export async function launchChromium(...args: string[]) {
  const executablePath = String(
    execFileSync('which', [process.env.CHROMIUM_BIN ?? 'chromium']),
  ).trim();
  const browser = await chromium.launch({ executablePath, args });
  onTestFinished(() => browser.close());
  return browser;
}
