import { onTestFinished } from 'vitest';
import { Connector, ROOT } from '../support/connector.js';

/** For the current test. */
export async function startSandbox() {
  const connector = await Connector.start({}, [
    process.execPath,
    `${ROOT}dist/cli.js`,
    '--sandbox',
  ]);
  onTestFinished(() => connector.dispose());
  return connector;
}
