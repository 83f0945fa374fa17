import { defineConfig } from 'vitest/config';

const MINUTE = 60_000;
/**
 * For `npm test`, whose projects share their workers and must agree on the number. These keep two
 * cores busy; more would only poll for longer.
 */
const QUICK_SUITE = { maxWorkers: 4, maxConcurrency: 3 };

function project(name: string, folder: string, timeout: number, more: object = {}) {
  const include = [`${folder}/**/*.test.ts`];
  return {
    extends: true as const,
    test: { name, include, testTimeout: timeout, hookTimeout: timeout, ...more },
  };
}

export default defineConfig({
  test: {
    // Most files start a chain and a connector of their own.
    maxWorkers: 2,
    projects: [
      project('unit', 'src', MINUTE, QUICK_SUITE),
      project('contracts', 'solidity/test', 2 * MINUTE, QUICK_SUITE),
      project('e2e', 'test/e2e', 2 * MINUTE, QUICK_SUITE),
      project('families', 'test/families', 3 * MINUTE),
      project('browser', 'test/browser', 2 * MINUTE),
      project('package', 'test/package', 15 * MINUTE),
      // A stack spends most of its time on the real programs' own waits.
      project('stack', 'test/stack', 5 * MINUTE, { maxWorkers: 3, maxConcurrency: 4 }),
      project('chaos', 'test/chaos', 60 * MINUTE),
    ],
  },
});
