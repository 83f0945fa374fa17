import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { JsonRpcProvider } from 'ethers';
import type { JsonObject } from '../../validation/json.js';
import type { Listener } from './listener.js';
import type { Topics } from './topics.js';

export interface StreamRequest {
  name: string;
  batchSize?: number;
  batchTimeoutMS?: number;
  suspended?: boolean;
}

const POLL_MS = 25;
const REDELIVERY_MS = 100;

/** Finds its listeners' logs, and delivers them in batches, each until it is acked. */
export class Stream {
  readonly id = randomUUID();
  readonly listeners = new Map<string, Listener>();

  private running?: AbortController;
  private queue: JsonObject[] = [];

  constructor(
    public request: StreamRequest,
    private readonly provider: JsonRpcProvider,
    private readonly topics: Topics,
  ) {
    if (!request.suspended) this.resume();
  }

  get isSuspended(): boolean {
    return !this.running;
  }

  toJSON(): JsonObject {
    const { name, batchSize = 50, batchTimeoutMS = 5000 } = this.request;
    const timing = { retryTimeout: '0s', blockedRetryDelay: `${REDELIVERY_MS}ms` };
    const batching = { batchSize, batchTimeout: `${batchTimeoutMS}ms` };
    const state = { suspended: this.isSuspended, status: this.running ? 'started' : 'stopped' };
    return { id: this.id, name, errorHandling: 'block', ...state, ...batching, ...timing };
  }

  resume(): void {
    if (this.running) return;
    const { signal } = (this.running = new AbortController());
    this.run(signal).catch((error: unknown) => {
      if (!signal.aborted) throw error;
    });
  }

  /** What was queued is gone, as it can be in evmconnect. */
  suspend(): void {
    this.running?.abort();
    this.running = undefined;
    this.queue = [];
  }

  private async run(signal: AbortSignal): Promise<void> {
    for (let batchNumber = 1; ; batchNumber++) {
      const batch = { batchNumber, events: await this.nextBatch(signal) };
      while (!(await this.topics.deliver(this.request.name, batch, signal))) {
        await sleep(REDELIVERY_MS, undefined, { signal });
      }
    }
  }

  private async nextBatch(signal: AbortSignal): Promise<JsonObject[]> {
    for (let deadline = Infinity; ;) {
      const { batchSize = 50, batchTimeoutMS = 5000 } = this.request;
      await this.scan(signal);
      this.queue = this.queue.filter(({ subId }) => this.listeners.has(String(subId)));
      deadline =
        this.queue.length === 0 ? Infinity : Math.min(deadline, Date.now() + batchTimeoutMS);
      if (this.queue.length >= batchSize || Date.now() >= deadline) {
        return this.queue.splice(0, batchSize);
      }
      await sleep(Math.min(POLL_MS, deadline - Date.now()), undefined, { signal });
    }
  }

  private async scan(signal: AbortSignal): Promise<void> {
    const listeners = [...this.listeners.values()];
    if (listeners.length === 0) return;
    const toBlock = await this.provider.getBlockNumber();
    const starts = listeners.map((listener) => (listener.nextBlock ??= toBlock));
    const fromBlock = Math.min(...starts);
    if (fromBlock > toBlock) return;

    const reports: JsonObject[] = [];
    for (const log of await this.provider.getLogs({ fromBlock, toBlock })) {
      for (const listener of listeners) {
        const event = listener.eventOf(log);
        if (!event) continue;
        const [transaction, block] = await Promise.all([log.getTransaction(), log.getBlock()]);
        reports.push(listener.report(log, event, transaction, block.timestamp));
      }
    }
    signal.throwIfAborted();
    // If one was reset meanwhile, this scan is of no use to it.
    if (listeners.some(({ nextBlock }, position) => nextBlock !== starts[position])) return;
    for (const listener of listeners) {
      listener.nextBlock = Math.max(listener.nextBlock ?? 0, toBlock + 1);
    }
    for (const report of reports) this.queue.push(report);
  }
}
