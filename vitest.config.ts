import { defineConfig } from 'vitest/config';

const MINUTE = 60_000;
/** For `npm test`. Its projects share their workers, so they must agree on the number. */
const MOSTLY_WAITING = { maxWorkers: 6, maxConcurrency: 3 };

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
      project('unit', 'src', MINUTE, MOSTLY_WAITING),
      project('contracts', 'solidity/test', 2 * MINUTE, MOSTLY_WAITING),
      project('e2e', 'test/e2e', 2 * MINUTE, MOSTLY_WAITING),
      project('families', 'test/families', 3 * MINUTE),
      project('browser', 'test/browser', 2 * MINUTE),
      project('package', 'test/package', 15 * MINUTE),
      project('stack', 'test/stack', 3 * MINUTE),
      project('chaos', 'test/chaos', 60 * MINUTE),
    ],
  },
});
