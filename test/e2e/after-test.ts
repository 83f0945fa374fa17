import { AsyncLocalStorage } from 'node:async_hooks';
import { aroundEach, type TestContext } from 'vitest';

const current = new AsyncLocalStorage<TestContext>();
aroundEach((runTest, context) => current.run(context, runTest));

/** As vitest's `onTestFinished`, which cannot tell concurrent tests apart. */
export function afterTest(cleanUp: () => unknown) {
  const context = current.getStore();
  if (!context) throw new Error('afterTest() can only be called within a test');
  context.onTestFinished(async () => void (await cleanUp()));
}
