import pLimit from 'p-limit';
import { backgroundCall, withoutRetries, type Call } from '../blockchain/call.js';
import { Pause } from '../plumbing/waiting.js';
import { throttle, type Logger } from '../telemetry/logger.js';
import { messageOf } from '../validation/invalid-input.js';

export interface Task {
  /** Completes "failed to ...". */
  name: string;
  /** The next pass repeats it, so its calls make no retries. */
  run(call: Call): unknown;
  /** The later tasks are left out if it fails. */
  isNeeded?: true;
}

const INTERVAL_MS = 1000;
const LOG_MS = 60_000;

/**
 * For as long as a connection lasts, runs its tasks once a second and whenever it is woken. No pass
 * relies on the one before, which is why a crash needs no recovery of its own.
 */
export class Reconciler {
  private connection?: AbortController;
  /** A new connection's passes wait for the last pass of the one before. */
  private readonly turn = pLimit(1);
  private isWoken = false;
  private readonly pause = new Pause();
  private readonly isDue = throttle(LOG_MS);

  constructor(private readonly log: Logger) {}

  start(tasks: Task[]): void {
    const { signal } = (this.connection = new AbortController());
    void this.turn(async () => {
      while (!signal.aborted) {
        this.isWoken = false;
        await this.pass(tasks, signal);
        await this.untilNextPass();
      }
    });
  }

  stop(): void {
    this.connection?.abort();
    this.wake();
  }

  wake(): void {
    this.isWoken = true;
    this.pause.end();
  }

  /** For work that is tried again with the next pass. It logs seldom. */
  reportFailure(task: string, error: unknown): void {
    const fields = { task, reason: messageOf(error) };
    if (this.isDue(task)) this.log.warn(fields, 'failed; trying until it works');
  }

  private async pass(tasks: Task[], signal: AbortSignal): Promise<void> {
    for (const task of tasks) {
      try {
        signal.throwIfAborted();
        await task.run(withoutRetries(backgroundCall(this.log, signal)));
      } catch (error) {
        if (!signal.aborted) this.reportFailure(task.name, error);
        if (task.isNeeded) return;
      }
    }
  }

  private async untilNextPass(): Promise<void> {
    // On the full second, so that all namespaces share one listing.
    if (!this.isWoken) await this.pause.take(INTERVAL_MS - (Date.now() % INTERVAL_MS));
  }
}
