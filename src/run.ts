import { setFlagsFromString } from 'node:v8';
import { withDotenv } from './config/load-settings.js';
import type { Running } from './server.js';
import type { Environment } from './validation/faults.js';
import { InvalidInput } from './validation/invalid-input.js';

// With plenty of memory, V8 lets garbage reach four times the live heap before it collects.
setFlagsFromString('--heap-growing-percent=50');

/** As a shell reports a process that SIGHUP has ended. */
const HUNG_UP = 129;

/** Runs what `start` starts as this process, until it is told to stop. */
export async function run(start: (env: Environment) => Promise<Running>): Promise<void> {
  try {
    const starting = start(withDotenv(process.env));
    // npm passes on a signal that the terminal has sent already, so one may come twice.
    let stopping: Promise<void> | undefined;
    const stop = (): void => {
      stopping ??= starting.then((running) => running.stop()).then(() => process.exit(0));
    };
    process.on('SIGTERM', stop).on('SIGINT', stop);
    const reload = (running: Running): void => {
      if (running.reload) running.reload();
      else process.exit(HUNG_UP);
    };
    process.on('SIGHUP', () => void starting.then(reload));
    await starting;
  } catch (error) {
    if (!(error instanceof InvalidInput)) throw error;
    console.error(['Cannot start:', ...error.faults].join('\n  - '));
    process.exit(1);
  }
}
